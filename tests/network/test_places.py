"""A link's response is a function of where its ends are."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio.uwbchan import Channel, DelayLine, Network
from reference import LIGHT, assert_same, delay_figures

RATE, HERTZ_A_METRE = 2000.0, 4.5e9 / LIGHT
LINE = DelayLine([0, 30], [0, -3], k_factor_db=0)
TIMES = np.linspace(0, 12, 61)
ROUTES = {  # of the tag and of the anchor, and the sum of their speeds
    "away": ([[0, 2, 0, 1], [12, 14, 0, 1]], None, 1),
    "to and fro": ([[0, 3, 0, 1], [6, 9, 0, 1], [12, 3, 0, 1]], None, 1),
    "round": (np.c_[TIMES, 3 * np.cos(TIMES / 3), 3 * np.sin(TIMES / 3), 0 * TIMES + 1], None, 1),
    "both": ([[0, 2, 0, 1], [12, 14, 0, 1]], [[0, 0, 0, 1], [12, 0, 6, 1]], 1.5),
}


def room(route, anchor=None, rate=RATE, tag=(), **given):
    nodes = {"tag": {"route": route, **dict(tag)}}
    nodes["anchor"] = {"position": [0, 0, 1]} if anchor is None else {"route": anchor}
    return Network({"nodes": nodes}, rate, **given)


def tone_through(network, seconds):
    size = round(seconds * RATE)
    return network.process([np.ones(size), np.zeros(size)])[1][100:]


def share_beyond(tone, hertz):
    at, powers = scipy.signal.welch(tone, RATE, nperseg=7900, detrend=False, return_onesided=False)
    return powers[np.abs(at) > hertz].sum() / powers.sum()


@pytest.mark.parametrize("model", ["lab-fs", "lab-us", "ieee4a-cm2", LINE], ids=str)
@pytest.mark.parametrize("way", ROUTES)
def test_no_doppler_shift_exceeds_what_the_speeds_allow(way, model):
    *routes, speed = ROUTES[way]
    tone = tone_through(room(*routes, model=model), 12)
    assert share_beyond(tone, 1.1 * speed * HERTZ_A_METRE) < 0.01
    assert share_beyond(tone, 0.3 * speed * HERTZ_A_METRE) > 0.1


@pytest.mark.parametrize("speed", [0.3, 1, 2])
@pytest.mark.parametrize("given", [{}, {"room_volume": 150}, {"model": LINE}], ids=str)
def test_a_single_links_ramp_of_distance_is_its_walk(speed, given):
    events = [{"time_s": 0, "distance": 14, "ramp_s": 12}]
    Path("away.yaml").write_text(json.dumps({"version": 1, "events": events}))
    given = {"model": "lab-fs", "distance": 2, "speed": speed, "dynamics": "walk", **given}
    channel = Channel(samp_rate=RATE, scenario="away.yaml", **given)
    tone = channel.process(np.ones(round(12.2 * RATE)))
    assert share_beyond(tone[100:24_000], 1.1 * max(speed, 1) * HERTZ_A_METRE) < 0.01
    assert np.abs(np.diff(tone[23_900:])).max() < 0.3 * np.abs(tone).max()  # no jump at its end


@pytest.mark.parametrize("model", ["lab-fs", "haa-us", LINE], ids=str)
def test_a_place_has_one_response_however_and_whenever_it_is_reached(model):
    def made(*route):
        return room([[0, 1, 1, 1], *route], rate=499.2e6, model=model)

    here = made([2, 4, 2, 1]).taps("tag", "anchor", 2)
    assert_same(made([1, 7, 7, 2], [3e5, 4, 2, 1]).taps("tag", "anchor", 3e5), here)
    jumped = made([5, 1, 3, 1])
    jumped.configure(node="tag", position=[4, 2, 1])
    assert_same(jumped.taps("anchor", "tag", 9), here)
    x = np.zeros((2, 2 * here.size))
    x[0, 0] = 1
    assert_same(jumped.process(x)[1][: here.size], here)
    beside = made([2, 4.03, 1.94, 1]).taps("tag", "anchor", 2)  # at the same distance
    assert np.linalg.norm(beside - here) > 0.2 * np.linalg.norm(here)


def test_a_node_at_rest_with_a_steady_direct_path_has_the_walkers_response():
    nodes = {"anchor": {"position": [0, 0, 1]}, "tag": {"position": [4, 2, 1]}}
    walker = room([[0, 1, 1, 1], [4, 7, 3, 1]], rate=499.2e6)
    still = Network({"nodes": nodes}, 499.2e6)
    assert_same(still.taps("tag", "anchor", 77), walker.taps("tag", "anchor", 2))


@pytest.mark.parametrize("model", ["lab-us", LINE], ids=str)
def test_a_node_that_only_rises_fades(model):
    level = np.abs(tone_through(room([[0, 30, 0, 0], [4, 30, 0, 2]], model=model), 4))
    assert level.max() > 2 * level.min()


def test_it_is_smooth_across_the_grids_edges():
    network = room([[0, 2, 0.1, 1], [4, 5, 2.7, 1]], model="lab-us", center_freq=4.5e9)
    tone = tone_through(network, 4)
    assert share_beyond(tone, 3 * HERTZ_A_METRE) < 1e-4


@pytest.mark.parametrize("model", ["lab-fs", "lab-us", "can-fs", "can-us", "haa-fs", "haa-us"])
def test_along_a_route_the_statistics_are_those_of_the_redrawn_model(model):
    def figures(responses):
        rows = [
            (*delay_figures(r.delays - r.delays[0], r.gains), r.shadowing_db) for r in responses
        ]
        return np.mean(rows, axis=0), np.std(rows, axis=0)

    walker = room([[0, 2, 0, 1], [500, 400, 300, 1]], model=model, room_volume=None)
    mean, deviation = figures(walker.rays("tag", "anchor", at) for at in range(500))
    redrawn = Channel(model, RATE, coherence_time=0)
    its_mean, its_deviation = figures(map(redrawn.rays, range(500)))
    assert np.all(np.abs(mean - its_mean) <= 0.25 * its_deviation)
    assert deviation == pytest.approx(its_deviation, rel=0.2)


def test_ranging_errors_last_over_centimetres():
    errors = []
    for seed in range(6):
        route = [[0, 3, -2, 1], [9, 3 + seed, 2, 1]]
        speed = np.hypot(seed, 4) / 9
        given = {"center_freq": 3993.6e6, "room_volume": 150, "seed": seed}
        nodes = {"anchor": {"position": [0, 0, 2]}, "tag": {"route": route}}
        network = Network({"nodes": nodes, "radio": "dw1000-module"}, 998.4e6, **given)
        ranges = [network.range("tag", "anchor", 0.1 + 0.03 * n / speed) for n in range(120)]
        error = np.array([each.distance - each.true_distance for each in ranges])
        errors.append(error - np.median(error))
    errors = np.array(errors)
    correlation = np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]
    assert 0.7 < correlation < 0.9
