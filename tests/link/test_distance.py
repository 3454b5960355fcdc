from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, FixedRays, assert_same, in_chunks, signal, spectrum_of_taps


@given(st.floats(3, 11), st.floats(0, 300), st.sampled_from(["lab-us", FixedRays()]))
def test_the_phase_slope_gives_back_the_distance_to_a_millimetre(exponent, distance, model):
    rate = min(10**exponent, 100e9)
    offsets = np.linspace(-0.4, 0.4, 81) * min(rate, 2.5e9)
    near, far = (uwbchan.Channel(model, rate, distance=d) for d in (None, distance))
    spectra = [spectrum_of_taps(c.taps(0), c.delay, offsets / rate) for c in (near, far)]
    # What is left after the true delay is small, so it needs no unwrapping.
    left = spectra[1] / spectra[0] * np.exp(2j * np.pi * (4.5e9 + offsets) * distance / LIGHT)
    slope = np.polyfit(offsets / rate, np.angle(left), 1, w=np.abs(spectra[0]))[0]
    assert abs(slope) / (2 * np.pi * rate) * LIGHT < 1e-3
    assert np.median(np.abs(left - 1)) < 1e-3


def test_the_stream_is_delayed_as_the_taps_are(engine):
    channel, x = uwbchan.Channel("lab-us", 2.5e9, distance=700.3, engine=engine), signal(20_000)
    y = np.concatenate([in_chunks(channel, x, [3, 9000]), channel.flush()])
    assert_same(y, np.convolve(x, channel.taps(0)))


def test_live_changes_make_no_click_and_arrive(engine):
    channel = uwbchan.Channel(FixedRays(), 499.2e6, distance=1, engine=engine)
    tone, parts = np.exp(2j * np.pi * 0.0005 * np.arange(9000)), []
    for start, end, distance in (
        (0, 2000, 30),
        (2000, 2300, 7.77),
        (2300, 2400, 12),
        (2400, 9000, 12),
    ):
        parts.append(channel.process(tone[start:end]))
        channel.configure(distance=distance)
    y = np.concatenate(parts)
    assert np.abs(np.diff(y[100:])).max() < 2 * np.pi * 0.0005 + 2 / 1024
    assert_same(y[4100:], np.convolve(tone, channel.taps(0))[4100:9000])


@pytest.mark.parametrize("cuts", [[], [5, 1234, 50_001]])
def test_a_ramp_is_true_motion_with_doppler_and_path_loss(folder, cuts, engine):
    Path("away.yaml").write_text("version: 1\nevents: [{time_s: 0.1, distance: 3, ramp_s: 0.5}]")
    settings = {"distance": 2, "path_loss": True, "scenario": "away.yaml", "engine": engine}
    y = in_chunks(uwbchan.Channel(FixedRays(), 1e5, **settings), np.ones(70_000), cuts)
    wavelengths = np.interp(np.arange(70_000), [10_000, 60_000], [2, 3]) * 4.5e9 / LIGHT
    expected = np.exp(-2j * np.pi * wavelengths) / (4 * np.pi * wavelengths)
    assert np.abs(y / expected - 1)[50:].max() < 1 - np.cos(np.pi / 32) + 1e-4


@pytest.mark.parametrize(
    ("model", "settings", "loss_db", "spread_db"),
    [
        ("lab-us", {}, 45.51 + 20, 4.5),
        ("ieee3a-cm1", {"path_loss_exponent": 3.5, "center_freq": 9e9}, 51.53 + 35, 3),
        ("ieee4a-cm2", {"center_freq": 8e9}, 104.83, 3.51),
    ],
)
def test_path_loss_follows_its_law(model, settings, loss_db, spread_db):
    channel = uwbchan.Channel(model, 1e6, distance=10, path_loss=True, coherence_time=0, **settings)
    drawn = [channel.rays(k) for k in range(600)]
    mean_db = [10 * np.log10(np.sum(np.abs(r.gains) ** 2)) - r.shadowing_db for r in drawn]
    assert mean_db == pytest.approx([-loss_db] * 600, abs=0.01)
    assert np.std([rays.shadowing_db for rays in drawn]) == pytest.approx(spread_db, rel=0.12)
    channel.configure(path_loss=False, shadowing=False)
    assert np.linalg.norm(channel.rays(0).gains) == pytest.approx(1)


def test_snr_refers_to_the_mean_gain_so_fades_hurt():
    settings = {"distance": 5, "path_loss": True, "gain_db": 30, "update_rate": 1e4}
    settings["shadowing"] = False
    x = np.full(400_000, 2.0)
    clean = uwbchan.Channel("lab-us", 1e6, **settings).process(x)
    noisy = uwbchan.Channel("lab-us", 1e6, snr_db=10, signal_power=4, **settings).process(x)
    power, noise = np.abs(clean) ** 2, np.abs(noisy - clean) ** 2
    assert 10 * np.log10(power.mean() / noise.mean()) == pytest.approx(10, abs=0.3)
    assert noise[power < np.median(power)].mean() == pytest.approx(noise.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr_db": 10, "noise_voltage": 0.1}, "both set the noise"),
        ({"path_loss": True}, "distance is None: path_loss needs"),
        ({"distance": -1}, "from 0 to 1000 m"),
    ],
)
def test_settings_that_clash_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        uwbchan.Channel("lab-us", 1e6, **settings)
