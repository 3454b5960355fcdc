"""Cuts the stream into segments, in each of which the taps are fixed or change linearly."""

from __future__ import annotations

from concurrent.futures import Executor
from fractions import Fraction
from typing import NamedTuple

from ._clock import Clock, exact
from ._ramps import Ramp, Route
from ._rays import SPEED_OF_LIGHT, Array
from ._responses import Responses, padded
from ._settings import Settings
from ._tap_cache import TapCache

NEVER = 2**63


class Segment(NamedTuple):
    """Until sample `end`: `skip` empty taps, then `taps`, which gain `slope` with each sample."""

    response: int
    end: int
    skip: int
    taps: Array
    slope: Array | None


class Segments:
    """Joins the clock, the route and the responses. The cuts do not depend on chunking."""

    def __init__(self, settings: Settings) -> None:
        self.responses = Responses(settings)
        self.route = Route(settings.distance or 0.0)
        self.last_stop = self.route.target  # the distance when it last stood still
        self.clock = Clock(self._step(settings))
        self.executor: Executor | None = None
        self._caches: list[TapCache] = []

    def _step(self, settings: Settings) -> Fraction:
        if settings.packet_key:
            return Fraction(0)
        return self.responses.timeline.rate / exact(settings.samp_rate)

    def change(self, settings: Settings, sample: int, ramp_samples: int) -> None:
        """Take up new settings at `sample`. Raises ValueError, and changes nothing, if unfit."""
        if not self.responses.suit(settings):
            self.responses, self._caches = Responses(settings), []
        if (step := self._step(settings)) != self.clock.step:
            self.clock = Clock(step, sample, self.clock.phase(sample))
        distance = settings.distance or 0.0
        if sample == 0 and not ramp_samples:
            if distance != self.route.target:
                self.route = Route(distance)
        elif distance != self.route.target:
            highest = settings.center_freq + self.responses.sampler.bandwidth / 2
            self.route.move(sample, distance, ramp_samples, SPEED_OF_LIGHT / highest)

    def redraw(self, sample: int) -> None:
        """Start an independent response at `sample`, with a whole period ahead of it."""
        index = self.clock.response(sample) + self.responses.timeline.stride
        self.clock = Clock(self.clock.step, sample, Fraction(index))

    def at(self, sample: int) -> Segment:
        index = self.clock.response(sample)
        end = self.clock.end(index) or NEVER
        if (stretch := self.route.stretch(sample)) is not None:
            return self._moving(index, sample, min(end, stretch.end), stretch)
        self.last_stop = self.route.target
        cache = self._cache(self.last_stop)
        taps, slope = cache.get(index, self.executor), None
        if self.responses.timeline.smooth:
            change = cache.get(index + 1, self.executor) - taps
            taps = taps + change * self.clock.progress(sample, index)
            slope = change * float(self.clock.step) if self.clock.step else None
        return Segment(index, end, cache.skip, taps, slope)

    def _moving(self, index: int, start: int, end: int, stretch: Ramp) -> Segment:
        caches = self._cache(stretch.first), self._cache(stretch.last)
        skip, reach = sorted(cache.skip for cache in caches)

        def taps_of(cache: TapCache, sample: int) -> Array:
            taps = cache.get(index)
            if self.responses.timeline.smooth:
                taps = taps + (cache.get(index + 1) - taps) * self.clock.progress(sample, index)
            return padded(taps, cache.skip - skip, reach - cache.skip)

        def blend(sample: int) -> Array:
            share = (sample - stretch.start) / (stretch.end - stretch.start)
            return taps_of(caches[0], sample) * (1 - share) + taps_of(caches[1], sample) * share

        taps = blend(start)
        return Segment(index, end, skip, taps, (blend(end) - taps) * (1 / (end - start)))

    def _cache(self, distance: float) -> TapCache:
        for cache in self._caches:
            if cache.distance == distance:
                return cache
        self._caches = [*self._caches[-1:], TapCache(self.responses, distance)]
        return self._caches[-1]
