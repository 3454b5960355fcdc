"""A span of the stream in which the taps are fixed or change linearly."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import Array
from .._engines.rows import slope_share
from .._fading.responses import padded
from .._models.base import AMPLITUDE_NEPERS_PER_DB
from .level import Level
from .ramps import STEP_DB

HOLD_ERROR = 1e-4  # of the output's RMS


class Segment(NamedTuple):
    """`gap` empty taps, then `taps` at sample `start`, which gain `slope` each sample to `end`."""

    response: int
    start: int
    end: int
    gap: int
    taps: Array
    slope: Array | None

    def taps_at(self, sample: int) -> Array:
        if self.slope is None:
            return self.taps
        return self.taps + self.slope * float(sample - self.start)

    @property
    def transposed(self) -> Segment:
        """For the other direction."""
        slope = None if self.slope is None else np.ascontiguousarray(self.slope.swapaxes(0, 1))
        return self._replace(taps=np.ascontiguousarray(self.taps.swapaxes(0, 1)), slope=slope)

    def scaled(self, level: Level, sample: int) -> Segment:
        """By the level at `sample`. While that grows, only as far as a straight line follows it."""
        end = min(self.end, level.end)
        if not level.growth:
            if level.value == 1:
                return self if end == self.end else self._replace(end=end)
            slope = None if self.slope is None else self.slope * level.value
            return self._replace(end=end, taps=self.taps * level.value, slope=slope)
        # On a grid that counts from sample 0, so that the links of a room share their cuts.
        step = max(int(min(STEP_DB * AMPLITUDE_NEPERS_PER_DB / abs(level.growth), 2**62)), 1)
        end = min(end, sample - sample % step + step)
        first = self.taps_at(sample) * level.value
        last = self.taps_at(end) * (level.value * math.exp(level.growth * (end - sample)))
        slope = (last - first) / float(end - sample)
        return Segment(self.response, sample, end, self.gap, first, slope)

    def cell(self, length: int) -> int:
        """The samples over which taps of about this `length` may be held, or else 0.

        A cell is what one block of the engine's transform gives. Holding the taps of its middle
        leaves an error whose RMS, for white input, is |slope| cell / √12.
        """
        if self.slope is None or self.slope.dtype.kind != "c":
            return 0
        size = max(1 << (4 * length - 1).bit_length(), 1024)
        cell = size - (length + 17) // 16 * 16
        # The taps at the end, since `start` depends on when the segment was asked for.
        share = slope_share(self.taps, self.slope, self.end - self.start)
        return cell if share * cell**2 / 12 < HOLD_ERROR**2 else 0

    def plus(self, other: Segment) -> Segment:
        """The sum, over the span in which both hold."""
        both, start = (self, other), max(self.start, other.start)
        gap = min(segment.gap for segment in both)
        reach = max(segment.gap + segment.taps.shape[-1] for segment in both)

        def placed(segment: Segment, taps: Array) -> Array:
            return padded(taps, segment.gap - gap, reach - segment.gap - taps.shape[-1])

        taps: Any = sum(placed(segment, segment.taps_at(start)) for segment in both)
        slopes = (placed(segment, segment.slope) for segment in both if segment.slope is not None)
        slope: Any = sum(slopes, 0 * taps)
        return Segment(self.response, start, min(self.end, other.end), gap, taps, slope)
