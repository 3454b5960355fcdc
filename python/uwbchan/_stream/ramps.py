"""Settings on their way from one value to another."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from .clock import NEVER
from .plan import Plan

# A step in distance or of a body is cross-faded over this many samples, so that it makes no click.
FADE_SAMPLES = 1024
STEPS_A_WAVELENGTH = 32
_MIN_STEP_SAMPLES = 32
# A motion that is faster than any in a room may be cut into no more steps than these, or than one
# of this speed would be. It is then a series of cross-fades.
STEPS_AT_ANY_SPEED, FASTEST = 256, 200.0  # m/s
_MOST_TRUE_STEPS = 2**14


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

    def along(self, samples: Sequence[int]) -> Array:
        since = [float(n - self.start) for n in samples]
        return np.interp(since, [0.0, float(self.end - self.start)], [self.first, self.last])

    def grid(self, sample: int, step: int, count: int) -> list[int]:
        """The ends of up to `count` steps along it, from the one that holds `sample` on."""
        step = max(step, 1)
        start = sample - (sample - self.start) % step
        end = min(start + count * step, self.end)
        return [*range(start, end, step), end]


class Ramps:
    """Some of a plan's values over time."""

    def __init__(self, plan: Plan, names: Collection[str]) -> None:
        self._plan, self._names = plan, names
        self.running: dict[str, Ramp] = {}  # or over, and not yet taken out

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        """Those `named` stop where they are, and head for the plan's values."""
        for name in set(named) & set(self._names):
            now, target = self.at(name, sample), getattr(plan, name)
            self.running.pop(name, None)
            if ramp_samples and now is not None and target is not None:
                self.running[name] = Ramp(sample, sample + ramp_samples, now, target)
        self._plan = plan

    def of(self, name: str) -> Ramp:
        """For a value that stands, one that is over."""
        value = getattr(self._plan, name)
        return self.running.get(name) or Ramp(-1, 0, value, value)

    def at(self, name: str, sample: int) -> float:
        ramp = self.running.get(name)
        return ramp.at(sample) if ramp else getattr(self._plan, name)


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
        start, end = ramp.grid(sample, self._step, 1)
        return Ramp(start, end, ramp.at(start), ramp.at(end))

    def corners(self, sample: int, count: int, reach: float) -> tuple[list[int], list[float]]:
        """The ends of up to `count` stretches from the present one on, and the distances there.

        Unless there is just one, they span at most `reach` metres.
        """
        ramp, stretch = self._ramp, self.stretch(sample)
        if ramp is None or stretch is None:
            return [ramp.end if ramp else 0, NEVER], [self.target] * 2
        if stretch is self._unfinished:
            return [stretch.start, stretch.end], [stretch.first, stretch.last]
        if ramp.slope:
            count = max(1, int(min(count, reach / abs(ramp.slope * self._step))))
        corners = ramp.grid(sample, self._step, count)
        return corners, [ramp.at(n) for n in corners]

    def ramps_at(self, sample: int) -> bool:
        """Whether a ramp is under way, and not just the cross-fade of a step."""
        return self._gradual and self._ramp is not None and sample < self._ramp.end

    def at(self, sample: int) -> float:
        stretch = self.stretch(sample)
        return self.target if stretch is None else stretch.at(sample)

    def move(
        self, sample: int, target: float, samples: int, wavelength: float, samp_rate: float
    ) -> None:
        """Head for `target` from `sample` on: over `samples`, or as a step if that is 0."""
        start, first = sample, self.at(sample)
        stretch, self._unfinished = self.stretch(sample), None
        # Half-way through a cross-fade the taps are those of no one distance, so finish it.
        if stretch is not None and stretch.start < sample >= stretch.end - FADE_SAMPLES:
            start, first, self._unfinished = stretch.end, stretch.last, stretch
        end = max(sample + samples, start + 1) if samples else start + FADE_SAMPLES
        steps = math.ceil(abs(target - first) / wavelength * STEPS_A_WAVELENGTH) if samples else 1
        if steps > min(samples // _MIN_STEP_SAMPLES, _MOST_TRUE_STEPS):
            usual = math.ceil(samples / samp_rate * FASTEST / wavelength * STEPS_A_WAVELENGTH)
            steps = min(steps, max(usual, STEPS_AT_ANY_SPEED))
        self._step = max((end - start) // max(steps, 1), _MIN_STEP_SAMPLES)
        self._ramp = Ramp(start, end, first, target)
        self.target, self._gradual = target, samples > 0
