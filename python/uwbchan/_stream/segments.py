"""Cuts the stream into segments, in each of which the taps are fixed or change linearly."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import exact
from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.responses import Responses
from . import passing
from .clock import NEVER, Clock
from .geometry import Passing
from .plan import Plan
from .ramps import Ramp, Route
from .tap_cache import TapCache

GAIN_STEP_DB = 0.025  # across which a straight line follows the gain to 1e-6
_TAPS_A_PAGE = 60_000


class Segment(NamedTuple):
    """`gap` empty taps, then `taps` at sample `start`, which gain `slope` each sample to `end`."""

    response: int
    start: int
    end: int
    gap: int
    taps: Array
    slope: Array | None

    def taps_at(self, sample: int) -> Array:
        return (
            self.taps if self.slope is None else self.taps + self.slope * float(sample - self.start)
        )


class Segments:
    """Joins the clock, the route and the responses. The cuts do not depend on chunking."""

    def __init__(self, plan: Plan) -> None:
        self.responses = Responses(plan.recipe)
        self.route = Route(plan.distance or 0.0)
        self.last_stop = self.route.target  # the distance when it last stood still
        self.executor: Executor | None = None
        self._passing: Passing | None = None
        self._placed = False
        self._clock = Clock(self._step(plan))
        self._first_path: Ramp | None = None
        self._cut = 0
        self._forget()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "executor": None, "_cache": None}

    def _forget(self) -> None:
        self._cache: TapCache | None = None
        self._ahead: deque[Segment] = deque()  # made already, while something ramps
        self._page_size = 1
        self._with_and_without: list[Responses] = []

    def _step(self, plan: Plan) -> Fraction:
        return self.responses.rate / exact(plan.recipe.samp_rate) if plan.timed else Fraction(0)

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        """Take up a new plan at `sample`. Raises ValueError, and changes nothing, if unfit.

        The ramps of those `named` end, even if their targets stay the same.
        """
        first_path_db = self._first_path_db(sample)
        if plan.recipe != self.responses.recipe:
            self.responses = Responses(plan.recipe)
            self._forget()
        if (step := self._step(plan)) != self._clock.step:
            self._clock = Clock(step, sample, self._clock.phase(sample))
        self.cut(sample)
        if "first_path_db" in named:
            ramp = Ramp(sample, sample + ramp_samples, first_path_db, plan.recipe.first_path_db)
            self._first_path = ramp if ramp_samples and ramp.slope else None
        distance, steered = plan.distance or 0.0, "distance" in named
        if self._placed:
            return
        if sample == 0 and not ramp_samples:
            if steered:
                self.route = Route(distance)
        elif distance != self.route.target or (steered and self.route.ramps_at(sample)):
            highest = plan.recipe.center_freq + self.responses.bandwidth / 2
            self.route.move(sample, distance, ramp_samples, SPEED_OF_LIGHT / highest)

    def place(self, where: float | Passing, sample: int) -> None:
        """From now on the distance is this, whatever the plans say."""
        self._placed, self._passing = True, where if isinstance(where, Passing) else None
        self.route = Route(0.0 if isinstance(where, Passing) else where)
        self.cut(sample)

    def phase(self, sample: int) -> tuple[int, float]:
        """The response at `sample`, and how far that is towards the next."""
        index = self._clock.response(sample)
        return index, self._clock.progress(sample, index)

    def redraw(self, sample: int) -> None:
        """Start an independent response at `sample`, with a whole period ahead of it."""
        index = self._clock.response(sample) + self.responses.stride
        self._clock = Clock(self._clock.step, sample, Fraction(index))
        self.cut(sample)

    def cut(self, sample: int) -> None:
        """No later segment starts before `sample`."""
        self._cut = max(self._cut, sample)
        self._ahead.clear()

    def farthest(self, sample: int) -> float:
        """The greatest distance from `sample` on."""
        stretch = self.route.stretch(sample)
        return max(self.route.target, stretch.first if stretch else 0.0)

    def responses_at(self, sample: int) -> Responses:
        """As `responses`, with the first path as far as it has come on its ramp."""
        recipe = replace(self.responses.recipe, first_path_db=self._first_path_db(sample))
        return self.responses if recipe == self.responses.recipe else Responses(recipe)

    def at(self, sample: int) -> Segment:
        while self._ahead and self._ahead[0].end <= sample:
            reads_on = self._ahead.popleft().end == sample
            if not self._ahead:
                self._page_size = min(8 * self._page_size, _TAPS_A_PAGE) if reads_on else 1
        if self._ahead:
            return self._ahead[0]
        if self._first_path is not None and sample >= self._first_path.end:
            self.cut(self._first_path.end)
            self._first_path = None
        if not (self._first_path or self._passing or self.route.stretch(sample)):
            return self._still(sample)
        self._ahead.extend(self._changing(sample))
        return self._ahead[0]

    def _first_path_db(self, sample: int) -> float:
        ramp = self._first_path
        return self.responses.recipe.first_path_db if ramp is None else ramp.at(sample)

    def _still(self, sample: int) -> Segment:
        clock, self.last_stop = self._clock, self.route.target
        if self._cache is None or self._cache.distance != self.last_stop:
            self._cache = TapCache(self.responses, self.last_stop)
        index = clock.response(sample)
        taps, slope = self._cache.get(index, self.executor), None
        if self.responses.smooth:
            change = self._cache.get(index + 1, self.executor) - taps
            taps = taps + change * clock.progress(sample, index)
            slope = change * float(clock.step) if clock.step else None
        return Segment(index, sample, clock.end(index) or NEVER, self._cache.gap, taps, slope)

    def _changing(self, sample: int) -> Iterator[Segment]:
        """A page of segments, from the one that holds `sample` on."""
        sources = [self.responses]
        if self._first_path is not None:
            recipes = (replace(sources[0].recipe, first_path_db=db) for db in (-math.inf, 0.0))
            sources = self._with_and_without = self._with_and_without or [*map(Responses, recipes)]
        clock, fading, recipe = self._clock, self._first_path, self.responses.recipe
        size = self.responses.length * recipe.num_rx * recipe.num_tx
        count, first = max(1, min(self._page_size, _TAPS_A_PAGE // size)), clock.response(sample)

        # Each grid starts at or before `sample`, and the segments are what all of them leave.
        route = self._passing or self.route
        corners, distances = route.corners(sample, count, passing.reach(self.responses))
        updates = [
            clock.start(first),
            *(clock.end(k) or NEVER for k in range(first, first + count)),
        ]
        grids = [corners, updates]
        if fading is not None:
            grids.append(fading.grid(sample, int(GAIN_STEP_DB / abs(fading.slope)), count))
        start, end = max(self._cut, *(grid[0] for grid in grids)), min(grid[-1] for grid in grids)
        cuts = sorted({start, end, *(n for grid in grids for n in grid if start < n < end)})

        times = np.array([n - start for n in cuts], float)
        rows = np.searchsorted([float(n - start) for n in updates[1:]], times[:-1], "right")
        progress = clock.progress(start, first) + times * float(clock.step)
        nodes, weights = passing.nodes_for(self.responses, np.array(distances))
        weights = np.array(
            [np.interp(times, [float(n - start) for n in corners], w) for w in weights]
        )
        if fading is not None:
            gains = 10 ** (np.array([fading.at(n) for n in cuts]) / 20)
            weights = np.concatenate([weights * (1 - gains), weights * gains])
        taps, change, gap = passing.taps_of(sources, nodes, weights, first, rows, progress)
        change /= np.diff(times).astype(np.float32)[:, None, None, None]
        indices = [first + row for row in rows.tolist()]
        return map(Segment, indices, cuts, cuts[1:], itertools.repeat(gap), taps, change)
