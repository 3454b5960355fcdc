import numpy as np
import pytest
import scipy.stats
from flowgraphs import in_new_python
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments.survey import tap_rows
from hypothesis import given
from hypothesis import strategies as st
from reference import PAPER_MODELS, FixedRays, spectrum_of_rays, spectrum_of_taps

BAND = np.linspace(-0.4, 0.4, 81)


def error_db(channel, samp_rate, offsets, carrier):
    actual = spectrum_of_taps(channel.taps(2), channel.delay, offsets / samp_rate)
    expected = spectrum_of_rays(channel.rays(2), carrier + offsets)
    return 20 * np.log10(np.abs(actual - expected).max() / np.linalg.norm(channel.rays(2).gains))


@given(st.sampled_from(PAPER_MODELS), st.floats(3, 11), st.floats(3e9, 6e9), st.integers(0, 99))
def test_complex_taps_have_the_rays_spectrum_at_any_rate(model, exponent, carrier, seed):
    rate = min(10**exponent, 100e9)
    channel = uwbchan.Channel(model, rate, center_freq=carrier, seed=seed)
    assert error_db(channel, rate, BAND * min(rate, 2.5e9), carrier) < -85


@pytest.mark.parametrize(
    ("rate", "carrier"), [(1e3, 0), (1e9, 0), (2.5e9, 0), (100e9, 0), (20e9, 4e9), (10.5e9, 4e9)]
)
def test_real_taps_have_the_rays_spectrum(rate, carrier):
    channel = uwbchan.Channel("can-us", rate, real=True, center_freq=carrier)
    assert channel.taps(0).dtype == np.float32
    assert error_db(channel, rate, carrier + BAND * min(rate, 2.5e9), 0) < -85


def test_oversampled_taps_stay_inside_2_5_ghz():
    channel = uwbchan.Channel("lab-us", 20e9, shadowing=False)
    outside = np.linspace(1.52e9, 18.48e9, 500) / 20e9
    assert np.abs(spectrum_of_taps(channel.taps(0), channel.delay, outside)).max() < 1e-4


def test_a_ray_of_delay_zero_is_one_tap_at_the_channels_delay():
    channel = uwbchan.Channel(FixedRays(), 1e6)
    expected = np.arange(channel.taps(0).size) == channel.delay
    np.testing.assert_allclose(channel.taps(0), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("rate", "carrier", "cure"), [(8e9, 4e9, "samp_rate to 1.05e\\+10"), (8e9, 1e9, "center_freq")]
)
def test_a_real_band_that_does_not_fit_is_refused(rate, carrier, cure):
    with pytest.raises(ValueError, match=f"does not fit.*raise {cure}"):
        uwbchan.Channel("lab-us", rate, real=True, center_freq=carrier)


def test_narrowband_taps_are_not_normalised():
    gains = np.abs(tap_rows("lab-fs", 1e6, 8000, shadowing=False).sum(axis=1)) ** 2
    assert gains.mean() == pytest.approx(1, abs=0.04)
    assert scipy.stats.kstest(gains, "expon").statistic < 0.05


def test_taps_do_not_depend_on_the_threads_of_blas(monkeypatch):
    code = """
        from gnuradio import uwbchan
        for model in ("lab-us", "ieee4a-cm2"):
            print(uwbchan.Channel(model, 1e9, seed=0).taps(0).tobytes())
    """
    printed = set()
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", threads)
        printed.add(in_new_python(code))
    assert len(printed) == 1


def test_an_extrapolated_band_is_logged_once(caplog):
    uwbchan.Channel("lab-us", 2.5e9)
    uwbchan.Channel("lab-us", 2.5e9, real=True)
    assert not caplog.records
    channel = uwbchan.Channel("lab-us", 20e6, center_freq=2.4e9)
    channel.configure(center_freq=2.5e9)
    channel.reset()
    assert caplog.text.count("extrapolation") == 1
