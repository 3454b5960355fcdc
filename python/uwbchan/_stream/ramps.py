"""Settings on their way from one value to another."""

from __future__ import annotations

import math
from typing import NamedTuple

# A step in distance is cross-faded over this many samples, so that it makes no click.
FADE_SAMPLES = 1024
_STEPS_A_WAVELENGTH = 32
_MIN_STEP_SAMPLES = 32


class Ramp(NamedTuple):
    """A straight line from `first` at sample `start` to `last` at sample `end`."""

    start: int
    end: int
    first: float
    last: float

    @property
    def slope(self) -> float:
        return (self.last - self.first) / (self.end - self.start)

    def at(self, sample: int) -> float:
        progress = min(max((sample - self.start) / (self.end - self.start), 0), 1)
        return self.first * (1 - progress) + self.last * progress


class Route:
    """The distance over time, in stretches across which the taps are cross-faded.

    On a ramp the stretches are a small part of a wavelength, so the cross-fades add up to true
    motion, Doppler included. A step is one stretch.
    """

    def __init__(self, distance: float) -> None:
        self.target = distance
        self._ramp: Ramp | None = None
        self._step, self._gradual = 1, False
        self._unfinished: Ramp | None = None

    def stretch(self, sample: int) -> Ramp | None:
        """The stretch that holds `sample`, or None once the target is reached."""
        if self._unfinished is not None and sample < self._unfinished.end:
            return self._unfinished
        ramp = self._ramp
        if ramp is None or sample >= ramp.end:
            return None
        start = sample - (sample - ramp.start) % self._step
        end = min(start + self._step, ramp.end)
        return Ramp(start, end, ramp.at(start), ramp.at(end))

    @property
    def arrival(self) -> int:
        """The sample at which the target is reached."""
        return 0 if self._ramp is None else self._ramp.end

    def ramps_at(self, sample: int) -> bool:
        """Whether a ramp is under way, and not just the cross-fade of a step."""
        return self._gradual and self._ramp is not None and sample < self._ramp.end

    def at(self, sample: int) -> float:
        stretch = self.stretch(sample)
        return self.target if stretch is None else stretch.at(sample)

    def move(self, sample: int, target: float, samples: int, wavelength: float) -> None:
        """Head for `target` from `sample` on: over `samples`, or as a step if that is 0."""
        start, first = sample, self.at(sample)
        stretch, self._unfinished = self.stretch(sample), None
        # Half-way through a cross-fade the taps are those of no one distance, so finish it.
        if stretch is not None and stretch.start < sample >= stretch.end - FADE_SAMPLES:
            start, first, self._unfinished = stretch.end, stretch.last, stretch
        end = max(sample + samples, start + 1) if samples else start + FADE_SAMPLES
        steps = math.ceil(abs(target - first) / wavelength * _STEPS_A_WAVELENGTH) if samples else 1
        self._step = max((end - start) // max(steps, 1), _MIN_STEP_SAMPLES)
        self._ramp = Ramp(start, end, first, target)
        self.target, self._gradual = target, samples > 0
