"""A block's overview for a monitor, with the levels at its ports.

Measuring every sample would cost a fast block a fifth of its speed. So the meters rest once they
are full. An ask wakes them, and the block's own thread looks up the moment at which they fill.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from .._base.rays import Array
from .._channel.overview import Ends, Moment
from .._measuring.power_meter import PowerMeter, level_counters

_FULL = 2**16  # samples
_SECONDS_TO_FILL = 0.1

Ports = Sequence[Array] | Mapping[int, Array]


class _Watch(NamedTuple):
    """The two ports that a monitor has asked for, and their meters, by side."""

    ports: dict[str, int]
    meters: dict[str, PowerMeter]


class BlockLevels:
    """The block holds `lock` while it passes samples and has this `see` them.

    Args:
        moment: Gives the moment at some ends, for levels of so many samples.
        counters: Gives the block's others.
    """

    def __init__(
        self,
        lock: threading.RLock,
        moment: Callable[[Ends, int], Moment],
        counters: Callable[[], dict[str, Any]],
    ) -> None:
        self._lock, self._moment, self._counters = lock, moment, counters
        self._watch, self._is_awake = _Watch({}, {}), False
        self._last_full: dict[str, PowerMeter] = {}
        self._asks: list[tuple[Ends, Future[Moment]]] = []

    def see(self, side: str, ports: Ports, count: int) -> None:
        """The first `count` samples of these ports have passed: the input's, then the output's."""
        if not self._is_awake:
            return
        port, meter = self._watch.ports[side], self._watch.meters[side]
        if isinstance(ports, Sequence) or port in ports:
            meter.add(ports[port][:count])
        if side == "output" and meter.seen >= _FULL:
            self._is_awake = False
            self._answer()

    def overview(self, ends: Ends, samp_rate: float) -> dict[str, Any]:
        answer, ports = Future[Moment](), {"input": ends.sender, "output": ends.receiver}
        with self._lock:
            self._asks.append((ends, answer))
            if ports != self._watch.ports:
                self._moment(ends, 0)  # which begins the trace of their gain
            if self._is_awake and ports == self._watch.ports:  # the stream is slow
                self._answer()
            else:
                meters = {side: PowerMeter(samp_rate) for side in ports}
                self._last_full = self._watch.meters if ports == self._watch.ports else meters
                self._watch, self._is_awake = _Watch(ports, meters), True
        if not wait([answer], _SECONDS_TO_FILL).done:
            with self._lock:
                self._answer()
        return answer.result().overview()

    def _answer(self) -> None:
        meters, counters = self._watch.meters, self._counters()
        meters = meters if meters["output"].count else self._last_full  # between two bursts
        for side, meter in meters.items():
            counters.update(level_counters(side, [meter]))
        while self._asks:
            ends, answer = self._asks.pop()
            moment = self._moment(ends, meters["output"].count)
            answer.set_result(moment._replace(facts={**moment.facts, "counters": counters}))
        for meter in meters.values():
            meter.seen = 0
