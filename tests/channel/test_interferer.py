"""The interferer, against closed forms."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from flowgraphs import run
from gnuradio import uwbchan
from gnuradio.uwbchan import Channel, MimoChannel, Network
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import assert_same, in_chunks, signal

RATE = 1e6
KINDS = {
    "tone": {"interferer": "tone", "interferer_offset_hz": 123_456.7},
    "noise": {"interferer": "noise", "interferer_offset_hz": -2e5, "interferer_bandwidth": 1e5},
    "recording": {"interferer": "wifi.sigmf-meta", "interferer_offset_hz": 3e5},
}
TWO = {"model": "awgn", "nodes": {"a": {"position": [0, 0]}, "b": {"position": [3, 0]}}}


def wifi(seconds):
    """Three tones that are periodic in its 1000 samples at 80 kS/s, with a power of 14."""
    return sum(a * np.exp(2j * np.pi * f * seconds) for a, f in ((1, 80), (2, -32e3), (3, 8e3)))


@pytest.fixture(autouse=True)
def recording(folder):
    wifi(np.arange(1000) / 8e4).astype(np.complex64).tofile("wifi.sigmf-data")
    overall = {"core:datatype": "cf32_le", "core:sample_rate": 8e4, "core:version": "1.0.0"}
    meta = {"global": overall, "captures": [], "annotations": []}
    Path("wifi.sigmf-meta").write_text(json.dumps(meta))


def alone(size=2**19, model="awgn", **given):
    return Channel(model, RATE, seed=3, **given).process(np.zeros(size))


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.mark.parametrize("kind", KINDS)
def test_its_power_counts_as_the_snr_does_and_it_does_not_fade(kind, engine):
    link = {"model": "lab-us", "distance": 5, "tx_power_dbm": 10, "attenuation_db": 7}
    friis_db = 20 * np.log10(299_792_458 / 4.5e9 / (4 * np.pi * 5))
    y = alone(**link, **KINDS[kind], ci_db=12, engine=engine)
    for part in np.split(y, 4):
        assert decibels(part) == pytest.approx(10 + friis_db - 12, abs=0.03)


def test_a_tone_keeps_its_frequency_and_phase_after_days():
    channel = Channel("awgn", RATE, **KINDS["tone"])
    first = channel.process(np.zeros(1))[0]
    channel.skip(10**12 - 1)  # a whole count of turns
    wanted = first * np.exp(2j * np.pi * 0.1234567 * np.arange(200_000))
    assert_same(channel.process(np.zeros(200_000)), wanted)


@pytest.mark.parametrize("width", [1e5, 5e3])
def test_noise_is_flat_in_its_band_gaussian_and_does_not_repeat(width):
    y = alone(2**21, **{**KINDS["noise"], "interferer_bandwidth": width})
    hertz, density = scipy.signal.welch(
        y, RATE, "blackmanharris", int(64 * RATE / width), detrend=False, return_onesided=False
    )
    from_middle = np.abs(hertz + 2e5) / width
    assert np.abs(10 * np.log10(density[from_middle < 0.42] * width)).max() < 1
    assert density[from_middle > 0.6].sum() / density.sum() < 1e-4
    assert np.mean(np.abs(y) ** 2 > 2) == pytest.approx(np.exp(-2), rel=0.1)
    likeness = np.abs(np.fft.ifft(np.abs(np.fft.fft(y)) ** 2)) / y.size
    assert likeness[int(20 * RATE / width) : y.size // 2].max() < 0.3


def test_a_recording_is_looped_at_its_own_rate():
    y, seconds = alone(**KINDS["recording"]), np.arange(2**19) / RATE
    wanted = wifi(seconds) * np.exp(2j * np.pi * 3e5 * seconds) / np.sqrt(14)
    assert_same(y / y[0] * wanted[0], wanted, 1e-4)
    assert abs(y[0]) == pytest.approx(abs(wanted[0]), rel=1e-4)


def test_a_raw_recording_plays_at_the_streams_rate_and_its_pauses_do_not_count():
    np.r_[np.full(300, 5), np.zeros(700)].astype(np.complex64).tofile("bursts.cf32")
    assert_same(np.abs(alone(10**5, interferer="bursts.cf32")), np.arange(10**5) % 1000 < 300)


def test_bursts_are_exact_to_the_sample_and_have_the_ci_while_on():
    y = alone(10**5, **KINDS["tone"], interferer_on_s=1e-4, interferer_period_s=3.335e-4, ci_db=20)
    assert_same(np.abs(y), 0.1 * (2 * np.arange(10**5) % 667 < 200))


@settings(max_examples=20)
@given(kind=st.sampled_from(list(KINDS)), cuts=st.lists(st.integers(1, 149_999), max_size=5))
def test_it_depends_on_no_cut_skip_or_copy(kind, cuts):
    given = {**KINDS[kind], "interferer_on_s": 0.03, "interferer_period_s": 0.04, "snr_db": 9}
    whole, cuts = alone(150_000, **given), sorted(cuts)
    assert_same(in_chunks(Channel("awgn", RATE, seed=3, **given), np.zeros(150_000), cuts), whole)
    late, start = Channel("awgn", RATE, seed=3, **given), min(cuts, default=0)
    late.skip(start)
    assert_same(pickle.loads(pickle.dumps(late)).process(np.zeros(150_000 - start)), whole[start:])


def test_the_ci_ramps_and_the_limit_clips_the_sum(engine):
    events = [{"time_s": 0, "ci_db": 40, "ramp_s": 0.1}]
    Path("ramp.yaml").write_text(json.dumps({"version": 1, "events": events}))
    y = alone(10**5, **KINDS["tone"], scenario="ramp.yaml", engine=engine)
    assert_same(np.abs(y), 10 ** (-2 * np.arange(10**5) / 10**5))
    x, given = signal(9999), {**KINDS["tone"], "snr_db": 10, "engine": engine, "seed": 1}
    parts = Channel("awgn", RATE, **given).process(x).view(np.float32)
    limited = Channel("awgn", RATE, limit=1.5, **given)
    assert_same(limited.process(x).view(np.float32), parts.clip(-1.5, 1.5))
    assert limited.clipped == (np.abs(parts).reshape(-1, 2) > 1.5).any(axis=1).sum()


def test_a_real_stream_has_it_beside_its_carrier():
    given = {"interferer": "tone", "interferer_offset_hz": 5e8, "ci_db": 6, "center_freq": 4.5e9}
    y = Channel("awgn", 20e9, real=True, **given).process(np.zeros(4000))
    assert decibels(y) == pytest.approx(-6, abs=0.01)
    assert np.abs(np.fft.rfft(y)).argmax() == 1000


def test_antennas_hear_one_interferer_each_at_its_own_phase():
    y = MimoChannel("awgn", RATE, 1, 2, **KINDS["noise"]).process(np.zeros((1, 9999)))
    assert_same(y[1], y[0] * (turn := y[1, 0] / y[0, 0]))
    assert abs(turn) == pytest.approx(1) != turn


def test_a_block_and_apply_give_what_the_class_gives(command):
    x, given = np.exp(1j * np.arange(9999)).astype(np.complex64), {**KINDS["noise"], "seed": 1}
    wanted = Channel("lab-us", RATE, **given).process(x)
    assert_same(run(uwbchan.channel_cc("lab-us", RATE, **given), x).data(), wanted)
    x.tofile("x.cf32")
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
    command(f"apply x.cf32 y.cf32 --samp-rate 1M {flags}")
    assert_same(np.fromfile("y.cf32", np.complex64), wanted)


def test_it_is_one_nodes_in_streams_bursts_and_ranges():
    room = Network(TWO, RATE)
    room.configure(node="b", **KINDS["tone"], ci_db=10)
    a, b = room.process(np.zeros((2, 5000)))
    assert (a.any(), decibels(b)) == (False, pytest.approx(-10, abs=0.01))
    heard = room.send("a", np.zeros(5000), at=1)["b"]
    assert decibels(heard.samples) == pytest.approx(-10, abs=0.01)
    room = Network({**TWO, "center_freq": 6489.6e6}, 998.4e6)
    assert room.range("a", "b", at=0.1).distance == pytest.approx(3, abs=0.05)
    room.configure(node="b", interferer="noise", ci_db=-40)
    assert np.isnan(room.range("a", "b", at=0.2).distance)


def test_a_sweep_meets_wide_noise_as_it_does_noise():
    from gnuradio.uwbchan._experiments.links import bpsk

    rows = uwbchan.sweep(bpsk, ["awgn"], [60], 10, interferer="noise", ci_db=2)
    wanted = scipy.special.erfc(np.sqrt(10**0.2)) / 2
    assert sum(row["errors"] for row in rows) / 20_000 == pytest.approx(wanted, rel=0.15)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"interferer": "wifi"}, "give tone, noise, or a recording"),
        ({"ci_db": 3}, "there is no interferer"),
        ({"interferer": "tone", "interferer_bandwidth": 9e3}, "give interferer='noise'"),
        ({"interferer": "tone", "interferer_offset_hz": 6e5}, "between -500000 and 500000"),
        ({**KINDS["noise"], "interferer_bandwidth": 7e5}, "give 100 to 600000 Hz"),
        ({**KINDS["recording"], "interferer_offset_hz": 4.9e5}, "has room for 20000"),
        ({"interferer": "tone", "interferer_on_s": 1}, "give both"),
    ],
)
def test_what_cannot_be_played_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        Channel("awgn", RATE, **given)


def test_no_output_replaces_its_recording(refusal):
    signal(999).tofile("x.cf32")
    line = (
        "apply x.cf32 wifi.sigmf-meta --samp-rate 1M --interferer wifi.sigmf-meta --signal-power 1"
    )
    assert "also an input" in refusal(line)
