"""One link, alone or in a room. It owns its events, its geometry and its responses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .._base.log import Warnings
from .._base.rays import Array, Rays
from .._fading.config import FadingConfig
from .._fading.responses import Responses
from .._fading.scene import Place
from .._settings.scenario import Event
from .._settings.settings import Settings
from .geometry import LinkGeometry
from .player import EventPlayer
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
    """A link's `state` and its `response` at any sample, whatever was asked before.

    A `Driver` makes the taps for a stream or a burst from it.
    """

    def __init__(
        self,
        settings: Settings,
        geometry: LinkGeometry,
        events: Iterable[Event],
        warnings: Warnings,
    ) -> None:
        self._responses, self._warnings = Responses(settings.fading), warnings
        super().__init__(LinkState.at_the_start(settings, geometry, self._responses), events)
        geometry.warn(settings, self._responses, warnings, None)

    def state(self, sample: int) -> LinkState:
        return super().state(sample).at(sample)

    def response(self, sample: int) -> Response:
        state = self.state(sample)
        responses = self.responses_at(sample, state)
        return Response(responses, *state.phase(sample), state.geometry.true_place(sample))

    def responses_at(self, sample: int, state: LinkState) -> Responses:
        """With the first path as far as it has come on a ramp."""
        return self.responses_of(state.fading).following(state.fading_at(sample))

    def responses_of(self, fading: FadingConfig) -> Responses:
        self._responses = self._responses.following(fading)
        return self._responses

    def _after(self, state: LinkState, event: Event) -> LinkState:
        state = state.at(event.sample)
        settings = state.settings.changed(event.changes)
        geometry, is_jump = state.geometry.after(event, settings)
        is_the_same = settings is state.settings and geometry is state.geometry
        responses = self.responses_of(settings.fading)
        if not is_the_same:
            geometry.warn(settings, responses, self._warnings, event)
        return state.after(event, settings, geometry, is_jump, responses)
