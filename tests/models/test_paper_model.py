import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from gnuradio import uwbchan
from gnuradio.uwbchan._base import random as _random
from gnuradio.uwbchan._experiments import validation
from gnuradio.uwbchan._experiments.survey import ray_batches
from gnuradio.uwbchan._measuring.statistics import delay_statistics
from gnuradio.uwbchan._models.catalogue import built_in
from hypothesis import given
from hypothesis import strategies as st
from reference import IEEE_MODELS, PAPER_MODELS, PUBLISHED, delay_figures


def responses(model, count, **settings):
    return [rays for batch in ray_batches(model, count, **settings) for rays in batch]


@pytest.mark.parametrize("reading", ["peak", "whole"])
@pytest.mark.parametrize("model", PAPER_MODELS)
def test_means_match_table_3_and_shadowing_table_2(model, reading):
    drawn = responses(model, 3000, cluster_fading=reading, coherence_time=0)
    spread, w90, _ = np.mean([delay_figures(rays.delays, rays.gains) for rays in drawn], axis=0)
    assert spread == pytest.approx(PUBLISHED[model][0], abs=3)
    assert w90 == pytest.approx(PUBLISHED[model][1], abs=6)
    energy_db = [10 * np.log10(np.sum(rays.gains**2)) for rays in drawn]
    assert energy_db == pytest.approx([rays.shadowing_db for rays in drawn], abs=1e-9)
    assert np.std(energy_db) == pytest.approx(PUBLISHED[model][2], rel=0.06)


def test_without_fading_the_rays_lie_on_the_papers_lines():
    calm = replace(built_in("can-us"), cluster_fading_std_db=0.0, ray_power_shape=1e9)
    for rays in responses(calm, 200):
        times, levels = rays.delays * 1e9, 20 * np.log10(np.abs(rays.gains / rays.gains[0]))
        starts = times[np.searchsorted(rays.clusters, rays.clusters)]
        peaks = -0.21 * np.minimum(starts, 50) - 0.13 * np.maximum(starts - 50, 0)
        slopes = np.where(rays.clusters == rays.clusters[-1], 0.2, 0.95)
        assert times[0] == 0
        assert np.all(np.diff(times) > 0)
        assert levels == pytest.approx(peaks - slopes * (times - starts), abs=1e-5)
        assert peaks.min() >= -20
        assert levels.min() >= -50.00001


def test_arrivals_are_poisson_powers_weibull_and_signs_even():
    drawn = responses(replace(built_in("haa-fs"), cluster_fading_std_db=0.0), 4000)
    counts = np.array([rays.clusters[-1] for rays in drawn])
    assert counts.mean() == pytest.approx(0.056 * 190, rel=0.02)
    assert counts.var() == pytest.approx(0.056 * 190, rel=0.1)
    gaps = [rays.delays[1] * 1e9 for rays in drawn]
    assert scipy.stats.kstest(gaps, "expon", (0, 1 / 0.656)).pvalue > 1e-3
    # The logarithm of a ratio of two Weibull draws is logistic, with scale 1 / shape.
    ratios = [
        np.log((rays.gains[1] / rays.gains[0]) ** 2) + 0.8 * rays.delays[1] * 1e9 * np.log(10) / 10
        for rays in drawn
        if rays.clusters[1] == 0
    ]
    assert scipy.stats.kstest(ratios, "logistic", (0, 1 / 0.8)).pvalue > 1e-3
    assert abs(np.mean(np.sign(np.concatenate([rays.gains for rays in drawn])))) < 0.005


def test_cluster_fading_moves_the_first_ray_or_the_whole_cluster():
    plain = responses(replace(built_in("lab-us"), cluster_fading_std_db=0.0), 1)[0]
    later = np.diff(plain.clusters, prepend=-1) == 0
    peak, whole = (responses("lab-us", 1, cluster_fading=how)[0] for how in ("peak", "whole"))
    assert np.ptp((peak.gains / plain.gains)[later]) < 1e-9
    change = np.diff(whole.gains / plain.gains)
    assert np.abs(change[later[1:]]).max() < 1e-9 < np.abs(change[~later[1:]]).min()


