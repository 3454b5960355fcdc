"""Whether a step's time and memory stay flat as moves pile up, and as a route grows."""

from __future__ import annotations

import gc
import itertools
import math
import statistics
import time
import tracemalloc
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._experiments.range_log import RangeLog
from gnuradio.uwbchan._room.room import Room
from gnuradio.uwbchan._tagged.messages import Tag, time_value
from gnuradio.uwbchan._tagged.router import BurstRouter
from races import repeat

RATE = 998.4e6
STEPS = 50  # in each measurement
MOST_GROWTH = 1.5
LONG_RUN = 512  # steps, over which a block forgets its past several times
MOST_KEPT = 100  # bytes a step, which at 100 Hz is 36 MB an hour

Step = Callable[[], object]


def room(tag: dict[str, Any], **keys: Any) -> dict[str, Any]:
    nodes = {"anchor": {"position": [0, 0, 2]}, "tag": tag}
    return {"nodes": nodes, "model": "lab-fs", "room_volume": 150, "radio": "dw1000", **keys}


def move(step: int) -> dict[str, Any]:
    """One of ten a second, round a circle."""
    position = [4 + math.cos(step / 10), math.sin(step / 10), 1]
    return {"node": "tag", "position": position, "ramp_s": 0.1}


def after(count: int, step: Callable[[int], object]) -> Step:
    """The step that follows so many."""
    numbers = itertools.count()
    repeat(count, next_step := lambda: step(next(numbers)))
    return next_step


def robot(moves: int, **keys: Any) -> Step:
    network = uwbchan.Network(room({"position": [5, 0, 1]}, **keys), RATE)

    def step(number: int) -> None:
        network.configure(time_s=number / 10, **move(number))
        network.range("tag", "anchor", number / 10)

    return after(moves, step)


def timed_bursts(moves: int) -> Step:
    """As `bridge --bursts` and the block pass them, with a move for now before each."""
    network = uwbchan.network_cc(room({"position": [5, 0, 1]}), RATE, bursts=True)
    router, burst = BurstRouter("bench", network, lambda *heard: None, "len"), np.ones(500, "c8")

    def step(number: int) -> None:
        network.configure(**move(number))
        values = {"len": pmt.from_long(burst.size), "tx_time": time_value(Fraction(number, 10))}
        router.take(1, burst, [Tag(0, pmt.intern(k), v, pmt.PMT_F) for k, v in values.items()])
        if not router.send_next():
            raise RuntimeError("the burst was not sent")

    return after(moves, step)


def streams(moves: int) -> Step:
    """As a block or a bridge runs a room in lock step, with a tracker's move before each call."""
    block = uwbchan.network_cc({"nodes": room({"position": [5, 0, 1]})["nodes"]}, 1e4)
    sent, heard = np.ones((2, 2, 1000), np.complex64)

    def step(number: int) -> None:
        block.configure(**move(number))
        block.work(list(sent), list(heard))

    return after(moves, step)


def logged(moves: int) -> Step:
    """A page of `uwbchan ranges`, of one row, for a file with a move before each row."""
    count = moves + 10 * STEPS
    events = [{"time_s": number / 10, **move(number)} for number in range(count)]
    file = Room(room({"position": [5, 0, 1]}, events=events), RATE, {})
    how = ("double", 1e-3, False, False, False)
    log = RangeLog(file, hrp.Config(channel=3), 10, count, range(1), *how)
    return after(moves, lambda number: log.write((0, range(number, number + 1))))


def circle(rows: int, radius: float) -> np.ndarray:
    times = np.arange(rows) / 100
    return np.transpose([times, 4 + radius * np.cos(times), radius * np.sin(times)])


def on_a_route(rows: int) -> Step:
    network = uwbchan.Network(room({"route": circle(rows, 1)}), RATE)
    return after(1, lambda number: network.range("tag", "anchor", rows / 100 - 60 + number / 10))


def beside_a_person(rows: int) -> Step:
    return robot(1, people={"visitor": {"route": circle(rows, 2)}})


def seconds_of(step: Step) -> float:
    start = time.perf_counter()
    repeat(STEPS, step)
    return (time.perf_counter() - start) / STEPS


def bytes_of(step: Step) -> float:
    """The most that the steps hold at once, beyond what was held before."""
    tracemalloc.start()
    repeat(STEPS, step)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def bytes_kept(begin: Callable[[], Step]) -> float:
    """By each step for good: how the least that is held rises from one long run to the next."""

    def least_held() -> int:
        held = []
        for _ in range(LONG_RUN // 16):
            repeat(16, step)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
        return min(held)

    tracemalloc.start()
    step = begin()  # so that what a full cache replaces was traced too
    early, late = least_held(), least_held()
    tracemalloc.stop()
    return (late - early) / LONG_RUN


def keeps_nothing() -> bool:
    """A `Network` answers for any time, so only what runs by itself can forget."""
    leak: list[bytes] = []
    if bytes_kept(lambda: lambda: leak.append(bytes(2 * MOST_KEPT))) < MOST_KEPT:
        raise RuntimeError("the measurement does not see a leak")
    print(f"Bytes kept for each live move, with a target of under {MOST_KEPT}")
    kept = {
        "a block's streams": bytes_kept(lambda: streams(600)),
        "a block's timed bursts": bytes_kept(lambda: timed_bursts(4200)),
    }
    for name, size in kept.items():
        print(f"  {name:<50}{size:.0f}")
    return max(kept.values()) < MOST_KEPT


def stays_flat() -> bool:
    cases = {
        "a move and a range, after 300 moves; 3000": map(robot, (300, 3000)),
        "a move and a timed burst, after 300 moves; 3000": map(timed_bursts, (300, 3000)),
        "a row of `ranges`, after 300 moves; 3000": map(logged, (300, 3000)),
        "a range on a route of 10^4 rows; 10^6": map(on_a_route, (10**4, 10**6)),
        "a move and a range beside a person on such routes": map(beside_a_person, (10**4, 10**6)),
    }
    print(f"Growth, with a target of under {MOST_GROWTH} for each ratio")
    met = True
    for name, (small, large) in cases.items():
        pairs = [(seconds_of(small), seconds_of(large)) for _ in range(7)]
        early, late = (1e3 * statistics.median(column) for column in zip(*pairs, strict=True))
        slower = statistics.median(other / one for one, other in pairs)
        larger = bytes_of(large) / bytes_of(small)
        print(f"  {name:<50}{early:.2f}; {late:.2f} ms: time {slower:.2f}, peak {larger:.2f}")
        met &= max(slower, larger) < MOST_GROWTH
    return keeps_nothing() and met
