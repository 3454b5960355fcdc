"""What a node's clock reads. At true time t that is

    offset + (1 + ppm / 10⁶) t + wander / 10⁶ × ∫ W(t) dt

where W is a random walk whose deviation is 1 after a second. Any time of the walk is reached at
once, by halving a span that holds all times, and drawing each middle given its two ends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._base import random
from .._base.kinds import exact

_SPAN = 2.0**24  # seconds
_HALVINGS = 36  # down to 0.24 ms, within which a cubic stands for the integral


class LinearClock(NamedTuple):
    """A clock that keeps its pace.

    Near some time, a clock reads `offset` + `pace` × the true time.
    """

    offset: Fraction
    pace: Fraction

    def reading(self, time: Fraction) -> Fraction:
        return self.offset + self.pace * time

    def time_of(self, reading: Fraction) -> Fraction:
        return (reading - self.offset) / self.pace


@dataclass(frozen=True)
class NodeClock:
    """A node's clock: its error in ppm, its reading at time 0, and its wander in ppm."""

    ppm: float = 0.0
    offset_s: float = 0.0
    wander_ppm: float = 0.0
    key: int = 0

    @cached_property
    def steady(self) -> LinearClock:
        """Without its wander."""
        return LinearClock(exact(self.offset_s), 1 + exact(self.ppm) / 10**6)

    def near(self, time: float) -> LinearClock:
        if not self.wander_ppm:
            return self.steady
        seconds, share = map(Fraction, self._wander(time))
        return LinearClock(
            self.steady.offset + seconds - share * Fraction(time), self.steady.pace + share
        )

    def when_it_reads(self, reading: Fraction) -> LinearClock:
        """The line at the true time of a reading, by Newton's method."""
        line = self.steady
        for _ in range(4 if self.wander_ppm else 0):
            line = self.near(float(line.time_of(reading)))
        return line

    def pace(self, time: float) -> float:
        return 1 + self.ppm / 1e6 + self._wander(time)[1]

    def elapsed(self, since: float, seconds: float) -> float:
        """What the clock counts in `seconds` of true time. It keeps its precision at any time."""
        wandered = self._wander(since + seconds)[0] - self._wander(since)[0]
        return seconds * (1 + self.ppm / 1e6) + wandered

    def true_seconds(self, since: float, counted: float) -> float:
        """The inverse of `elapsed`."""
        seconds = counted / (1 + self.ppm / 1e6)
        for _ in range(2 if self.wander_ppm else 0):
            seconds += (counted - self.elapsed(since, seconds)) / self.pace(since + seconds)
        return seconds

    def _wander(self, time: float) -> tuple[float, float]:
        """What the wander has added to the reading and to the pace."""
        if not self.wander_ppm:
            return 0.0, 0.0
        integral, value = _walk(self.key, min(max(time, 0.0), _SPAN - 1))
        return integral * self.wander_ppm / 1e6, value * self.wander_ppm / 1e6


@lru_cache(64)
def _walk(key: int, time: float) -> tuple[float, float]:
    """The integral X and the value W.

    Given both at the ends of a span h, the middle's are independent and normal:

        X: mean (X0 + X1) / 2 + h (W0 - W1) / 8,       variance h³ / 192
        W: mean 3 (X1 - X0) / 2h - (W0 + W1) / 4,      variance h / 16
    """
    cell = int(time / _SPAN * 2**_HALVINGS) + 2**_HALVINGS
    spans = np.append(0, cell >> np.arange(_HALVINGS, 0, -1))  # numbered as in a heap
    draws = random.normal(random.words(key, 2 * spans[:, None] + [0, 1])).tolist()
    (x_draw, w_draw), start, width = draws[0], 0.0, _SPAN
    x0, w0, w1 = 0.0, 0.0, math.sqrt(width) * w_draw
    x1 = width * w1 / 2 + math.sqrt(width**3 / 12) * x_draw
    for x_draw, w_draw in draws[1:]:
        x = (x0 + x1) / 2 + width * (w0 - w1) / 8 + math.sqrt(width**3 / 192) * x_draw
        w = 1.5 * (x1 - x0) / width - (w0 + w1) / 4 + math.sqrt(width / 16) * w_draw
        width /= 2
        if time < start + width:
            x1, w1 = x, w
        else:
            x0, w0, start = x, w, start + width
    share, mean = (time - start) / width, (x1 - x0) / width
    square, cube = 3 * mean - 2 * w0 - w1, w0 + w1 - 2 * mean  # Hermite's coefficients
    integral = x0 + width * share * (w0 + share * (square + share * cube))
    return integral, w0 + share * (2 * square + 3 * share * cube)
