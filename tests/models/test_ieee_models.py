from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments import validation
from gnuradio.uwbchan._experiments.survey import ray_batches
from gnuradio.uwbchan._models.catalogue import built_in
from reference import IEEE_MODELS, signal, spectrum_of_rays, spectrum_of_taps


def test_validate_agrees_with_the_reference_programs(command):
    printed = command("validate --only ieee")
    rows = [line.split() for line in printed.splitlines() if line.endswith(" ok")]
    assert [row[0] for row in rows] == IEEE_MODELS
    for name, *_, ours, theirs, _ in rows:
        assert float(ours) == pytest.approx(
            float(theirs), rel=0.25 if name == "ieee4a-cm7" else 0.1
        )
    assert "NP85%" in printed
    assert "Table II" in printed


def test_validate_fails_when_a_standard_model_is_off(refusal, monkeypatch):
    monkeypatch.setitem(
        validation.references(), "ieee", {"ieee3a-cm1": [4000, 7, 1.6, 5.2, 1.9, 288]}
    )
    assert "ieee3a-cm1's mean τrms" in refusal("validate --only ieee -n 200")


@pytest.mark.parametrize("name", IEEE_MODELS)
def test_the_taps_cut_under_a_ten_thousandth_of_the_energy(name):
    model = built_in(name)
    count = min(200_000, int(3e6 / model.mean_rays))
    batches = ray_batches(name, count, shadowing=False)
    assert (
        sum(rays.powers()[rays.delays > model.max_delay].sum() for rays in batches) < 1e-4 * count
    )


@pytest.mark.parametrize(("name", "kappa"), [("ieee4a-cm2", 1.53), ("ieee4a-cm8", -1.427)])
@pytest.mark.parametrize("rate", [499.2e6, 2.5e9])
def test_the_amplitude_tilts_with_radio_frequency(name, kappa, rate):
    channel, band = uwbchan.Channel(name, rate), np.linspace(-0.4, 0.4, 41)
    rays = channel.rays(0)
    kept = rays.delays * rate < channel.taps(0).size - 2 * channel.delay
    rays = replace(rays, delays=rays.delays[kept], gains=rays.gains[kept])
    expected = spectrum_of_rays(rays, 4.5e9 + band * rate) * (1 + band * rate / 4.5e9) ** -kappa
    assert np.abs(spectrum_of_taps(channel.taps(0), channel.delay, band) - expected).max() < 1e-3


def test_cm8_is_a_dense_grid_that_rises_before_it_decays():
    drawn = [rays for batch in ray_batches("ieee4a-cm8", 200) for rays in batch]
    times = np.arange(5122) / 6
    np.testing.assert_allclose(drawn[0].delays * 1e9, times, atol=1e-9)
    profile = np.mean([np.abs(rays.gains) ** 2 for rays in drawn], axis=0)
    expected = (1 - np.exp(-times / 17.35)) * np.exp(-times / 85.36)
    bins = np.arange(0, 5000, 100)
    np.testing.assert_allclose(
        np.add.reduceat(profile, bins), np.add.reduceat(expected / expected.sum(), bins), rtol=0.06
    )


def test_4a_rays_are_nakagami_with_uniform_phase():
    steady = replace(built_in("ieee4a-cm8"), log_nakagami_mean=np.log(2), log_nakagami_std=0.0)
    rays = uwbchan.Channel(steady, 1e6).rays(0)
    times = rays.delays[1:] * 1e9
    power = np.abs(rays.gains[1:]) ** 2 / ((1 - np.exp(-times / 17.35)) * np.exp(-times / 85.36))
    assert scipy.stats.kstest(power / power.mean(), "gamma", (2, 0, 0.5)).pvalue > 1e-3
    assert (
        scipy.stats.kstest(np.angle(rays.gains[1:]), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    )


@pytest.mark.parametrize("name", IEEE_MODELS)
def test_each_model_serves_real_and_walking_streams(name):
    for settings in (*({"real": True, "center_freq": f} for f in (0, 4e9)), {"dynamics": "walk"}):
        channel = uwbchan.Channel(name, 12e9, shadowing=False, **settings)
        power = np.mean(np.abs(channel.process(signal(40_000, real=True))[10_000:]) ** 2)
        assert 0.1 < power < 2
