"""Cuts the stream into segments, in each of which the taps are fixed or change linearly."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.kinds import exact
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT
from .._fading.responses import Responses
from .._fading.walk import UPDATES_A_WAVELENGTH
from . import pages
from .distance_profile import FADE_SAMPLES, FASTEST, STEPS_AT_ANY_SPEED
from .geometry import LinkGeometry
from .phase import NEVER, PhaseAccumulator
from .plan import Plan
from .ramps import Ramp
from .segment import Segment
from .tap_cache import TapCache
from .tracks import Motion

GAIN_STEP_DB = 0.025  # across which a straight line follows the gain to 1e-6
_TAPS_A_PAGE = 60_000
_SEGMENTS_A_QUICK_PAGE = 24
_UNKNOWN = Motion(0, 0, 0)


class Segmenter:
    """Joins the clock, the stage and the responses. No cut depends on chunking."""

    def __init__(self, plan: Plan, geometry: LinkGeometry) -> None:
        self.responses, self.geometry = Responses(plan.fading), geometry
        self.last_stop = geometry.place_at(0)  # where the link last stood still
        self.executor: Executor | None = None
        self.has_deadline = False  # so that no page may take long
        self._clock = PhaseAccumulator(self._step(plan))
        self._kept: PhaseAccumulator | None = None  # stands still in the clock's place, for a burst
        self._motion, self._stop_until = _UNKNOWN, 0
        self._fade: Segment | None = None  # what is left of the taps before a step
        self._first_path: Ramp | None = None
        self._cut = 0
        self._forget()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "executor": None, "_cache": None}

    def _forget(self) -> None:
        self._cache: TapCache | None = None
        self._ahead: deque[Segment] = deque()  # made already, while something ramps
        self._page_size = 1
        self._without_and_with: list[Responses] = []  # the first path

    def _step(self, plan: Plan) -> Fraction:
        return self.responses.rate / exact(plan.fading.samp_rate) if plan.timed else Fraction(0)

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        """Take up a new plan at `sample`. Raises ValueError, and changes nothing, if unfit.

        The ramps of the `named` settings end, even if their targets stay the same.
        """
        first_path_db, earlier = self._first_path_db(sample), self.responses
        responses = earlier.following(plan.fading)
        fades = self.geometry.would_jump(plan, named) and responses.delay == earlier.delay
        before = self.faded(sample) if fades and sample > 0 else None
        if responses is not earlier:
            self.responses, self._fade = responses, None
            self._forget()
        if (step := self._step(plan)) != self._clock.step:
            self._clock = PhaseAccumulator(step, sample, self._clock.phase(sample))
        if "first_path_db" in named:
            ramp = Ramp(sample, sample + ramp_samples, first_path_db, plan.fading.first_path_db)
            self._first_path = ramp if ramp_samples and ramp.slope else None
        self.geometry.steer(plan, named, sample, ramp_samples, responses.shortest_wavelength)
        self.cut(sample)
        if before is not None:
            self.fade_from(before, sample)

    def fade_from(self, before: Segment, sample: int) -> None:
        """Cross-fade from the taps that `before` would have had at `sample`."""
        after = self._unfaded(sample)
        left = before.plus(after._replace(start=sample, taps=-after.taps_at(sample), slope=None))
        self._fade = left._replace(end=sample + FADE_SAMPLES, slope=left.taps / -FADE_SAMPLES)

    def walk_on(self, sample: int, metres: float) -> None:
        """From `sample` on, a walk is so much farther along."""
        updates = Fraction(metres) * self.responses.updates_a_metre
        self._clock = PhaseAccumulator(
            self._clock.step, sample, self._clock.phase(sample) + updates
        )
        self.cut(sample)

    def take_up_route(self, sample: int) -> None:
        """The stage has a new route from `sample` on, which may lie before the latest cut."""
        self._page_size, self._cut = 1, sample
        self.cut(sample)

    def keep_response(self, burst: range, sent: int) -> None:
        """No redraw falls into `burst`, if the samples `sent` in it are fewer than a period's."""
        clock = self._clock
        straddles = clock.response(burst.start) != clock.response(burst.stop - 1)
        keeps = straddles and sent * clock.step < 1 and not self.responses.smooth
        self._kept = (
            PhaseAccumulator(Fraction(0), burst.start, clock.phase(burst.start)) if keeps else None
        )

    def phase(self, sample: int) -> tuple[int, float]:
        """The response at `sample`, and how far `sample` is towards the next response."""
        index = self._clock.response(sample)
        return index, self._clock.progress(sample, index)

    def redraw(self, sample: int) -> None:
        """Start an independent response at `sample`, with a whole period ahead of it."""
        index = self._clock.response(sample) + self.responses.stride
        self._clock = PhaseAccumulator(self._clock.step, sample, Fraction(index))
        self._fade = self._kept = None
        self.cut(sample)

    def cut(self, sample: int) -> None:
        """No later segment starts before `sample`."""
        self._cut = max(self._cut, sample)
        self._ahead.clear()
        self._motion, self._stop_until = _UNKNOWN, 0

    def responses_at(self, sample: int) -> Responses:
        """The responses, with the first path as far as it has come on its ramp."""
        if self._first_path is None:
            return self.responses
        fading = replace(self.responses.fading, first_path_db=self._first_path_db(sample))
        return self.responses.following(fading)

    def at(self, sample: int) -> Segment:
        return self.faded(sample)

    def faded(self, sample: int) -> Segment:
        """The segment with any cross-fade, and before any gain."""
        segment, fade = self._unfaded(sample), self._fade
        if fade is None:
            return segment
        if sample < fade.end and (self.responses.smooth or segment.response == fade.response):
            return segment.plus(fade)
        self._fade = None
        return segment

    def _first_path_db(self, sample: int) -> float:
        ramp = self._first_path
        return self.responses.fading.first_path_db if ramp is None else ramp.at(sample)

    def _unfaded(self, sample: int) -> Segment:
        while self._ahead and self._ahead[0].end <= sample:
            reads_on = self._ahead.popleft().end == sample
            if not self._ahead:
                self._page_size = min(8 * self._page_size, _TAPS_A_PAGE) if reads_on else 1
        if self._ahead:
            return self._ahead[0]
        if self._first_path is not None and sample >= self._first_path.end:
            self.cut(self._first_path.end)
            self._first_path = None
        if sample >= self._motion.end:
            self._motion = (
                self.geometry.motion(sample) if self.geometry.matters else Motion(0, NEVER, 0)
            )
        if not (self._first_path or self._motion.speed or self.geometry.route.moves_at(sample)):
            return self._still(sample)
        self._ahead.extend(self._changing(sample))
        return self._ahead[0]

    def _still(self, sample: int) -> Segment:
        clock = self._kept or self._clock
        if sample >= self._stop_until:
            self._stop_until = self._motion.end
            if (place := self.geometry.place_at(sample)) != self.last_stop:
                self.last_stop = place
        if self._cache is None or self._cache.place is not self.last_stop:
            self._cache = TapCache(self.responses, self.last_stop)
        index = clock.response(sample)
        taps, slope = self._cache.get(index, self.executor), None
        if self.responses.smooth:
            change = self._cache.get(index + 1, self.executor) - taps
            taps = taps + change * clock.progress(sample, index)
            slope = change * float(clock.step) if clock.step else None
        end = min(clock.end(index) or NEVER, self._motion.end)
        return Segment(index, sample, end, self._cache.gap, taps, slope)

    def _changing(self, sample: int) -> Iterator[Segment]:
        """A page of segments, from the one that holds `sample` on. pages.py has the method."""
        responses, fading, clock = self.responses, self.responses.fading, self._kept or self._clock
        taps_a_segment = responses.length * fading.num_rx * fading.num_tx
        count = max(1, min(self._page_size, _TAPS_A_PAGE // taps_a_segment))
        if self.has_deadline:
            count = min(count, _SEGMENTS_A_QUICK_PAGE, responses.batch_size)

        corners, metres = self.geometry.route.corners(sample, count, pages.reach(responses))
        latest_end = corners[-1]
        grids = [corners, *self._other_grids(sample, count, latest_end)]
        cuts = pages.Cuts(self._cut, clock, clock.grid(sample, count, latest_end), grids)

        mix = pages.Mix.along(responses, cuts, corners, np.array(metres))
        if self._first_path is not None:
            gains = 10 ** (np.array(self._first_path.along(cuts.samples)) / 20)
            mix = mix.with_first_path(self._first_path_sources(), gains)

        if not self.geometry.matters:
            return pages.page(cuts, mix, None)
        return pages.page(
            cuts, mix, self.geometry.scenes(cuts.samples, cuts.between(corners, metres))
        )

    def _other_grids(self, sample: int, count: int, until: int) -> Iterator[list[int]]:
        """The grids of the bodies and of the first path."""
        yield [self._motion.start, self._motion.end]
        if self._motion.speed:
            yield self._scene_clock().grid(sample, count, until)
        if (ramp := self._first_path) is not None:
            yield ramp.grid(sample, int(GAIN_STEP_DB / abs(ramp.slope)), count)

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
