"""Where nodes and people are, which way they face, and how far apart they are, over time."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.rays import Array
from .._fading.body import RADIUS
from .._fading.scene import axis_behind
from .clock import NEVER
from .ramps import STEPS_A_WAVELENGTH, Ramp


@dataclass(frozen=True, eq=False)
class Track:
    """Straight lines between `points`, at rising `times`. Still before and after."""

    times: Array
    points: Array

    def at(self, time: Any) -> Array:
        return np.stack([np.interp(time, self.times, own) for own in self.points.T], axis=-1)

    def velocity(self, time: float) -> Array:
        """From `time` on."""
        leg = int(np.searchsorted(self.times, time, "right"))
        if not 0 < leg < self.times.size:
            return np.zeros(self.points.shape[1])
        return (self.points[leg] - self.points[leg - 1]) / (self.times[leg] - self.times[leg - 1])

    def leg(self, sample: int, samp_rate: float) -> tuple[int, int, float]:
        """The samples at which the line that holds `sample` starts and ends, and its speed."""
        if self.times.size == 1:
            return 0, NEVER, 0.0
        leg = bisect.bisect_right(self.times, sample, key=lambda time: math.ceil(time * samp_rate))
        start, end = (
            math.ceil(self.times[n] * samp_rate) if 0 <= n < self.times.size else beyond
            for n, beyond in ((leg - 1, 0), (leg, NEVER))
        )
        return start, end, math.hypot(*self.velocity(self.times[leg - 1])) if leg else 0.0


@dataclass(frozen=True, eq=False)
class Figure:
    """A node's antenna, or a person's axis.

    Attributes:
        headings: Radians anticlockwise from +x, where they are known.
        gap: For a carried node, metres from its body's surface.
        side: Where on that body it is, in radians from the front.
    """

    track: Track
    headings: Track | None = None
    gap: float | None = None
    side: float = 0.0

    def heading(self, times: Array) -> Array:
        return self.headings.at(times)[..., 0] if self.headings else np.zeros(times.shape)

    def axis(self, times: Array) -> Array:
        """That of its body, from above."""
        if self.gap is None:
            return self.track.at(times)[:, :2]
        return axis_behind(self.track.at(times), self.heading(times) + self.side, self.gap)

    def motion(self, sample: int, samp_rate: float) -> tuple[int, int, float]:
        """As `Track.leg`, with what turning adds to the speed."""
        start, end, speed = self.track.leg(sample, samp_rate)
        if self.headings is None:
            return start, end, speed
        since, until, turning = self.headings.leg(sample, samp_rate)
        # Without a body, that reach stands for the length of an array.
        return max(start, since), min(end, until), speed + turning * (RADIUS + (self.gap or 0))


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
