"""A link's distance over time, in stretches across which the taps are cross-faded.

While the distance changes, a stretch is a small part of a wavelength. The cross-fades then add up
to true motion, Doppler included. A step is one stretch.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._fading.propagation import MIN_PATH_LOSS_DISTANCE
from .._settings.scenario import NEVER
from .ramps import Ramp

# A step in distance or of a body is cross-faded over this many samples, so that it makes no click.
FADE_SAMPLES = 1024
STEPS_A_WAVELENGTH = 32
_MIN_STEP_SAMPLES = 32
# A motion that is faster than any in a room may be cut into no more steps than these, or than one
# of this speed would be. It is then a series of cross-fades.
STEPS_AT_ANY_SPEED, FASTEST = 256, 200.0  # m/s
_MOST_TRUE_STEPS = 2**14

Distances = Callable[[Sequence[int]], list[float]]  # by sample


class _Leg(NamedTuple):
    """From sample `start` to `end`, in stretches of `step` samples that count from `origin`."""

    start: int
    end: int
    origin: int
    step: int
    metres_a_sample: float  # at most
    distances: Distances

    def corners(self, sample: int, count: int) -> list[int]:
        corners = Ramp(self.origin, self.end, 0, 0).grid(sample, self.step, count)
        corners[0] = max(corners[0], self.start)
        return corners


@dataclass(frozen=True)
class DistanceProfile:
    """A distance in metres that stands at `target`, or is on a leg that ends there."""

    target: float
    _leg: _Leg | None = None
    _is_step: bool = False
    _unfinished: Ramp | None = None  # a cross-fade that must end before the leg starts

    @classmethod
    def along(
        cls, distances: Distances, span: range, speed: float, wavelength: float
    ) -> DistanceProfile:
        """The `distances` of two ends, which pass each other at `speed` metres a sample.

        The stretches lie on a grid of a power of two, so that the links of a room share their cuts.
        """
        longest = min(wavelength / STEPS_A_WAVELENGTH / speed, 2.0**60)
        step = 1 << max(int(longest).bit_length() - 1, 2)
        return cls(
            distances([span.stop])[0], _Leg(span.start, span.stop, 0, step, speed, distances)
        )

    def moves_at(self, sample: int) -> bool:
        return self._leg is not None and sample < self._leg.end

    def ramps_at(self, sample: int) -> bool:
        """Whether a ramp is under way, and not just the cross-fade of a step."""
        return self.moves_at(sample) and not self._is_step

    def corners(self, sample: int, count: int, reach: float) -> tuple[list[int], list[float]]:
        """The ends of up to `count` stretches from the present one on, and the distances there.

        Unless there is just one stretch, they span at most `reach` metres.
        """
        leg, unfinished = self._leg, self._unfinished
        if unfinished is not None and sample < unfinished.end:
            return [unfinished.start, unfinished.end], [unfinished.first, unfinished.last]
        if leg is None or sample >= leg.end:
            return [leg.end if leg else 0, NEVER], [self.target] * 2
        if leg.metres_a_sample:
            count = max(1, int(min(count, reach / (leg.metres_a_sample * leg.step))))
        corners = leg.corners(sample, count)
        return corners, leg.distances(corners)

    def at(self, sample: int) -> float:
        return self._stretch(sample).at(sample) if self.moves_at(sample) else self.target

    def ahead(self, sample: int, share: float) -> Ramp | None:
        """The true distance from `sample` on, while it changes by this share. None at rest."""
        leg = self._leg
        if leg is None or not (self.ramps_at(sample) and leg.metres_a_sample):
            return None
        (here,) = leg.distances([sample])
        samples = share * max(here, MIN_PATH_LOSS_DISTANCE) / leg.metres_a_sample
        end = sample + max(int(min(samples, leg.end - sample)), 1)
        return Ramp(sample, end, here, *leg.distances([end]))

    def farthest(self, sample: int) -> float:
        """The greatest distance from `sample` on, on a leg that goes one way."""
        return max(self.target, self._stretch(sample).first)

    def moved(
        self, target: float, span: range, wavelength: float, samp_rate: float
    ) -> DistanceProfile:
        """Heading for `target` over these samples, or in a step if there are none."""
        sample, samples = span.start, span.stop - span.start
        start, first = sample, self.at(sample)
        stretch, unfinished = self._stretch(sample), None
        # Half-way through a cross-fade the taps are those of no one distance, so finish it.
        if self.moves_at(sample) and stretch.start < sample >= stretch.end - FADE_SAMPLES:
            start, first, unfinished = stretch.end, stretch.last, stretch
        end = max(sample + samples, start + 1) if samples else start + FADE_SAMPLES
        steps = _steps(abs(target - first), samples, wavelength, samp_rate) if samples else 1
        step = max((end - start) // max(steps, 1), _MIN_STEP_SAMPLES)
        ramp = Ramp(start, end, first, target)
        leg = _Leg(start, end, start, step, abs(ramp.slope), ramp.along)
        return DistanceProfile(target, leg, not samples, unfinished)

    def _stretch(self, sample: int) -> Ramp:
        (start, end), (first, last) = self.corners(sample, 1, math.inf)
        return Ramp(start, end, first, last)


def _steps(metres: float, samples: int, wavelength: float, samp_rate: float) -> int:
    steps = math.ceil(metres / wavelength * STEPS_A_WAVELENGTH)
    if steps <= min(samples // _MIN_STEP_SAMPLES, _MOST_TRUE_STEPS):
        return steps
    usual = math.ceil(samples / samp_rate * FASTEST / wavelength * STEPS_A_WAVELENGTH)
    return min(steps, max(usual, STEPS_AT_ANY_SPEED))
