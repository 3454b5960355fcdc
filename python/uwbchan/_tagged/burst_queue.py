"""The bursts that one node has handed over, on all its antennas. They leave in that order."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import numpy as np

from .._base.awake import awake_seconds
from .._base.kinds import exact
from .._base.log import log
from .._network.bursts import Transmission
from .._room.node import Node
from .collector import Burst, BurstCollector

_GRACE = 0.2  # seconds that one antenna's burst waits for the bursts of the other antennas


class BurstQueue:
    """The bursts that one node has handed over, on all its antennas.

    `owner` names the block or the bridge in the log.

    Attributes:
        free: When the node's last burst ended, on its clock. None once it may count from 0 again.
    """

    def __init__(self, owner: str, node: Node, samp_rate: float, length_key: str) -> None:
        self._owner, self.node, self._samp_rate = owner, node, samp_rate
        check_time = partial(node.check_reading, "tx_time")
        self.collectors = [
            BurstCollector(length_key, self._report, check_time) for _ in range(node.antennas)
        ]
        self.free: Fraction | None = None
        self._idle: set[BurstCollector] = set()  # the antennas that sat the last burst out
        self._dropped = 0

    @property
    def dropped(self) -> int:
        """The samples that were not sent."""
        return self._dropped + sum(collector.dropped for collector in self.collectors)

    @property
    def active(self) -> float:
        return max(collector.active for collector in self.collectors)

    @property
    def has_burst(self) -> bool:
        return any(collector.bursts for collector in self.collectors)

    @property
    def awaits_antenna(self) -> bool:
        """Whether some antenna has a burst, and another can be expected to have one soon."""
        is_expected = any(
            not collector.bursts and (collector.is_open or collector not in self._idle)
            for collector in self.collectors
        )
        return self.has_burst and is_expected and awake_seconds() - self.active < _GRACE

    @property
    def next_burst(self) -> Burst:
        """Of the antenna whose burst is the earliest."""
        firsts = (collector.bursts[0] for collector in self.collectors if collector.bursts)
        return min(firsts, key=lambda burst: burst.time or 0)

    def start_of_next(self, untimed: Fraction) -> Fraction:
        """In true time. A burst with no tx_time starts at `untimed`."""
        at = self.next_burst.time
        return untimed if at is None else self.node.clock.when_it_reads(at).time_of(at)

    def pop(self, untimed: Fraction) -> Transmission:
        """The next burst, with zeros for each antenna that has none of the same time."""
        at = self.next_burst.time
        self._idle = {collector for collector in self.collectors if not collector.bursts}
        rows = {
            antenna: collector.pop().samples
            for antenna, collector in enumerate(self.collectors)
            if collector.bursts and collector.bursts[0].time == at
        }
        burst = np.zeros((self.node.antennas, max(map(len, rows.values()))), np.complex64)
        for antenna, row in rows.items():
            burst[antenna, : row.size] = row
        if at is None:
            at = self.node.clock.near(float(untimed)).reading(untimed)
        return Transmission.of(self.node, burst, at, self._samp_rate)

    def has_sent(self, transmission: Transmission) -> None:
        self.free = transmission.at + transmission.burst.shape[1] / exact(self._samp_rate)

    def drop(self, transmission: Transmission, what: str) -> None:
        self._dropped += transmission.burst.shape[1]
        self._report(what)

    def _report(self, what: str) -> None:
        log.error("node %r: %s dropped %s", self.node.name, self._owner, what)