@pytest.mark.parametrize(
    ("settings", "held"),
    [
        ({}, 20),
        ({"update_rate": 100}, 50),
        ({"coherence_time": 0.1}, 4),
        ({"coherence_time": 0}, 1),
    ],
)
def test_shadowing_is_held_for_the_coherence_time(settings, held):
    levels = [rays.shadowing_db for rays in responses("lab-us", 4 * held, **settings)]
    assert list(np.flatnonzero(np.diff(levels)) + 1) == [held, 2 * held, 3 * held]


@given(st.sampled_from(PAPER_MODELS + IEEE_MODELS), st.integers(0, 2**80), st.integers(0, 12))
def test_a_response_depends_on_the_model_the_seed_and_k_alone(model, seed, k):
    in_batch = responses(model, 13, seed=seed)[k]
    alone = uwbchan.Channel(model, 123e6, seed=seed, engine="numpy").rays(k)
    np.testing.assert_array_equal(alone.delays, in_batch.delays)
    np.testing.assert_allclose(alone.gains, in_batch.gains, rtol=1e-12)


def test_the_words_are_splitmix64():
    # The generator's well-known first outputs from the state 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert _random.words(1234567, np.arange(3)).tolist() == expected


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 13.0])
def test_gamma_draws_follow_the_distribution(shape):
    draws = _random.gamma(_random.words(1, np.arange(20_000)), np.full(20_000, shape))
    assert scipy.stats.kstest(draws, "gamma", (shape,)).pvalue > 1e-3


def test_batch_statistics_equal_the_plain_ones():
    (batch,) = ray_batches("can-us", 50)
    expected = np.transpose([delay_figures(rays.delays, rays.gains) for rays in batch])
    np.testing.assert_allclose(list(vars(delay_statistics(batch)).values()), expected, rtol=1e-9)


def test_validate_passes_and_shows_the_papers_own_error(command):
    printed = command("validate --only paper")
    assert printed.count(" ok\n") == 2 * 12
    assert "the paper's simulation 22.4 %" in printed
    assert float(re.search(r"our mean magnitude ([\d.]+) %", printed)[1]) <= 13


def test_validate_fails_when_a_mean_is_off(refusal, monkeypatch):
    wrong = {"lab-fs": {"measured": [13, 4, 29, 12], "simulated": [18, 2, 30, 5]}}
    monkeypatch.setitem(validation.references(), "paper", wrong)
    assert "lab-fs's mean τrms" in refusal("validate --only paper -n 500")


def cluster_starts(rays):
    return rays.delays[np.unique(rays.clusters, return_index=True)[1]].tolist()


def test_held_clusters_last_as_long_as_shadowing_while_rays_and_fades_are_new():
    drawn = responses("can-us", 60, hold_clusters=True, cluster_fading="whole")
    for one, after, k in zip(drawn, drawn[1:], range(1, 60), strict=False):
        assert (cluster_starts(one) == cluster_starts(after)) == (k % 20 != 0)
        assert (one.shadowing_db == after.shadowing_db) == (k % 20 != 0)
        assert set(one.delays) & set(after.delays) <= set(cluster_starts(one))
    shares = [
        np.sum(own.gains[own.clusters == 0] ** 2) / np.sum(own.gains**2) for own in drawn[:20]
    ]
    assert np.std(10 * np.log10(shares)) > 2
    channel = uwbchan.Channel("can-us", 1e6, hold_clusters=True, cluster_fading="whole")
    np.testing.assert_allclose(channel.rays(47).gains, drawn[47].gains, rtol=1e-12)
    assert cluster_starts(channel.rays(10**15)) == cluster_starts(channel.rays(10**15 + 19))


def test_holding_clusters_leaves_each_single_response_as_it_was_in_distribution():
    free, held = (
        responses("haa-us", 2000, hold_clusters=hold, coherence_time=0) for hold in (False, True)
    )
    for figure in (
        lambda rays: rays.delays.size,
        lambda rays: rays.clusters.max(),
        lambda rays: delay_figures(rays.delays, rays.gains)[0],
    ):
        assert scipy.stats.ks_2samp(*([*map(figure, own)] for own in (free, held))).pvalue > 1e-3
