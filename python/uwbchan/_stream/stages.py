"""A link's scene over time: that of one user who turns, or of a room in which people walk."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._base.rays import Array
from .._fading.body import RADIUS
from .._fading.scene import Scene
from .clock import NEVER
from .geometry import Figure
from .plan import Plan
from .ramps import Ramps

BODY = ("body_angle_deg", "body_gap")


class Motion(NamedTuple):
    """From sample `start` to `end`, the ways by the bodies change by about `speed` a sample."""

    start: int
    end: int
    speed: float


class Stage(Protocol):
    @property
    def matters(self) -> bool:
        """Whether the taps depend on it."""

    def motion(self, sample: int) -> Motion: ...

    def scenes(self, samples: Sequence[int], distances: Array) -> Scene: ...


class User:
    """The body of a single link's user, which its settings steer."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._ramps = plan, Ramps(plan, BODY)

    @property
    def matters(self) -> bool:
        return self._plan.body_angle_deg is not None

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        self._plan = plan
        self._ramps.change(plan, named, sample, ramp_samples)

    def motion(self, sample: int) -> Motion:
        angle, gap = map(self._ramps.of, BODY)
        ends = [own.end for own in (angle, gap)]
        turning, reaching = (abs(own.slope) * (sample < own.end) for own in (angle, gap))
        return Motion(
            max([0, *(end for end in ends if end <= sample)]),
            min([NEVER, *(end for end in ends if end > sample)]),
            math.radians(turning) * (RADIUS + max(gap.first, gap.last)) + 2 * reaching,
        )

    def scenes(self, samples: Sequence[int], distances: Array) -> Scene:
        angles, gaps = (self._ramps.of(name).along(samples) for name in BODY)
        return Scene.of_user(distances, angles, gaps, self._plan.recipe.first_path_angle_deg)


class Crowd:
    """Two nodes, and all the bodies in their room.

    Args:
        ends: The nodes, each with its count of antennas.
    """

    def __init__(
        self, ends: Sequence[tuple[Figure, int]], bodies: Sequence[Figure], samp_rate: float
    ) -> None:
        self._ends, self._bodies, self._samp_rate = ends, bodies, samp_rate
        self.matters = bool(bodies) or any(own.headings and count > 1 for own, count in ends)

    def motion(self, sample: int) -> Motion:
        figures, rate = [*(own for own, _ in self._ends), *self._bodies], self._samp_rate
        starts, ends, speeds = zip(*(own.motion(sample, rate) for own in figures), strict=True)
        # The ends' own bodies move with them, and count once.
        others = (v for own, v in zip(figures, speeds, strict=True) if own not in figures[:2])
        speed = max(speeds[:2]) + max(others, default=0)
        return Motion(max(starts), min(ends), speed / rate)

    def scenes(self, samples: Sequence[int], distances: Array | None = None) -> Scene:
        times = np.array(samples, float) / self._samp_rate
        axes = np.empty((times.size, len(self._bodies), 2))
        for number, body in enumerate(self._bodies):
            axes[:, number] = body.axis(times)
        # An array that faces no known way keeps the angles that chance gives it.
        one, other = (
            own.heading(times) if own.headings or count == 1 else None for own, count in self._ends
        )
        ends = np.stack([own.track.at(times) for own, _ in self._ends], axis=1)
        return Scene(ends, axes, (one, other))
