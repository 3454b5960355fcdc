"""Events that are added one by one, and ramps that no room could follow."""

from functools import partial

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._settings.event_queue import EventQueue
from gnuradio.uwbchan._settings.scenario import Event, rehearse
from gnuradio.uwbchan._settings.settings import Settings
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import assert_same, calls_in

VALUES = {
    "snr_db": [None, 3],
    "noise_voltage": [0, 1],
    "path_loss": [False, True],
    "distance": [None, 0, 5],
    "dynamics": ["redraw", "walk"],
    "coherence_time": [0, 1],
    "center_freq": [0, 1e8, 4e9],
    "body_angle_deg": [None, 9],
    "spacing": [None, 0.1],
    "first_path_angle_deg": [None, 9],
    "gain_db": [0, 1],
}
CHANGES = st.lists(st.sampled_from([(k, v) for k in VALUES for v in VALUES[k]]), max_size=2)


def passes(check, *arguments):
    try:
        check(*arguments)
    except ValueError:
        return False
    return True


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 5), CHANGES, st.integers(0, 1)), min_size=15, max_size=25))
def test_an_event_is_refused_just_when_playing_them_all_would_fail(entries):
    queue, taken, first = EventQueue(), [], Settings("awgn", 1e6)
    for event in (Event(sample, dict(changes), ramp, False) for sample, changes, ramp in entries):
        wanted = sorted([*taken, event], key=lambda own: own.sample)
        works = passes(queue.check, event, first)
        assert works == passes(rehearse, wanted, first)
        if works:
            queue.add(event)
            taken = wanted
    assert queue.between() == taken


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", ["gain_db", "first_path_db", "noise_voltage"])
def test_the_work_for_an_event_does_not_grow_with_those_that_wait(order, name):
    nodes = {"a": {"position": [0, 0]}, "b": {"position": [1, 0]}}
    network = uwbchan.Network({"nodes": nodes}, 1e6)
    steps = [partial(network.configure, time_s=n + 1, **{name: n % 9}) for n in range(300)[::order]]
    work = list(map(calls_in, steps))
    assert sum(work[-20:]) < 1.05 * sum(work[10:30])


@pytest.mark.parametrize("rate", [20e6, 499.2e6])
def test_a_ramp_that_nothing_could_follow_is_a_few_cross_fades(folder, rate):
    with open("s.yaml", "w") as file:
        file.write("{version: 1, events: [{time_s: 0, distance: 0, ramp_s: 0.001}]}")
    x = np.ones(round(rate * 1.1e-3))
    far, near = (
        uwbchan.Channel("lab-fs", rate, distance=d, scenario="s.yaml") for d in (1000, 100)
    )
    y = []
    assert calls_in(lambda: y.extend(far.process(x))) < 1.5 * calls_in(lambda: near.process(x))
    assert_same(y[-99:], uwbchan.Channel("lab-fs", rate).process(x)[-99:])
