"""Ranges and blinks in a room that a simulator keeps changing."""

import itertools
import math

import numpy as np
import pytest
from gnuradio.uwbchan import Network, hrp
from reference import LIGHT, assert_same, calls_in, signal

RATE = 998.4e6
BOTH_WAYS = pytest.mark.parametrize("frames", [False, True])


def room(metres=1, tag=(), anchor=(), rate=RATE, **keys):
    nodes = {
        "anchor": {"position": [0, 0, 1], **dict(anchor)},
        "tag": {"position": [metres, 0, 1], **dict(tag)},
    }
    return Network({"model": "awgn", "nodes": nodes, **keys}, rate)


@BOTH_WAYS
@pytest.mark.parametrize("when", [None, 1, 3 * 0.1, 0.7 + 1e-10])
@pytest.mark.parametrize("metres", [1.03, 7])
def test_an_exchange_finds_a_node_where_it_has_just_jumped(frames, when, metres):
    network = room()
    network.configure(node="tag", position=[metres, 0], time_s=when)
    found = network.range("tag", "anchor", when, frames=frames)
    assert found.distance == pytest.approx(metres, abs=0.005)
    assert found.true_distance == metres
    assert network.settings(node="tag", at=when)["position"][0] == metres
    blink = network.blink("tag", when, frames=frames)["anchor"]
    assert (blink.exact_time - blink.exact_sent) * LIGHT == pytest.approx(metres, abs=0.005)


@BOTH_WAYS
@pytest.mark.parametrize("later", [1e-5, 5e-4, 1e-3, 1.99e-3, 2.05e-3])
def test_a_jump_within_an_exchange_waits_for_its_end(frames, later):
    network = room()
    network.configure(node="tag", position=[4, 0], time_s=1 + later)
    assert network.range("tag", "anchor", 1, frames=frames).distance == pytest.approx(1, abs=0.005)
    assert network.range("tag", "anchor", 1.01).distance == pytest.approx(4, abs=0.005)


def test_a_step_of_a_setting_holds_for_the_first_frame_and_a_ramp_beside_it_stays_one():
    network = room(tx_power_dbm=0)
    before = network.range("tag", "anchor", 1)
    network.configure(node="tag", position=[3, 0], time_s=1, ramp_s=1)
    network.configure(between=("tag", "anchor"), gain_db=-10, time_s=1)
    after = network.range("tag", "anchor", 1)
    assert after.rx_power_dbm - before.rx_power_dbm == pytest.approx(-10, abs=0.05)
    assert after.distance == pytest.approx(before.distance, abs=0.005)


def test_a_burst_leaves_from_where_its_node_has_just_jumped():
    moved, placed, burst = room(), room(4), signal(300)
    moved.configure(node="tag", position=[4, 0], time_s=3 * 0.1)
    got, wanted = (each.send("tag", burst, 3 * 0.1)["anchor"] for each in (moved, placed))
    assert got.time == wanted.time
    assert_same(got.samples, wanted.samples)


@BOTH_WAYS
@pytest.mark.parametrize("when", [None, 5])
def test_a_new_seed_gives_what_a_network_made_with_it_gives(frames, when):
    wander = {"clock_wander_ppm": 0.1}
    told, made = (
        room(20, wander, wander, model="lab-fs", room_volume=150, radio="dw1000-module", seed=seed)
        for seed in (1, 2)
    )
    old = told.range("tag", "anchor", 5, frames=frames).distance
    told.configure(seed=2, time_s=when)

    def readings(network):
        heard = network.send("tag", signal(99), 6)["anchor"]
        blink = network.blink("tag", 5, frames=frames)["anchor"]
        delay = network.settings(node="tag", at=5)["antenna_delay_s"]
        found = network.range("tag", "anchor", 5, method="single", frames=frames)
        return [found.distance, blink.time, blink.sent, delay, heard.time, *heard.samples]

    assert readings(told) == readings(made)
    assert told.range("tag", "anchor", 5, frames=frames).distance != old


def test_a_new_seed_draws_the_streams_noise_too():
    told, made = (room(rate=1e6, noise_voltage=1, seed=seed) for seed in (1, 2))
    x = np.zeros((2, 500))
    assert not np.allclose(told.process(x), made.process(x))
    told.configure(seed=2)
    assert_same(told.process(x), made.process(x))


@BOTH_WAYS
@pytest.mark.parametrize("carrier", [4.5e9, 4492.8e6, 4e9, 8e9])
def test_the_corrected_method_is_right_on_a_carrier_beside_the_channels(frames, carrier):
    network = room(10, {"clock_ppm": 20}, {"clock_ppm": -20}, center_freq=carrier)
    found = network.range("tag", "anchor", 1, method="corrected", reply_s=0.01, frames=frames)
    assert found.distance == pytest.approx(10, abs=0.01)


def test_frames_of_another_channel_than_the_carriers_are_refused():
    network = room()
    for _ in range(2):
        with pytest.raises(ValueError, match=r"give center_freq 7987\.2e6, or channel 3"):
            network.range("tag", "anchor", 1, hrp.Config(channel=9))


def test_a_blink_says_what_its_senders_clock_read():
    network = room(tag={"clock_ppm": 10, "clock_offset_s": 7})
    assert network.blink("tag", 2)["anchor"].sent == pytest.approx(9.00002, abs=1e-12)


@pytest.mark.parametrize("ramp_s", [None, 0.1])
def test_the_work_for_a_step_does_not_grow_with_the_steps_before(ramp_s):
    network, steps = room(3, {"body_gap": 0.1, "heading_deg": 180}), itertools.count()

    def walk(count):
        for step in itertools.islice(steps, count):
            position = [3, math.sin(step / 10)]
            network.configure(node="tag", position=position, time_s=step / 10, ramp_s=ramp_s)
            network.range("tag", "anchor", step / 10)

    walk(10)
    early = calls_in(lambda: walk(32))
    walk(300)
    assert calls_in(lambda: walk(32)) < 1.1 * early


def errors_of_modules(seeds, **keys):
    rooms = (room(seed=seed, metres=5, **keys) for seed in seeds)
    return np.array([network.range("tag", "anchor").distance - 5 for network in rooms])


def test_modules_differ_by_two_offsets_and_two_ripples():
    errors = errors_of_modules(range(500), radio="dw1000-module")
    errors -= errors_of_modules(range(500), radio="dw1000")
    assert errors.std() == pytest.approx(math.sqrt(2 * (0.05**2 + 0.035**2)), rel=0.1)
    assert abs(errors.mean()) < 0.015


@BOTH_WAYS
def test_a_modules_own_delay_replaces_its_offset_and_leaves_two_harmonics(frames):
    def error(radio, heading):
        tag = {"radio": radio, "antenna_delay_s": 0, "heading_deg": heading}
        return room(5, tag, radio="dw1000").range("tag", "anchor", 0.1, frames=frames).distance

    errors = [error("dw1000-module", turn) - error("dw1000", turn) for turn in range(0, 360, 45)]
    amplitudes = np.abs(np.fft.rfft(errors)) / 4
    assert amplitudes == pytest.approx([0, 0.035, 0.035, 0, 0], abs=1e-3 if frames else 1e-5)
