"""All there is to know about a link, from one event or turn to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from .._base.kinds import exact
from .._fading.config import FadingConfig
from .._fading.propagation import mean_gain
from .._fading.responses import Responses
from .._settings.scenario import Event
from .._settings.settings import Settings
from .geometry import LinkGeometry
from .level import Level
from .phase import PhaseAccumulator
from .ramps import Ramp, Ramps

# An exponential follows the path loss to 1e-5 while the distance changes by this share.
_DISTANCE_SHARE = 0.004


@dataclass(frozen=True, eq=False)
class LinkState:
    """A link from sample `start` on. A turn is a time at which one of its ends changes velocity.

    Attributes:
        clock: Its whole part is the number of the response that holds.
        carrier: Counts the turns of `freq_offset`.
        settled: The sample at which the last of its ramps ends.
        is_jump, is_redraw: Whether it begins with a jump of a body or an end, or with a redraw.
    """

    start: int
    ramps: Ramps
    geometry: LinkGeometry
    fading: FadingConfig
    clock: PhaseAccumulator
    carrier: PhaseAccumulator
    settled: int = 0
    is_jump: bool = False
    is_redraw: bool = False

    @classmethod
    def at_the_start(
        cls, settings: Settings, geometry: LinkGeometry, responses: Responses
    ) -> LinkState:
        clock = PhaseAccumulator(_step(settings, responses))
        carrier = PhaseAccumulator(_turns_a_sample(settings))
        return cls(0, Ramps(settings), geometry, responses.fading, clock, carrier)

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

    def present(self, sample: int) -> Settings:
        """The effective settings at `sample`: on any ramp, and at the speed of its ends."""
        settings = self.ramps.present(sample)
        if not self.fading.follows_places:
            return settings
        return settings.on_the_way({"speed": math.hypot(*self._speeds(sample))})

    def _speeds(self, sample: int) -> list[float]:
        time = sample / self.fading.samp_rate
        return [math.hypot(*end.track.velocity(time)) for end in self.geometry.ends]

    def greatest_speed(self, sample: int) -> float:
        """In m/s, at which any ray's length changes."""
        settings, geometry, model = self.settings, self.geometry, self.settings.model
        way = geometry.profile.ahead(sample, _DISTANCE_SHARE)
        apart = abs(way.slope) * settings.samp_rate if way else 0.0
        if settings.dynamics != "walk" or not model.fades or model.is_traced:
            return max(apart, model.greatest_speed)
        if self.fading.follows_places:
            return sum(self._speeds(sample))
        return apart + settings.speed if settings.site.in_room else max(apart, settings.speed)

    def fading_at(self, sample: int) -> FadingConfig:
        if (ramp := self.first_path) is None:
            return self.fading
        return replace(self.fading, first_path_db=ramp.at(sample))

    def gain(self, sample: int) -> Level:
        """What comes after the taps: `gain_db` less `attenuation_db`."""
        return self.ramps.gain(sample)

    def mean_gain(self, sample: int) -> Level:
        """Of the taps and `gain_db`, before fades, shadowing, bodies and the attenuation."""
        gain = self.ramps.level("gain_db", sample).until(self.geometry.next_turn.sample)
        way = self.fading.path_loss and self.geometry.profile.ahead(sample, _DISTANCE_SHARE)
        if not way:
            return gain.times(self._mean_gain_at_rest)
        here, there = (mean_gain(self.fading, metres) for metres in (way.first, way.last))
        return gain.times(Level(here, math.log(there / here) / (way.end - sample), way.end))

    @cached_property
    def _mean_gain_at_rest(self) -> Level:
        return Level(mean_gain(self.fading, self.geometry.profile.target))

    def after(
        self,
        event: Event,
        settings: Settings,
        geometry: LinkGeometry,
        is_jump: bool,
        responses: Responses,
    ) -> LinkState:
        """With what the event has made of the rest."""
        sample, fading = event.sample, responses.fading
        clock = self.clock.with_step(_step(settings, responses), sample)
        if fading.model.is_traced and fading.model is not self.fading.model:
            clock = PhaseAccumulator(clock.step)  # its times are the stream's, whenever it comes
        if fading.follows_places and not self.fading.follows_places:
            clock = PhaseAccumulator(clock.step)  # so that a place has its one response
        if event.redraw:  # an independent response, with a whole period ahead of it
            index = clock.response(sample) + responses.stride
            clock = PhaseAccumulator(clock.step, sample, Fraction(index))
        carrier = self.carrier
        if "freq_offset" in event.changes or "samp_rate" in event.changes:
            carrier = carrier.with_step(_turns_a_sample(settings), sample)
        return LinkState(
            *(sample, self.ramps.after(event, settings), geometry, fading, clock, carrier),
            settled=max(self.settled, sample + event.ramp_samples),
            is_jump=is_jump,
            is_redraw=event.redraw,
        )

    def at(self, sample: int) -> LinkState:
        """After the turns up to and at `sample`, at a cost that their number does not raise."""
        if sample < self.geometry.next_turn.sample:
            return self
        geometry, state = self.geometry, self._after_turns[0]
        if state is None or not state.start <= sample < state.geometry.next_turn.sample:
            tracks = [end.track for end in geometry.ends]
            turn = geometry.next_turn.last_until(sample, tracks, geometry.samp_rate)
            state = replace(
                self,
                start=turn.sample,
                geometry=geometry.turned(turn),
                is_jump=False,
                is_redraw=False,
            )
            self._after_turns[0] = state
        return state

    @cached_property
    def _after_turns(self) -> list[LinkState | None]:
        """The last that was asked for."""
        return [None]


def _turns_a_sample(settings: Settings) -> Fraction:
    return exact(settings.freq_offset) / exact(settings.samp_rate)


def _step(settings: Settings, responses: Responses) -> Fraction:
    """Responses a sample. With a `packet_key`, only a redraw moves on."""
    a_second = Fraction(0) if settings.packet_key else responses.pace.at(settings.speed)
    return a_second / exact(settings.samp_rate)
