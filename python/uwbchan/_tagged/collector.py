"""Gathers the tagged bursts of one input, and says what it must drop."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.awake import awake_seconds
from .._base.rays import Array
from .._network.bursts import MAX_BURST
from .framing import Framer
from .messages import Tag, read_length, read_time

_GIVE_AN_END = "tag its last with tx_eob, or name its length tag in packet_key"


class Burst(NamedTuple):
    """One antenna's whole burst, and its tx_time if it has one."""

    samples: Array
    time: Fraction | None
    came: float  # by `awake_seconds`


class BurstCollector:
    """Gathers one input's samples into whole bursts.

    `report` is told what was dropped, and why. `check_time` raises ValueError for a bad time.

    Attributes:
        bursts: The whole ones. Another thread may `pop` them.
        active: When samples of a burst last came, by `awake_seconds`.
        dropped: The samples that made no burst.
    """

    def __init__(
        self,
        length_key: str,
        report: Callable[[str], None],
        check_time: Callable[[Fraction], object],
    ) -> None:
        self._report, self._check_time, self._framer = report, check_time, Framer(length_key)
        self._samples_in = self._samples_out = 0  # of `bursts`, each counted by one thread
        self.bursts: deque[Burst] = deque()
        self.active, self.dropped = -math.inf, 0
        self.is_open = False  # a burst has begun, and not ended
        self._parts: list[Array] = []
        self._size, self._is_faulty, self._had_strays = 0, False, False
        self._cure = ""  # if the open burst does not end
        self._time: Fraction | None = None

    @property
    def queued(self) -> int:
        return self._samples_in - self._samples_out

    def pop(self) -> Burst:
        burst = self.bursts.popleft()
        self._samples_out += burst.samples.size
        return burst

    def take(self, samples: Array, tags: list[Tag]) -> None:
        for span in self._framer.spans(samples.size, tags):
            part, samples = samples[: span.size], samples[span.size :]
            if span.opening:
                self._begin(span.opening)
            if span.inside:
                self._add(part)
            else:
                self._drop_strays(part)
            if span.ends:
                self._end()

    def restart(self, why: str) -> None:
        """The input has ended, perhaps in the middle of a burst."""
        self._cut_off(why)
        self._framer.reset()

    def _begin(self, tags: dict[str, Any]) -> None:
        self._cut_off(f"the next began: {self._cure}")
        self.is_open, self._size, self._is_faulty, self._time = True, 0, False, None
        key = self._framer.length_key
        self._cure = f"check its {key}" if key in tags else _GIVE_AN_END
        try:
            if key in tags and (read_length(tags[key]) or math.inf) > MAX_BURST:
                raise ValueError(f"its {key} is no count from 1 to {MAX_BURST}")
            if "tx_time" in tags:
                self._time = read_time("tx_time", tags["tx_time"])
                self._check_time(self._time)
        except ValueError as error:
            self._fail(str(error))

    def _add(self, samples: Array) -> None:
        if self._size + samples.size > MAX_BURST:
            self._fail(f"it has no end within {MAX_BURST} samples: {self._cure}")
        if self._is_faulty:
            self.dropped += samples.size
        else:
            self._parts.append(samples.copy())
        self._size, self.active = self._size + samples.size, awake_seconds()

    def _end(self) -> None:
        if self._parts:
            self._samples_in += self._size
            self.bursts.append(Burst(np.concatenate(self._parts), self._time, self.active))
        self.is_open, self._parts = False, []

    def _cut_off(self, why: str) -> None:
        if self.is_open:
            self._fail(f"it had {self._size} samples and no end when {why}")
        self.is_open = False

    def _fail(self, fault: str) -> None:
        """The rest of the burst is then dropped as it comes."""
        if not self._is_faulty:
            self.dropped += self._size
            self._report(f"a burst: {fault}")
        self._parts, self._is_faulty = [], True

    def _drop_strays(self, samples: Array) -> None:
        if not samples.any():  # a null source is a good input for a node that only listens
            return
        self.dropped += samples.size
        if not self._had_strays:
            key = self._framer.length_key
            self._report(
                "samples outside any burst. Unless they are just a filter's lead-in, give each "
                f"burst {key}, or tx_sob and tx_eob, or name its length tag in packet_key"
            )
        self._had_strays = True
