"""A link's state at a time is one thing, however it is reached, and is reached at one cost."""

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._fading.process import Pace
from gnuradio.uwbchan._fading.redraw import Redraw
from gnuradio.uwbchan._models.awgn import Awgn
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import assert_same, calls_in, signal


def logged_walk(rows):
    """At 100 rows a second, round a circle at 1 m/s."""
    times = np.arange(rows) / 100
    return np.c_[times, 4 + np.cos(times), np.sin(times)]


def room(rows=3000, events=()):
    nodes = {
        "a": {"position": [0, 0]},
        "b": {"route": logged_walk(rows)},
        "c": {"position": [0, 3]},
    }
    return {"model": "lab-fs", "nodes": nodes, "events": list(events)}


EVENTS = [
    *({"time_s": n / 10, "gain_db": -n % 7, "ramp_s": 0.03} for n in range(100)),
    *(
        {"time_s": 1 + n, "node": "a", "position": [n / 9, 0], "ramp_s": n % 2 / 2}
        for n in range(9)
    ),
]


@settings(max_examples=8)
@given(st.lists(st.floats(0, 31), min_size=2, max_size=5))
def test_the_state_at_a_time_does_not_depend_on_what_was_asked_before(times):
    used, new = (uwbchan.Network(room(events=EVENTS), 1e6) for _ in range(2))
    for time in times[:-1]:
        used.taps("a", "b", time)
        used.send("b", signal(50), time)
    last = times[-1]
    assert np.array_equal(used.taps("a", "b", last), new.taps("a", "b", last))
    one, other = (network.send("b", signal(50), last)["a"].samples for network in (used, new))
    assert np.array_equal(one, other)


def test_asking_for_the_truth_leaves_the_streams_as_they_are():
    asked, left = (uwbchan.Network(room(events=EVENTS), 2e3) for _ in range(2))
    for step in range(12):
        asked.taps("a", "b", 11 - step)
        assert np.array_equal(asked.process(signal(3, 500)), left.process(signal(3, 500)))


def test_a_walk_along_thousands_of_turns_has_gone_the_length_of_its_route():
    route = logged_walk(3000)
    metres = np.linalg.norm(np.diff(route[:2501, 1:], axis=0), axis=1).sum()
    line = [[0, 0, -metres], [25, 0, 0]] + route[2500] * [0, 1, 1]
    straight = room()
    straight["nodes"]["b"]["route"] = line
    assert_same(*(uwbchan.Network(each, 1e6).taps("a", "b", 25) for each in (room(), straight)))


def test_going_back_and_forth_costs_the_same_among_few_events_and_many():
    def work(count):
        events = [{"time_s": n / 1000, "first_path_db": -n % 7} for n in range(count)]
        network = uwbchan.Network(room(3, events), 1e6)
        network.settings(["a", "b"], at=count)
        times = np.random.default_rng(0).uniform(0, count / 1000, 100)
        return calls_in(lambda: [network.settings(["a", "b"], at=time) for time in times])

    assert work(3000) < 1.5 * work(300)


def test_a_model_can_bring_its_own_process_in_time():
    class Blinking(Redraw):
        """On for one update and off for the next, ten times a second."""

        def __init__(self, pair):
            super().__init__(pair)
            self.pace = Pace(a_second=10)

        def batches(self, first, count):
            for index in range(first, first + count):
                (rays,) = super().batches(index, 1)
                rays.gains[:] = index % 2
                yield rays

    class Beacon(Awgn):
        def process(self, pair):
            return Blinking(pair)

    y = uwbchan.Channel(Beacon("beacon", "a beacon"), 1e4).process(np.ones(4000))
    assert y[500::1000] == pytest.approx([0, 1, 0, 1], abs=1e-6)
