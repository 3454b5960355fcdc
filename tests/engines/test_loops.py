"""The loops that keep no state, at each width of the kernels and in NumPy, against plain sums."""

import os
from unittest import mock

import numpy as np
import pytest
from gnuradio.uwbchan._base.phasor import phasor, rough_phasor
from gnuradio.uwbchan._base.random import _scrambled, normal
from gnuradio.uwbchan._engines.pulses import band_limit, resample
from gnuradio.uwbchan._engines.rows import (
    deal,
    denoised,
    lag_sums,
    row_powers,
    slope_share,
    tame,
    turn,
    weighted_sums,
)
from gnuradio.uwbchan._engines.spectra import advanced_spectra, fft, filtered_blocks, ifft
from gnuradio.uwbchan._fading.sampler import interpolator
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_same, signal

pytestmark = pytest.mark.parametrize("kind", ["numpy", "4", "8", "16"])


def call(kind, loop, *arguments):
    with mock.patch.dict(os.environ, UWBCHAN_LANES=kind):
        return (loop.__wrapped__ if kind == "numpy" else loop)(*arguments)


@given(st.integers(1, 700), st.floats(-0.5, 0.5), st.floats(-9, 9))
def test_rows_are_turned_as_by_the_exponential(kind, size, step, first):
    rows, steps = signal(2, size).astype(np.complex64), np.array([step, 1e-5])
    expected = rows * np.exp(2j * np.pi * (np.outer(steps, np.arange(size)) + first))
    call(kind, turn, list(rows), steps, np.full(2, first), list(rows))
    assert np.abs(rows - expected).max() < 2e-6


@given(st.integers(1, 70), st.integers(1, 8))
def test_lag_sums_against_a_plain_loop(kind, size, group):
    rows = signal(3 * group + 1, size).astype(np.complex64)
    sums, energies = call(kind, lag_sums, rows, group)
    for n, own in enumerate(sums):
        pairs = [rows[k].conj() * rows[k + 1] for k in range(n * group, (n + 1) * group)]
        assert np.abs(own - sum(pairs)).max() < 1e-5
    np.testing.assert_allclose(energies, np.sum(np.abs(rows) ** 2, axis=1), rtol=1e-5)


def test_phasors_and_random_words_have_their_known_values(kind):
    turns = np.random.default_rng(0).uniform(-3, 3, (7, 999)).T
    values = call(kind, phasor, turns)
    assert np.abs(values - np.exp(2j * np.pi * turns)).max() < 1e-13
    state = np.array([0x9E3779B97F4A7C15], np.uint64)  # SplitMix64's first, from a seed of 0
    assert call(kind, _scrambled, state) == 0xE220A8397B1DCDAF


