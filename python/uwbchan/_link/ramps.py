"""Settings on their way from one value to another."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .plan import Plan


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

    def along(self, samples: Sequence[int]) -> list[float]:
        return [self.at(sample) for sample in samples]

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
        """The `named` values stop where they are, and head for the plan's."""
        for name in set(named) & set(self._names):
            now, target = self.at(name, sample), getattr(plan, name)
            self.running.pop(name, None)
            if ramp_samples and now is not None and target is not None:
                self.running[name] = Ramp(sample, sample + ramp_samples, now, target)
        self._plan = plan

    def of(self, name: str) -> Ramp:
        """A value that stands has a ramp that is over."""
        value = getattr(self._plan, name)
        return self.running.get(name) or Ramp(-1, 0, value, value)

    def at(self, name: str, sample: int) -> float:
        ramp = self.running.get(name)
        return ramp.at(sample) if ramp else getattr(self._plan, name)
