"""One link, alone or in a room. It owns its events, its geometry and its taps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from .._base.log import Warnings
from .._base.rays import Array, Rays
from .._fading.config import FadingConfig
from .._fading.responses import Responses
from .._fading.scene import Place
from .._settings.scenario import Event
from .._settings.settings import Settings
from .distance_profile import FADE_SAMPLES
from .geometry import LinkGeometry
from .player import EventPlayer
from .segment import Segment
from .segmenter import Segmenter
from .state import LinkState


@dataclass(frozen=True)
class Response:
    """The ground truth at a sample: number `index` of `responses`, `progress` towards the next."""

    responses: Responses
    index: int
    progress: float | None
    place: Place

    def taps(self) -> Array:
        """As (outputs, inputs, taps), before any gain."""
        return self.responses.true_taps(self.index, 1, self.place, self.progress)[0]

    def rays(self, rx: int = 0, tx: int = 0) -> Rays:
        return self.responses.rays(self.index, self.place, rx, tx)


class Link(EventPlayer[LinkState]):
    """Answers two questions, of which the first does not depend on what was asked before.

    - What is its `state` at this sample, and its `response`?
    - Which taps hold from this sample on? `segment` says so for its stream, which only goes
      forward, and `burst_segments` for one burst at any time.

    Attributes:
        segmenter: Makes the taps of its stream.
    """

    def __init__(
        self,
        settings: Settings,
        geometry: LinkGeometry,
        events: Iterable[Event],
        warnings: Warnings,
    ) -> None:
        self._responses, self._warnings = Responses(geometry.fading(settings)), warnings
        super().__init__(LinkState.at_the_start(settings, geometry, self._responses), events)
        self.segmenter = Segmenter(self.first, self._responses)
        geometry.warn(settings, self._responses, warnings, None)

    def state(self, sample: int) -> LinkState:
        return super().state(sample).at(sample)

    def response(self, sample: int, state: LinkState | None = None) -> Response:
        """In its state at `sample`, unless that is given."""
        state = state or self.state(sample)
        responses = self.responses_at(sample, state)
        return Response(responses, *state.phase(sample), state.geometry.true_place(sample))

    def responses_at(self, sample: int, state: LinkState) -> Responses:
        """With the first path as far as it has come on a ramp."""
        return self._responses_of(state.fading).following(state.fading_at(sample))

    def segment(self, sample: int) -> Segment:
        """With `gain_db`. It ends at the next event or turn, if not before."""
        return self._segment(self.segmenter, sample)

    def burst_segments(self, burst: range, sent: int, metres: float) -> Callable[[int], Segment]:
        """Like `segment`, for a burst that is heard over these samples, of which `sent` are sent.

        Its taps are late by `metres`. The rest of its flight is in its time of arrival.
        """
        state = self.state(burst.start)
        segmenter = Segmenter(state, self._responses_of(state.fading), metres)
        segmenter.played = self.events.count_until(burst.start)
        segmenter.begin_burst(burst, sent)
        return lambda sample: self._segment(segmenter, sample)

    def add(self, event: Event, replaced: Event | None = None) -> int:
        index = super().add(event, replaced)
        self.segmenter.played = min(self.segmenter.played, index)
        return index

    def play(self, event: Event) -> None:
        """At once, before all its `events`. It forgets its past, as a link that only streams may.

        A ValueError leaves everything as it was.
        """
        self._begin_at(self._after(self.first, event))
        self._take_up(self.segmenter, self.first, event.sample)

    def _after(self, state: LinkState, event: Event) -> LinkState:
        state = state.at(event.sample)
        settings = state.settings.changed(event.changes) if event.changes else state.settings
        geometry, jump = state.geometry.after(event, settings)
        is_the_same = settings is state.settings and geometry is state.geometry
        responses = self._responses_of(state.fading if is_the_same else geometry.fading(settings))
        if not is_the_same:
            geometry.warn(settings, responses, self._warnings, event)
        return state.after(event, settings, geometry, jump, responses)

    def _responses_of(self, fading: FadingConfig) -> Responses:
        self._responses = self._responses.following(fading)
        return self._responses

    def _segment(self, segmenter: Segmenter, sample: int) -> Segment:
        while (due := self.events.sample_of(segmenter.played)) <= sample:
            self._take_up_turns(segmenter, due)
            segmenter.played += 1
            self._take_up(segmenter, self._state_after(segmenter.played), sample)
        self._take_up_turns(segmenter, sample)
        segment = segmenter.state.with_gain(segmenter.at(sample), sample)
        return segment._replace(
            end=min(segment.end, due, segmenter.state.geometry.next_turn.sample)
        )

    def _take_up_turns(self, segmenter: Segmenter, sample: int) -> None:
        if segmenter.state.geometry.next_turn.sample <= sample:
            self._take_up(segmenter, self._state_after(segmenter.played).at(sample), sample)

    def _take_up(self, segmenter: Segmenter, state: LinkState, now: int) -> None:
        if now >= state.start + FADE_SAMPLES:  # so a jump's cross-fade is over already
            state = replace(state, is_jump=False)
        is_the_same = state.fading == segmenter.responses.fading
        segmenter.take_up(
            state, segmenter.responses if is_the_same else self._responses_of(state.fading)
        )
