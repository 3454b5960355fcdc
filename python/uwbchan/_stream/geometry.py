"""Where nodes are, and how far apart, over time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.rays import Array
from .ramps import STEPS_A_WAVELENGTH, Ramp


@dataclass(frozen=True, eq=False)
class Track:
    """Straight lines between `points` in metres, at rising `times`. Still before and after."""

    times: Array
    points: Array

    def at(self, time: Any) -> Array:
        return np.stack([np.interp(time, self.times, own) for own in self.points.T], axis=-1)

    def velocity(self, time: float) -> Array:
        """From `time` on."""
        leg = int(np.searchsorted(self.times, time, "right"))
        if not 0 < leg < self.times.size:
            return np.zeros(3)
        return (self.points[leg] - self.points[leg - 1]) / (self.times[leg] - self.times[leg - 1])


def distance(one: Track, other: Track, time: Any) -> Any:
    return np.linalg.norm(one.at(time) - other.at(time), axis=-1)


class Passing:
    """As a `Route`, for two nodes on straight lines from sample `start` to `end`.

    Its stretches lie on a grid of a power of two, so that the links of a room share their cuts.
    """

    def __init__(
        self,
        tracks: tuple[Track, Track],
        span: range,
        speed: float,
        samp_rate: float,
        wavelength: float,
    ) -> None:
        self._tracks, self._span, self._samp_rate = tracks, span, samp_rate
        self._metres_a_sample = speed / samp_rate
        longest = min(wavelength / STEPS_A_WAVELENGTH / self._metres_a_sample, 2.0**60)
        self._step = 1 << max(int(longest).bit_length() - 1, 2)

    def corners(self, sample: int, count: int, reach: float) -> tuple[list[int], list[float]]:
        count = max(1, int(min(count, reach / (self._metres_a_sample * self._step))))
        corners = Ramp(0, self._span.stop, 0, 0).grid(sample, self._step, count)
        corners[0] = max(corners[0], self._span.start)
        return corners, distance(*self._tracks, np.array(corners) / self._samp_rate).tolist()
