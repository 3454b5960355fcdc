"""Plays a link forward in time: for a single stream, a room's streams and a burst alike."""

from __future__ import annotations

from dataclasses import replace

from .distance_profile import FADE_SAMPLES
from .level import UNITY, Level
from .link import Link
from .segment import Segment
from .segmenter import Segmenter
from .state import LinkState


class Driver:
    """Takes up a link's events and turns from sample `start` on, and gives its taps.

    Args:
        burst_metres: For a burst, the distance that delays its taps. The rest of its flight is in
            its time of arrival.

    Attributes:
        state: The link's, as far as it has been played.
    """

    def __init__(self, link: Link, start: int = 0, burst_metres: float | None = None) -> None:
        self._link, self._played = link, link.events.count_until(start)
        self.state = replace(link.state(start), is_jump=False)
        self.segmenter = Segmenter(self.state, link.responses_of(self.state.fading), burst_metres)

    @property
    def next_change(self) -> int:
        """The sample of the next event or turn."""
        return min(self._link.events.sample_of(self._played), self.state.geometry.next_turn.sample)

    def segment(self, sample: int, more: Level = UNITY) -> Segment:
        """The taps from `sample` on, times the link's gain and `more`."""
        segment = self.bare_segment(sample)
        return segment.scaled(self.state.gain(sample).times(more), sample)

    def bare_segment(self, sample: int) -> Segment:
        """Before any gain. It ends at the next event or turn, if not before."""
        self.play_until(sample)
        segment, end = self.segmenter.segment_from(sample), self.next_change
        return segment if segment.end <= end else segment._replace(end=end)

    def play_until(self, sample: int) -> None:
        """Takes up all that is due up to and at `sample`."""
        link = self._link
        if self._played < link.events.forgotten:
            self._played = link.events.forgotten
            self._take_up(link.first, sample)
        while (due := link.events.sample_of(self._played)) <= sample:
            self._take_up_turns(due)
            self._played += 1
            self._take_up(link.state_after(self._played), sample)
        self._take_up_turns(sample)

    def play_again(self, sample: int) -> None:
        """The events of this sample, of which one may have been replaced."""
        self._played = min(self._played, self._link.events.count_until(sample - 1))

    def _take_up_turns(self, sample: int) -> None:
        if self.state.geometry.next_turn.sample <= sample:
            self._take_up(self._link.state_after(self._played).at(sample), sample)

    def _take_up(self, state: LinkState, now: int) -> None:
        if now >= state.start + FADE_SAMPLES:  # so a jump's cross-fade is over already
            state = replace(state, is_jump=False)
        responses = self.segmenter.responses
        if state.fading != responses.fading:
            responses = self._link.responses_of(state.fading)
        self.state = state
        self.segmenter.take_up(state, responses)
