"""Settings on their way from one value to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._models.base import AMPLITUDE_NEPERS_PER_DB
from .._settings.scenario import RAMPED, Event
from .._settings.settings import Settings
from .level import Level

STEP_DB = 0.025  # across which a straight line follows a gain to 1e-6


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

    def grid_in_db(self, sample: int, count: int) -> list[int]:
        """The `grid` for a ramp of decibels."""
        return self.grid(sample, int(STEP_DB / abs(self.slope)), count)


@dataclass(frozen=True)
class Ramps:
    """Settings over time. `running` has the ramp of each whose latest change was one."""

    settings: Settings
    running: Mapping[str, Ramp] = field(default_factory=dict)

    def after(self, event: Event, settings: Settings) -> Ramps:
        """The values that the event names stop where they are, and head for the new settings'."""
        running = {name: ramp for name, ramp in self.running.items() if name not in settings.idle}
        for name in event.changes.keys() & RAMPED:
            now, target = self.at(name, event.sample), getattr(settings, name)
            running.pop(name, None)
            if event.ramp_samples and now is not None and target is not None:
                running[name] = Ramp(event.sample, event.sample + event.ramp_samples, now, target)
        return Ramps(settings, running)

    def under_way(self, name: str, sample: int) -> Ramp | None:
        ramp = self.running.get(name)
        return ramp if ramp and sample < ramp.end else None

    def at(self, name: str, sample: int) -> float:
        ramp = self.under_way(name, sample)
        return ramp.at(sample) if ramp else getattr(self.settings, name)

    def present(self, sample: int) -> Settings:
        """The effective settings at `sample`, with each ramp as far as it has come."""
        names = [name for name in self.running if self.under_way(name, sample)]
        values = {name: self.at(name, sample) for name in names}
        return self.settings.on_the_way(values) if values else self.settings

    def level(self, name: str, sample: int, sign: int = 1) -> Level:
        """A setting in dB as an amplitude. With a `sign` of -1 it is a loss."""
        if (ramp := self.under_way(name, sample)) is None:
            return Level(10 ** (sign * getattr(self.settings, name) / 20))
        growth = sign * ramp.slope * AMPLITUDE_NEPERS_PER_DB
        return Level(10 ** (sign * ramp.at(sample) / 20), growth, ramp.end)

    def passed(self, sample: int) -> Level:
        """What `attenuation_db` leaves of the signal."""
        return self.level("attenuation_db", sample, -1)

    def gain(self, sample: int) -> Level:
        """`gain_db` less `attenuation_db`."""
        return self.level("gain_db", sample).times(self.passed(sample))
