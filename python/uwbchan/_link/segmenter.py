"""Cuts a link's time into segments, in each of which the taps are fixed or change linearly."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT
from .._fading.responses import Responses
from .._fading.scene import NOT_WALKED, Place
from .._fading.walk import UPDATES_A_WAVELENGTH
from .._settings.scenario import NEVER
from . import pages
from .distance_profile import FADE_SAMPLES, FASTEST, STEPS_AT_ANY_SPEED, DistanceProfile
from .phase import PhaseAccumulator
from .segment import Segment
from .state import LinkState
from .tap_cache import TapCache
from .tracks import Motion

_TAPS_A_PAGE = 60_000
_SEGMENTS_A_QUICK_PAGE = 24
_UNKNOWN = Motion(0, 0, 0)


class Segmenter:
    """Makes a link's taps, going forward through its states. No cut depends on chunking.

    While nothing moves, a `TapCache` has the responses. Otherwise segments are made a page at a
    time, and the pages grow while the stream reads on.

    Args:
        burst_metres: For a burst, the distance that delays its taps in place of the link's.

    Attributes:
        responses: Those of the state that it has last taken up.
        last_stop: Where the link last stood still.
    """

    def __init__(
        self, state: LinkState, responses: Responses, burst_metres: float | None = None
    ) -> None:
        self.responses, self._burst_metres = responses, burst_metres
        self._cut, self._has_deadline = 0, False
        self._executor: Executor | None = None
        self._kept: PhaseAccumulator | None = None  # stands still for a burst, in the clock's place
        self._is_in_burst, self._kept_until = False, 0
        self._fade: Segment | None = None  # what is left of the taps before a jump
        self._forget_taps()
        self._follow(state)
        self.last_stop = self._geometry.place_at(state.start) if burst_metres is None else Place()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_executor": None, "_cache": None}

    def draw_ahead(self, executor: Executor | None) -> None:
        """Have the next responses drawn there meanwhile."""
        self._executor = executor

    def keep_deadlines(self) -> None:
        """From now on no page may take long."""
        self._has_deadline = True

    def take_up(self, state: LinkState, responses: Responses) -> None:
        """The link's next state. After a jump, the old taps cross-fade into the new."""
        fades = state.is_jump and state.start > 0 and self._burst_metres is None
        fades = fades and responses.delay == self.responses.delay
        before = self.segment_from(state.start) if fades else None
        if responses is not self.responses:
            self.responses, self._fade = responses, None
            self._forget_taps()
        if state.geometry.turned_at != self._geometry.turned_at:
            self._page_size = 1
        self._follow(state)
        if state.is_redraw or responses.smooth:
            self._kept = None
        if self._is_in_burst and not self._kept:
            self._keep_from(state.start)
        if state.is_redraw:
            self._fade = None
        elif before is not None:
            self._fade_from(before, state.start)

    def begin_burst(self, sample: int) -> None:
        """A redraw then waits for `end_burst`, or for the settings' `longest_wait` at most."""
        self._is_in_burst = True
        self._keep_from(sample)

    def end_burst(self, sample: int) -> None:
        self._is_in_burst = False
        if self._kept:
            self._kept = None
            self._cut_at(sample)

    def _keep_from(self, sample: int) -> None:
        clock = self._clock
        if not self.responses.smooth and (due := clock.end(clock.response(sample))):
            self._kept, self._kept_until = clock.with_step(Fraction(0), sample), due + self._wait
            self._cut_at(sample)

    def _cut_at(self, sample: int) -> None:
        """No later segment starts before `sample`."""
        self._cut = max(self._cut, sample)
        self._page.clear()
        self._motion, self._stop_until = _UNKNOWN, 0

    def segment_from(self, sample: int) -> Segment:
        """Goes on to `sample`, and gives the segment there with any cross-fade."""
        if self._kept and sample >= self._kept_until:
            self.end_burst(self._kept_until)
        segment, fade = self._plain_segment(sample), self._fade
        if self._kept and segment.end > self._kept_until:
            segment = segment._replace(end=self._kept_until)
        if fade is None:
            return segment
        if sample < fade.end and (self.responses.smooth or segment.response == fade.response):
            return segment.plus(fade)
        self._fade = None
        return segment

    def _forget_taps(self) -> None:
        self._cache: TapCache | None = None
        self._page: deque[Segment] = deque()
        self._page_size = 1
        self._without_and_with: list[Responses] = []  # the first path

    def _follow(self, state: LinkState) -> None:
        self._clock, self._geometry = state.clock, state.geometry
        self._first_path = state.first_path
        self._wait = round(state.settings.longest_wait * state.fading.samp_rate)
        if self._burst_metres is not None:
            # That is no true distance, so the echoes' share must come from the scene.
            profile = DistanceProfile(self._burst_metres)
            shows = bool(state.fading.room_volume) or state.fading.follows_places
            self._geometry = replace(state.geometry, profile=profile, always_shows=shows)
        self._cut_at(state.start)

    def _fade_from(self, before: Segment, sample: int) -> None:
        after = self._plain_segment(sample)
        left = before.plus(after._replace(start=sample, taps=-after.taps_at(sample), slope=None))
        self._fade = left._replace(end=sample + FADE_SAMPLES, slope=left.taps / -FADE_SAMPLES)

    def _plain_segment(self, sample: int) -> Segment:
        """Leaves behind what is over by `sample`. Gives the segment there, with no cross-fade."""
        self._pass_segments(sample)
        if not self._page:
            self._pass_motions(sample)
            if not (
                self._first_path or self._motion.speed or self._geometry.profile.moves_at(sample)
            ):
                return self._still(sample)
            self._page.extend(self._changing(sample))
        return self._page[0]

    def _pass_segments(self, sample: int) -> None:
        while self._page and self._page[0].end <= sample:
            reads_on = self._page.popleft().end == sample
            if not self._page:
                self._page_size = min(8 * self._page_size, _TAPS_A_PAGE) if reads_on else 1

    def _pass_motions(self, sample: int) -> None:
        if self._first_path is not None and sample >= self._first_path.end:
            self._cut_at(self._first_path.end)
            self._first_path = None
        if sample >= self._motion.end:
            geometry = self._geometry
            self._motion = geometry.motion(sample) if geometry.matters else Motion(0, NEVER, 0)

    def _still(self, sample: int) -> Segment:
        clock = self._kept or self._clock
        if sample >= self._stop_until:
            self._stop_until = self._motion.end
            if (place := self._geometry.place_at(sample)) != self.last_stop:
                self.last_stop = place
        if self._cache is None or self._cache.place is not self.last_stop:
            self._cache = TapCache(self.responses, self.last_stop)
        index = clock.response(sample)
        taps, slope = self._cache.get(index, self._executor), None
        if self.responses.smooth:
            change = self._cache.get(index + 1, self._executor) - taps
            taps = taps + change * clock.progress(sample, index)
            slope = change * float(clock.step) if clock.step else None
        end = min(clock.end(index) or NEVER, self._motion.end)
        return Segment(index, sample, end, self._cache.gap, taps, slope)

    def _changing(self, sample: int) -> Iterator[Segment]:
        """A page of segments, from the one that holds `sample` on. pages.py has the method."""
        responses, fading, clock = (
            self.responses,
            self.responses.fading,
            self._kept or self._clock,
        )
        taps_a_segment = responses.length * fading.num_rx * fading.num_tx
        count = max(1, min(self._page_size, _TAPS_A_PAGE // taps_a_segment))
        if self._has_deadline:
            count = min(count, _SEGMENTS_A_QUICK_PAGE, responses.batch_size)

        corners, metres = self._geometry.profile.corners(sample, count, pages.reach(responses))
        latest_end = corners[-1]
        grids = [corners, *self._other_grids(sample, count, latest_end)]
        cuts = pages.Cuts(self._cut, clock, clock.grid(sample, count, latest_end), grids)

        along = partial(pages.Mix.along, responses, cuts, corners, np.array(metres))
        walked = self._geometry.walked
        mix = along(walked)
        turns_apart = walked.share and fading.anchored and not fading.real
        if self._first_path is not None or turns_apart:
            decibels = (
                self._first_path.along(cuts.samples) if self._first_path else fading.first_path_db
            )
            weights = (along(NOT_WALKED) if turns_apart else mix).weights
            mix = mix.with_first_path(
                self._first_path_sources(), weights * 10 ** (np.array(decibels) / 20)
            )

        if not self._geometry.matters:
            return pages.page(cuts, mix, None)
        return pages.page(
            cuts, mix, self._geometry.scenes(cuts.samples, cuts.between(corners, metres))
        )

    def _other_grids(self, sample: int, count: int, until: int) -> Iterator[list[int]]:
        """The grids of the bodies and of the first path."""
        yield [self._motion.start, self._motion.end]
        if self._motion.speed:
            yield self._scene_clock().grid(sample, count, until)
        if (ramp := self._first_path) is not None:
            yield ramp.grid_in_db(sample, count)

    def _first_path_sources(self) -> list[Responses]:
        if not self._without_and_with:
            configs = (replace(self.responses.fading, first_path_db=db) for db in (-math.inf, 0.0))
            self._without_and_with = list(map(Responses, configs))
        return self._without_and_with

    def _scene_clock(self) -> PhaseAccumulator:
        """A clock whose steps are short enough for the bodies, and share cuts with the updates."""
        fading, (start, end, speed) = self.responses.fading, self._motion
        wavelength = SPEED_OF_LIGHT / (fading.center_freq or DEFAULT_CARRIER)
        steps_a_sample = speed * UPDATES_A_WAVELENGTH / wavelength
        at_the_fastest = FASTEST / fading.samp_rate * UPDATES_A_WAVELENGTH / wavelength
        most = max(at_the_fastest, STEPS_AT_ANY_SPEED / (end - start))
        clock = self._clock if self._clock.step else PhaseAccumulator(Fraction(1, 2**62))
        parts = math.ceil(min(steps_a_sample, most, 0.25) / clock.step)
        if self.responses.smooth and self._clock.step:
            return clock.finer(parts)
        # The links of a room redraw together, and with powers of two they also turn together.
        return clock.finer(1 << (parts - 1).bit_length())
