from functools import cache

import numpy as np
import pytest
import scipy.signal
import scipy.special
from gnuradio import uwbchan
from gnuradio.uwbchan._base.rays import RayBatch
from gnuradio.uwbchan._experiments.survey import pooled
from gnuradio.uwbchan._fading.responses import Responses
from gnuradio.uwbchan._fading.scene import Place
from gnuradio.uwbchan._settings.settings import Settings
from reference import LIGHT, PAPER_MODELS, PUBLISHED, assert_same, convolve, in_chunks, signal

RATE = 2000
DOPPLER = 4.5e9 / LIGHT
UPDATES_A_LEG = 181  # 24 a wavelength, over 0.5 m at 4.5 GHz


def walker(model="lab-us", samp_rate=RATE, **settings):
    return uwbchan.Channel(model, samp_rate, dynamics="walk", **settings)


@cache
def tone(model, speed):
    return walker(model, speed=speed, shadowing=False).process(np.ones(150 * RATE // speed))[50:]


TONES = pytest.mark.parametrize(
    ("model", "speed"), [("lab-us", 1), ("haa-fs", 2), ("ieee3a-cm1", 1), ("ieee4a-cm1", 1)]
)


@TONES
def test_a_tones_autocorrelation_is_j0_and_i_and_q_are_uncorrelated(model, speed):
    y = tone(model, speed)
    lags = np.arange(int(3.8317 / (2 * np.pi * DOPPLER * speed) * RATE) + 1)
    measured = np.array([np.vdot(y[: y.size - lag], y[lag:]) for lag in lags]) / np.vdot(y, y)
    assert (
        np.abs(measured - scipy.special.j0(2 * np.pi * DOPPLER * speed * lags / RATE)).max() < 0.1
    )
    assert abs(np.corrcoef(y.real, y.imag)[0, 1]) < 0.06


@TONES
def test_a_tone_has_no_clicks(model, speed):
    frequencies, density = scipy.signal.welch(
        tone(model, speed), RATE, "blackmanharris", 4096, detrend=False, return_onesided=False
    )
    assert density[np.abs(frequencies) > 3 * DOPPLER * speed].sum() < 1e-4 * density.sum()


def test_power_does_not_dip_between_updates():
    # Eight samples an update, so that each column is one place between two updates.
    y = walker(samp_rate=8 * 2 * UPDATES_A_LEG, shadowing=False).process(np.ones(200_000))
    power_db = 10 * np.log10(np.mean(np.abs(y[80:].reshape(-1, 8)) ** 2, axis=0))
    assert np.ptp(power_db) < 0.2


def test_power_does_not_dip_while_clusters_change_over():
    responses = Responses(Settings("lab-us", 2.5e9, dynamics="walk", shadowing=False).fading)
    for step in range(0, UPDATES_A_LEG, 30):
        taps = [
            responses.taps(leg * UPDATES_A_LEG + step, 1, Place())[0, 0, 0] for leg in range(300)
        ]
        band = np.abs(np.fft.fft(taps, 1024)[:, np.abs(np.fft.fftfreq(1024)) < 0.4]) ** 2
        assert abs(10 * np.log10(band.mean())) < 0.2


@pytest.mark.parametrize("model", PAPER_MODELS)
def test_delay_statistics_stay_near_the_papers(model):
    responses = Responses(Settings(model, 1e6, dynamics="walk").fading)
    statistics = pooled([RayBatch.of([responses.rays(k * 200, Place()) for k in range(1500)])])
    assert statistics.rms_delay_spread_ns.mean() == pytest.approx(PUBLISHED[model][0], abs=3)
    assert statistics.w90_ns.mean() == pytest.approx(PUBLISHED[model][1], abs=6)


def test_shadowing_moves_smoothly_with_the_same_spread():
    channel = walker()
    midway = [channel.rays(k * 2 * UPDATES_A_LEG + 90).shadowing_db for k in range(600)]
    assert np.std(midway) == pytest.approx(4.5, rel=0.12)
    assert np.abs(np.diff([channel.rays(k).shadowing_db for k in range(400)])).max() < 0.3


def test_speed_0_is_a_still_channel_wherever_it_stops():
    channel = walker(speed=0)
    assert np.ptp(channel.process(np.ones(5000))[50:].real) < 1e-5
    channel.configure(speed=1)
    last = channel.process(np.ones(777))[-1]
    channel.configure(speed=0)
    y = channel.process(np.ones(5000))
    assert np.abs(y - y[0]).max() < 1e-5
    assert abs(y[0] - last) < 0.1


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 700, 1999]])
def test_taps_are_interpolated_whatever_the_chunking_and_engine(engine, cuts, real):
    carrier = {"real": True, "center_freq": 0} if real else {}
    channel, x = walker(samp_rate=3000, engine=engine, **carrier), signal(4000, real=real)
    step = (64 if real else 2 * UPDATES_A_LEG) / 3000
    taps = np.array([channel.taps(k) for k in range(int(4000 * step) + 2)], complex)

    def taps_at(n):
        k, share = divmod(n * step, 1)
        return taps[int(k)] * (1 - share) + taps[int(k) + 1] * share

    assert_same(in_chunks(channel, x, cuts), convolve(x, taps_at))


@pytest.mark.parametrize("engine", ["numpy", "native"])
@pytest.mark.parametrize("speed", [0.5, 1.2, 3, 10])
def test_taps_held_at_uwb_rates_move_the_output_by_under_1e_4(engine, speed):
    rate, x = 499.2e6, signal(60_000)
    whole, cut = (walker(samp_rate=rate, speed=speed, engine=engine) for _ in range(2))
    shares = np.arange(x.size) * 2 * UPDATES_A_LEG * speed / rate
    first, second = (np.convolve(x, whole.taps(k).astype(complex))[: x.size] for k in (0, 1))
    exact, y = first * (1 - shares) + second * shares, whole.process(x)
    assert np.linalg.norm(y - exact) < 1e-4 * np.linalg.norm(exact)
    assert_same(in_chunks(cut, x, [1, 700, 701, 5000, 33_333]), y)


def test_any_instant_is_reached_at_once():
    far = 10**12 * UPDATES_A_LEG
    before, at, after = (walker().taps(far + k).sum() for k in (-1, 0, 1))
    assert abs(at - (before + after) / 2) < 0.1 * max(abs(at), 1)
    redrawn = uwbchan.Channel("lab-us", RATE, coherence_time=0)
    assert_same(walker().taps(far), redrawn.taps(10**12))
