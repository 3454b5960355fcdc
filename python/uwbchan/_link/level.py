"""Amplitudes that grow or fall by so many dB a sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._settings.scenario import NEVER


class Level(NamedTuple):
    """`value` at the sample that it was asked for, and `growth` nepers more at each until `end`."""

    value: float = 1.0
    growth: float = 0.0
    end: int = NEVER

    def times(self, other: Level) -> Level:
        end = min(self.end, other.end)
        return Level(self.value * other.value, self.growth + other.growth, end)

    def over(self, other: Level) -> Level:
        """It is 0 where the other is."""
        return self.times(Level(other.value and 1 / other.value, -other.growth, other.end))

    def after(self, samples: int) -> Level:
        if not self.growth:
            return self
        return self._replace(value=self.value * math.exp(self.growth * samples))

    def until(self, end: int) -> Level:
        return self if self.end <= end else self._replace(end=end)


UNITY = Level()


def strongest(levels: Sequence[Level], sample: int) -> Level:
    """Of levels at `sample`. It ends where any of them does, or where another overtakes it."""
    best = max(levels)
    end = min(level.end for level in levels)
    for level in levels:
        if level.value and level.growth > best.growth:
            samples = math.log(best.value / level.value) / (level.growth - best.growth)
            end = min(end, sample + int(min(samples, NEVER)) + 1)
    return best.until(end)
