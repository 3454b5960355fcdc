"""Each width of the C++ kernels, and NumPy, against the contract in double precision."""

import itertools
import os
from unittest import mock

import numpy as np
import pytest
import scipy.signal
from gnuradio.uwbchan._base.phasor import phasor
from gnuradio.uwbchan._base.random import _scrambled
from gnuradio.uwbchan._engines import make_engine
from gnuradio.uwbchan._engines.levels import Levels
from gnuradio.uwbchan._engines.noise import noise
from gnuradio.uwbchan._engines.pulses import band_limit, resample
from gnuradio.uwbchan._engines.rows import lag_sums, turn
from gnuradio.uwbchan._fading.sampler import interpolator
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_same, signal

pytestmark = pytest.mark.parametrize("kind", ["numpy", "4", "8", "16"])


def engine_of(kind, real, inputs=1, outputs=1):
    with mock.patch.dict(os.environ, UWBCHAN_LANES=kind):
        return make_engine("numpy" if kind == "numpy" else "native", real, inputs, outputs, 2)[1]


def through(engine, x, outputs, cuts=()):
    y, clipped = np.full((outputs, x.shape[1]), np.nan, x.dtype), 0
    edges = [0, *sorted(min(cut, x.shape[1]) for cut in cuts), x.shape[1]]
    for start, end in itertools.pairwise(edges):
        clipped += engine.process(list(x[:, start:end]), list(y[:, start:end]), start)
    return y, clipped


@given(
    st.booleans(),
    st.integers(1, 70) | st.integers(1, 5000),
    st.integers(0, 40),
    st.lists(st.integers(0, 50) | st.integers(0, 20_000), max_size=4),
    st.sampled_from([(1, 1), (2, 3)]),
    st.booleans(),
)
def test_sloped_taps_after_a_gap(kind, real, length, gap, cuts, ports, sloped):
    engine, x = engine_of(kind, real, *ports), signal(ports[0], 20_011, real=real)
    taps, slope = signal(2, ports[1], ports[0], length, real=real, seed=1)
    engine.set_taps(taps, slope * np.float32(1e-4) if sloped else None, gap, 77)
    engine.set_levels([Levels(0)] * ports[1], 0)
    late = np.pad(x, ((0, 0), (gap, 0))).astype(complex)[None]
    base, change = (
        scipy.signal.fftconvolve(late, own.astype(complex), axes=2).sum(axis=1)[:, :20_011]
        for own in (taps, slope)
    )
    expected = base + sloped * 1e-4 * (np.arange(20_011) - 77) * change
    assert_same(through(engine, x, ports[1], cuts)[0], expected)


@given(st.booleans(), st.lists(st.integers(0, 5000), max_size=4), st.integers(0, 2**64 - 1))
def test_levels(kind, real, cuts, key):
    engine, x, t = engine_of(kind, real), signal(1, 5003, real=real), np.arange(5003)
    gain, rate = (0.5, 1e-4) if real else (0.5j, 1e-4 + 0.3j)
    engine.set_taps(np.ones((1, 1, 1), x.dtype), None, 0, 0)
    engine.set_levels([Levels(key, gain, rate, 0.1, 2e-4, -1e-4, 1.25)], 0)
    y, clipped = through(engine, x, 1, cuts)
    voltage = (0.1 + 2e-4 * t) * np.exp(-1e-4 * t)
    free = x[0] * gain * np.exp(rate * t) + voltage * noise(key, 0, 5003, real)
    assert_same(y[0], np.clip(free.real, -1.25, 1.25) + 1j * np.clip(free.imag, -1.25, 1.25))
    peaks = np.maximum(np.abs(free.real), np.abs(free.imag))
    assert 0 < np.sum(peaks > 1.25 + 1e-5) <= clipped <= np.sum(peaks > 1.25 - 1e-5)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("voltage", [0, 0.01])
def test_lone_samples_in_silence_are_all_heard(kind, real, voltage):
    engine, x = engine_of(kind, real, 2), np.zeros((2, 300_001), "f" if real else "F")
    x[0, [0, 16_383, 40_000, 300_000]], x[1, 100_000::33_331] = 1, -2
    taps = signal(1, 2, 203, real=real)
    engine.set_taps(taps, None, 5, 0)
    engine.set_levels([Levels(9, voltage=voltage)], 0)
    expected = sum(np.convolve(np.pad(x[i], (5, 0)), taps[0, i])[:300_001] for i in range(2))
    expected = expected + voltage * noise(9, 0, 300_001, real)
    assert np.abs(through(engine, x, 1)[0][0] - expected).max() < 1e-5


def call(kind, loop, *arguments):
    with mock.patch.dict(os.environ, UWBCHAN_LANES=kind):
        return (loop.__wrapped__ if kind == "numpy" else loop)(*arguments)


@given(st.integers(1, 700), st.floats(-0.5, 0.5), st.floats(-9, 9))
def test_rows_are_turned_as_by_the_exponential(kind, size, step, first):
    rows, steps = signal(2, size).astype(np.complex64), np.array([step, 1e-5])
    expected = rows * np.exp(2j * np.pi * (np.outer(steps, np.arange(size)) + first))
    call(kind, turn, rows, steps, np.full(2, first))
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


@given(st.lists(st.integers(1, 9), min_size=1, max_size=3), st.integers(1, 21), st.booleans())
def test_band_limiting_adds_a_pulse_for_each_ray_that_fits(kind, counts, width, real):
    rng, pulse = np.random.default_rng(width), signal(4, width).astype(complex)
    pulse = pulse.real if real else pulse
    positions = np.concatenate([np.sort(rng.uniform(0, 13, count)) for count in counts])
    phases, *gains = signal(4, positions.size).astype(complex)
    expected = np.zeros((3, len(counts), 10 + width), complex)
    for n, response in enumerate(np.repeat(np.arange(len(counts)), counts)):
        if (first := int(positions[n])) < 11:
            own = np.polyval(pulse[::-1], 2 * (positions[n] - first) - 1) * phases[n]
            expected[:, response, first : first + width] += np.outer(np.array(gains)[:, n], own)
    taps = call(kind, band_limit, pulse, positions, phases, np.array(gains), np.array(counts), 11)
    assert np.abs(taps - expected).max() < 1e-5


@given(st.floats(-90, 90), st.sampled_from([0, 4e-5, -6e-5, 1e-3]), st.integers(1, 3000))
def test_resampling_follows_a_tone_and_has_zeros_beyond_it(kind, first, drift, count):
    x, y = np.exp(2j * np.arange(2500)).astype(np.complex64), np.empty(count, np.complex64)
    call(kind, resample, interpolator(), x, first, 1 + drift, y)
    times = first + np.arange(count) * (1 + drift)
    inside = (times > 16) & (times < 2483)
    assert np.abs(y - np.exp(2j * times))[inside].max(initial=0) < 3e-5
    assert not y[(times < -18) | (times > 2517)].any()
