"""Counts the bursts that have been on the air, and those of them that overlapped."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from fractions import Fraction

from .._network.bursts import Transmission

_REMEMBERED = 4096  # bursts of each node


@dataclass
class _Airtime:
    """The true seconds in which one burst was on the air."""

    start: Fraction
    end: Fraction
    has_collided: bool = False


class Traffic:
    """The bursts that have been on the air.

    Bursts may overlap by `slack` seconds without a collision.

    Attributes:
        latest: The true time by which every burst has ended.
        collisions: By node, its bursts that were on the air together with another node's.
        late: By node, its bursts that came after their time.
    """

    def __init__(self, slack: Fraction) -> None:
        self.slack, self.latest = slack, Fraction(0)
        self.bursts = self.samples = 0
        self.collisions: Counter[str] = Counter()
        self.late: Counter[str] = Counter()
        self._spans: dict[str, deque[_Airtime]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def is_past(self, time: Fraction) -> bool:
        return time < self.latest - self.slack

    def add(self, transmission: Transmission) -> bool:
        """Gives whether the burst collides."""
        sender, new = transmission.node.name, _Airtime(transmission.start, transmission.end)
        for name in self._spans.keys() - {sender} if self.is_past(new.start) else ():
            for old in self._ending_after(name, new.start + self.slack):
                if old.start < new.end - self.slack:
                    self._collide(name, old)
                    self._collide(sender, new)
        self._spans[sender].append(new)
        self.latest = max(self.latest, new.end)
        self.bursts += 1
        self.samples += transmission.burst.shape[1]
        return new.has_collided

    def _ending_after(self, name: str, time: Fraction) -> list[_Airtime]:
        return list(itertools.takewhile(lambda span: span.end > time, reversed(self._spans[name])))

    def _collide(self, name: str, span: _Airtime) -> None:
        if not span.has_collided:
            self.collisions[name] += 1
        span.has_collided = True
