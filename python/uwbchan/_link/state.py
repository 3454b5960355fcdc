"""All there is to know about a link, from one event or turn to the next."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from .._base.kinds import exact
from .._fading.config import FadingConfig
from .._fading.process import Pace
from .._fading.responses import Responses
from .._settings.scenario import Event
from .._settings.settings import Settings
from .geometry import LinkGeometry
from .odometer import Odometer, Turn
from .phase import PhaseAccumulator
from .ramps import Ramp, Ramps
from .segment import Segment

_FEW_TURNS = 32  # after an event, which are followed in exact arithmetic


@dataclass(frozen=True, eq=False)
class LinkState:
    """A link from sample `start` on. A turn is a time at which one of its ends changes velocity.

    Attributes:
        clock: Its whole part is the number of the response that holds.
        settled: The sample at which the last of its ramps ends.
        is_jump, is_redraw: Whether it begins with a jump of a body or an end, or with a redraw.
    """

    start: int
    ramps: Ramps
    geometry: LinkGeometry
    fading: FadingConfig
    pace: Pace
    clock: PhaseAccumulator
    settled: int = 0
    is_jump: bool = False
    is_redraw: bool = False

    @classmethod
    def at_the_start(
        cls, settings: Settings, geometry: LinkGeometry, responses: Responses
    ) -> LinkState:
        clock = PhaseAccumulator(_step(settings, responses.fading, responses.pace))
        return cls(0, Ramps(settings), geometry, responses.fading, responses.pace, clock)

    @property
    def settings(self) -> Settings:
        """A setting that ramps has its last value here."""
        return self.ramps.settings

    @property
    def first_path(self) -> Ramp | None:
        """The latest ramp of `first_path_db`, if it changed anything."""
        ramp = self.ramps.running.get("first_path_db")
        return ramp if ramp and ramp.slope else None

    def phase(self, sample: int) -> tuple[int, float]:
        """The response at `sample`, and how far `sample` is towards the next response."""
        index = self.clock.response(sample)
        return index, self.clock.progress(sample, index)

    def fading_at(self, sample: int) -> FadingConfig:
        if (ramp := self.first_path) is None:
            return self.fading
        return replace(self.fading, first_path_db=ramp.at(sample))

    def with_gain(self, segment: Segment, sample: int) -> Segment:
        """With `gain_db` in its taps. While that ramps, only the part round `sample`."""
        ramp = self.ramps.running.get("gain_db")
        if ramp is None or sample >= ramp.end or not ramp.slope:
            return segment.times(10 ** (self.settings.gain_db / 20))
        start, end = ramp.grid_in_db(sample, 1)
        start, end = max(start, segment.start), min(end, segment.end)
        first, last = (segment.taps_at(n) * self.ramps.gain(n) for n in (start, end))
        slope = (last - first) / float(end - start)
        return Segment(segment.response, start, end, segment.gap, first, slope)

    def after(
        self,
        event: Event,
        settings: Settings,
        geometry: LinkGeometry,
        jump: float | None,
        responses: Responses,
    ) -> LinkState:
        """With what the event has made of the rest. `jump` is as `LinkGeometry.after` gives it."""
        sample, fading, pace = event.sample, responses.fading, responses.pace
        clock = self.clock.with_step(_step(settings, fading, pace), sample)
        if fading.model.is_traced and fading.model is not self.fading.model:
            clock = PhaseAccumulator(clock.step)  # its times are the stream's, whenever it comes
        if jump and geometry.walking_speed is not None:
            clock = clock.advanced(Fraction(jump) * pace.a_metre, sample)
        if event.redraw:  # an independent response, with a whole period ahead of it
            index = clock.response(sample) + responses.stride
            clock = PhaseAccumulator(clock.step, sample, Fraction(index))
        settled = max(self.settled, sample + event.ramp_samples)
        ramps = self.ramps.after(event, settings)
        return LinkState(
            sample, ramps, geometry, fading, pace, clock, settled, jump is not None, event.redraw
        )

    def at(self, sample: int) -> LinkState:
        """After the turns up to and at `sample`, at a cost that their number does not raise."""
        if sample < self.geometry.next_turn.sample:
            return self
        near = self._after_first_turns
        while len(near) < _FEW_TURNS and (turn := near[-1].geometry.next_turn).sample <= sample:
            near.append(near[-1]._turned(turn))
        state = near[bisect.bisect(near, sample, key=lambda each: each.start) - 1]
        if sample < state.geometry.next_turn.sample:
            return state
        return state._turned(*state._odometer.last_turn(sample))

    @cached_property
    def _after_first_turns(self) -> list[LinkState]:
        return [self._turned(self.geometry.next_turn)]

    @cached_property
    def _odometer(self) -> Odometer:
        geometry = self.geometry
        return Odometer(geometry.ends, geometry.next_turn, geometry.samp_rate)

    def _turned(self, turn: Turn, metres: float | None = None) -> LinkState:
        """After its next turn, or after a later one that lies so many `metres` beyond that."""
        geometry, fading, clock = self.geometry.turned(turn), self.fading, self.clock
        if (speed := geometry.walking_speed) is not None:
            fading = replace(fading, speed=speed)
            if metres is not None:
                since = self.geometry.next_turn.sample
                at_rest = _step(self.settings, replace(fading, speed=0), self.pace)
                clock = clock.with_step(at_rest, since)
                clock = clock.advanced(Fraction(metres) * self.pace.a_metre, since)
        clock = clock.with_step(_step(self.settings, fading, self.pace), turn.sample)
        return LinkState(turn.sample, self.ramps, geometry, fading, self.pace, clock, self.settled)


def _step(settings: Settings, fading: FadingConfig, pace: Pace) -> Fraction:
    """Responses a sample. With a `packet_key`, only a redraw moves on."""
    return Fraction(0) if settings.packet_key else pace.at(fading.speed) / exact(fading.samp_rate)
