"""Takes samples through a stream together with their tags, and obeys the tags that steer it."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from .._base.kinds import exact
from .._base.log import log
from .._base.rays import Array
from .._channel.settings import Settings
from .._stream.stream import Stream
from .messages import read_time

_MAX_GAP_SECONDS = 1e6


class Tag(NamedTuple):
    """`item` counts from the start of one call's samples. The rest are PMTs."""

    item: int
    key: Any
    value: Any
    source: Any


class TagCarrier:
    """`obey` gets the value of each uwb_cmd tag, and `announce` each new response and its item."""

    def __init__(
        self,
        name: str,
        stream: Stream,
        settings: Callable[[], Settings],
        obey: Callable[[Any], None],
        announce: Callable[[int, int], None],
    ) -> None:
        self._name, self._stream, self._settings, self._obey = name, stream, settings, obey
        stream.on_response = lambda index: announce(index, stream.position - self._window_position)
        # Tags wait here, by a count of samples that goes on through restarts. GNU Radio's own
        # sample delay would do for a fixed graph, but is forgotten when one is rewired.
        self._waiting: list[tuple[int, int, Callable[[Tag, int], None], Tag]] = []
        self._order = itertools.count()
        self._passed = 0
        self._window_position: int = 0  # the stream's position at item 0 of this call's buffers
        self._packet_start = -1
        self._time_anchor: tuple[Fraction, int, float] | None = None
        self._leaving: list[Tag] = []

    def work(self, inputs: list[Array], outputs: list[Array], tags: list[Tag]) -> list[Tag]:
        """Fill the outputs, and give their tags."""
        count, done, stream = len(outputs[0]), 0, self._stream
        for tag in tags:
            self._queue(self._passed + tag.item, self._arrive, tag)
        self._window_position, self._leaving = stream.position, []
        while self._waiting and self._waiting[0][0] < self._passed + count:
            due, _, action, tag = heapq.heappop(self._waiting)
            stream.run(inputs, outputs, done, due - self._passed)
            done = due - self._passed
            action(tag, due)
            self._window_position = stream.position - done
        stream.run(inputs, outputs, done, count)
        self._passed += count
        return self._leaving

    def _queue(self, due: int, action: Callable[[Tag, int], None], tag: Tag) -> None:
        heapq.heappush(self._waiting, (due, next(self._order), action, tag))

    def _arrive(self, tag: Tag, now: int) -> None:
        key = str(tag.key)
        if key == "uwb_cmd":
            self._obey(tag.value)
        elif key == "rx_time" and self._settings().follow_rx_time:
            self._follow(tag.value)
        self._queue(now + self._stream.delay, self._depart, tag)

    def _depart(self, tag: Tag, now: int) -> None:
        self._leaving.append(tag._replace(item=now - self._passed))
        packet_key = self._settings().packet_key
        if packet_key and str(tag.key) == packet_key and now != self._packet_start:
            self._packet_start = now
            self._stream.redraw()

    def _follow(self, value: Any) -> None:
        try:
            time = read_time(value)
        except ValueError as error:
            log.error("%s ignored a tag: %s", self._name, error)
            return
        stream, samp_rate = self._stream, self._settings().samp_rate
        if self._time_anchor is not None and self._time_anchor[2] == samp_rate:
            since, position, _ = self._time_anchor
            lost = round((time - since) * exact(samp_rate)) - (stream.position - position)
            if 0 <= lost <= _MAX_GAP_SECONDS * samp_rate:
                stream.lose(lost)
                return
            if lost < -1 or lost > 0:  # one sample early is a rounded time stamp
                log.warning("%s: rx_time jumped by %d samples; taken as a reset", self._name, lost)
        self._time_anchor = (time, stream.position, samp_rate)