def test_normal_values_follow_box_and_muller(kind):
    words = np.random.default_rng(0).integers(0, 2**64, (3, 700), np.uint64).T
    u, turns = (words // 2**32 + 0.5) / 2**32, words % 2**32 / 2**32
    expected = np.sqrt(-2 * np.log(u)) * np.cos(2 * np.pi * turns)
    assert np.abs(call(kind, normal, words) - expected).max() < 1e-12


def band_limited(kind, counts, width, real):
    """The taps, and what a plain loop over the rays gives."""
    rng, pulse = np.random.default_rng(width), signal(4, width).astype(complex)
    pulse = pulse.real if real else pulse
    positions = np.concatenate([np.sort(rng.uniform(0, 13, count)) for count in counts])
    phases, *gains = signal(4, positions.size).astype(complex)
    expected = np.zeros((3, len(counts), 10 + width), complex)
    for n, response in enumerate(np.repeat(np.arange(len(counts)), counts)):
        if (first := int(positions[n])) < 11:
            shaped = np.polyval(pulse[::-1], 2 * (positions[n] - first) - 1) * phases[n]
            expected[:, response, first : first + width] += np.outer(np.array(gains)[:, n], shaped)
    taps = call(kind, band_limit, pulse, positions, phases, np.array(gains), np.array(counts), 11)
    return taps, expected


@given(
    st.lists(st.integers(1, 9) | st.integers(40, 200), min_size=1, max_size=3),
    st.integers(1, 21),
    st.booleans(),
)
def test_band_limiting_adds_a_pulse_for_each_ray_that_fits(kind, counts, width, real):
    taps, expected = band_limited(kind, counts, width, real)
    assert np.abs(taps - expected).max() < 1e-5


def test_a_crowd_of_rays_in_one_bin_is_right_to_single_precision(kind):
    taps, expected = band_limited(kind, [9000], 9, False)
    assert np.abs(taps - expected).max() < 2e-7 * np.abs(expected).max()


@given(st.floats(-90, 90), st.sampled_from([0, 4e-5, -6e-5, 2.9e-4, 1e-3]), st.integers(1, 3000))
def test_resampling_follows_a_tone_and_has_zeros_beyond_it(kind, first, drift, count):
    x, y = np.exp(2j * np.arange(2500)).astype(np.complex64), np.empty(count, np.complex64)
    call(kind, resample, interpolator(), x, first, 1 + drift, y)
    times = first + np.arange(count) * (1 + drift)
    inside = (times > 16) & (times < 2483)
    assert np.abs(y - np.exp(2j * times))[inside].max(initial=0) < 3e-5
    assert not y[(times < -18) | (times > 2517)].any()


@given(st.integers(1, 1600) | st.sampled_from([256, 512, 4096, 6144, 2**15, 2**16]))
def test_transforms_of_any_size_have_their_bins_in_order(kind, size):
    rows = signal(2, size)
    assert_same(call(kind, fft, rows), np.fft.fft(rows))
    assert_same(call(kind, ifft, rows[0]), np.fft.ifft(rows[0]))


@given(st.sampled_from([63, 256, 1001]), st.floats(0, 1500), st.floats(-0.01, 0.01))
def test_a_block_starts_between_samples_and_loses_its_offset(kind, size, start, offset):
    span, starts, places = signal(1400), np.array([0, start]), np.arange(size)
    spectra = call(kind, advanced_spectra, span, starts, size, offset)
    for spectrum, (whole, fraction) in zip(spectra, np.transpose(divmod(starts, 1)), strict=True):
        block = np.pad(span, (0, 2000))[int(whole) + places]
        block = block * np.exp(-2j * np.pi * offset * (places - fraction))
        expected = np.fft.fft(block) * np.exp(2j * np.pi * fraction * np.fft.fftfreq(size))
        assert np.abs(spectrum - expected).max() < 1e-5 * size**0.5


@pytest.mark.parametrize("step", [1, 2, 3])
def test_blocks_are_filtered_and_thinned_out(kind, step):
    *spectra, weights = signal(3, 512 * step)
    samples = call(
        kind, filtered_blocks, np.array(spectra), weights, np.array([2, 1j]), 512, 7, 400
    )
    blocks = step * np.fft.ifft(np.array(spectra, complex) * weights)[:, ::step]
    assert_same(samples, (blocks[:, 7:400] * [[2], [1j]]).ravel())


@given(st.integers(1, 70), st.integers(1, 4))
def test_rows_are_dealt_weighed_and_measured(kind, size, group):
    rows, weights = signal(3 * group, size), signal(3 * group, seed=1)
    sums = [weights[n : n + group] @ rows[n : n + group] for n in range(0, len(rows), group)]
    assert np.abs(call(kind, weighted_sums, rows, weights, group) - sums).max() < 1e-5
    np.testing.assert_allclose(call(kind, row_powers, rows), np.mean(abs(rows) ** 2, 1), rtol=1e-5)
    call(kind, deal, rows.ravel(), dealt := np.empty((group, 3 * size), np.complex64))
    assert np.array_equal(dealt, [rows.ravel()[n::group] for n in range(group)])
    turns = 3 * rows.real
    assert (
        np.abs(call(kind, rough_phasor, turns) - np.exp(2j * np.pi * turns.astype(float))).max()
        < 1e-5
    )


def test_wild_samples_become_zeros_and_no_others_change(kind):
    samples, wild = signal(3001).astype(complex), [0, 1023, 1024, 3000]
    samples[5] = 9e11j
    samples[wild] = np.nan, 1j * 2e12, -np.inf, 3e38
    call(kind, tame, samples, 1e12, tamed := np.empty(3001, np.complex64))
    samples[wild] = 0
    assert np.array_equal(tamed, samples.astype(np.complex64))


def test_denoising_keeps_what_stands_above_the_floor(kind):
    response = np.exp(1j * np.arange(101)).astype(np.complex64)
    response[[0, 50]] *= 10
    # The floor is the median power over ln 2, and each gain 1 - floor / the mean power nearby.
    gains = np.zeros(101)
    for taps, power in [([0], 101 / 3), ([1, 49, 50, 51], 102 / 3)]:
        gains[taps] = 1 - 1 / np.log(2) / power
    assert_same(call(kind, denoised, response, 3), response * gains)


@given(st.integers(1, 3), st.integers(1, 50), st.integers(0, 10**6))
def test_a_slopes_share_is_that_of_the_output_whose_taps_change_most(kind, rows, size, samples):
    taps, slope = signal(rows, 2, size), signal(rows, 2, size, seed=1) * np.float32(1e-6)
    shares = [
        sum(abs(complex(s)) ** 2 for s in change.flat)
        / sum(
            abs(complex(t) + samples * complex(s)) ** 2
            for t, s in zip(row.flat, change.flat, strict=True)
        )
        for row, change in zip(taps, slope, strict=True)
    ]
    assert call(kind, slope_share, taps, slope, samples) == pytest.approx(max(shares), 1e-5, 0)
    assert call(kind, slope_share, 0 * taps, 0 * slope, samples) == np.inf
