"""Cuts the stream into segments, in each of which the taps are fixed or change linearly."""

from __future__ import annotations

from concurrent.futures import Executor
from fractions import Fraction
from typing import Any, NamedTuple

from .._base.kinds import exact
from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.responses import Responses, padded
from .clock import Clock
from .plan import Plan
from .ramps import Ramp, Route
from .tap_cache import TapCache

NEVER = 2**63


class Segment(NamedTuple):
    """`gap` empty taps, then `taps` at sample `start`, which gain `slope` each sample to `end`."""

    response: int
    start: int
    end: int
    gap: int
    taps: Array
    slope: Array | None


class Segments:
    """Joins the clock, the route and the responses. The cuts do not depend on chunking."""

    def __init__(self, plan: Plan) -> None:
        self.responses = Responses(plan.recipe)
        self.route = Route(plan.distance or 0.0)
        self.last_stop = self.route.target  # the distance when it last stood still
        self.clock = Clock(self._step(plan))
        self.executor: Executor | None = None
        self._caches: list[TapCache] = []
        self._cut = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "executor": None, "_caches": []}

    def _step(self, plan: Plan) -> Fraction:
        if not plan.timed:
            return Fraction(0)
        return self.responses.rate / exact(plan.recipe.samp_rate)

    def change(self, plan: Plan, sample: int, ramp_samples: int, steered: bool) -> None:
        """Take up a new plan at `sample`. Raises ValueError, and changes nothing, if unfit.

        If the distance is `steered`, a ramp ends even if it has the same target.
        """
        if plan.recipe != self.responses.recipe:
            self.responses, self._caches = Responses(plan.recipe), []
        if (step := self._step(plan)) != self.clock.step:
            self.clock = Clock(step, sample, self.clock.phase(sample))
        distance = plan.distance or 0.0
        self.cut(sample)
        if sample == 0 and not ramp_samples:
            if steered:
                self.route = Route(distance)
        elif distance != self.route.target or (steered and self.route.ramps_at(sample)):
            highest = plan.recipe.center_freq + self.responses.bandwidth / 2
            self.route.move(sample, distance, ramp_samples, SPEED_OF_LIGHT / highest)

    def redraw(self, sample: int) -> None:
        """Start an independent response at `sample`, with a whole period ahead of it."""
        index = self.clock.response(sample) + self.responses.stride
        self.clock = Clock(self.clock.step, sample, Fraction(index))
        self.cut(sample)

    def cut(self, sample: int) -> None:
        """No later segment starts before `sample`."""
        self._cut = max(self._cut, sample)

    def farthest(self, sample: int) -> float:
        """The greatest distance from `sample` on."""
        stretch = self.route.stretch(sample)
        return max(self.route.target, stretch.first if stretch else 0.0)

    def at(self, sample: int) -> Segment:
        index = self.clock.response(sample)
        end = self.clock.end(index) or NEVER
        if (stretch := self.route.stretch(sample)) is not None:
            start = max(self.clock.start(index), stretch.start, self._cut)
            return self._moving(index, start, min(end, stretch.end), stretch)
        self.last_stop = self.route.target
        cache = self._cache(self.last_stop)
        taps, slope = cache.get(index, self.executor), None
        if self.responses.smooth:
            change = cache.get(index + 1, self.executor) - taps
            taps = taps + change * self.clock.progress(sample, index)
            slope = change * float(self.clock.step) if self.clock.step else None
        return Segment(index, sample, end, cache.gap, taps, slope)

    def _moving(self, index: int, start: int, end: int, stretch: Ramp) -> Segment:
        caches = self._cache(stretch.first), self._cache(stretch.last)
        gap, reach = sorted(cache.gap for cache in caches)

        def taps_of(cache: TapCache, sample: int) -> Array:
            taps = cache.get(index)
            if self.responses.smooth:
                taps = taps + (cache.get(index + 1) - taps) * self.clock.progress(sample, index)
            return padded(taps, cache.gap - gap, reach - cache.gap)

        def blend(sample: int) -> Array:
            share = (sample - stretch.start) / (stretch.end - stretch.start)
            return taps_of(caches[0], sample) * (1 - share) + taps_of(caches[1], sample) * share

        taps = blend(start)
        return Segment(index, start, end, gap, taps, (blend(end) - taps) * (1 / (end - start)))

    def _cache(self, distance: float) -> TapCache:
        for cache in self._caches:
            if cache.distance == distance:
                return cache
        self._caches = [*self._caches[-1:], TapCache(self.responses, distance)]
        return self._caches[-1]
