"""The gain that a link's samples have met, for a monitor that asks only now and then.

In a segment the taps are a + b t, so the power in the band is a parabola in t. Three numbers give
its least and its greatest value, however long the segment is.
"""

from __future__ import annotations

import itertools
import time
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.fft

from .._base.rays import Array
from .._fading.responses import Responses
from .level import Level
from .segment import Segment

_SECONDS_KEPT, _SECONDS_UNASKED = 9, 5.0  # on the wall clock, of which the first fits an axis of 10
_STEPS_AN_ASK, _MOST_ASKS = 20, 50
_AT_A_TIME = 256  # segments
_FLAT_SHARE = 0.4  # of the taps' bandwidth, to each side of its middle


# From a sample until the next of these, the signal met a segment's taps times a level.
_Met = tuple[int, Segment, Level, Responses]


class GainTrace:
    """Between two antennas.

    Attributes:
        steps: For each ask: its time on the wall clock, and rows of the last sample of each step
            with the least and the greatest power gain in it.
    """

    def __init__(self, rx: int, tx: int, start: int) -> None:
        self._antennas, self._start, self.asked_at = (rx, tx), start, time.monotonic()
        self._met: list[_Met] = []
        self._spans: list[Array] = []  # rows of: first sample, c0, c1, c2, growth
        self.steps: deque[tuple[float, Array]] = deque(maxlen=_MOST_ASKS)
        self._mean: float | None = None

    def add(self, met: _Met) -> None:
        self._met.append(met)
        if len(self._met) >= _AT_A_TIME:
            self._reduce()

    def ask(self, now: int, span: int) -> float | None:
        """Adds `steps` up to sample `now`. Gives the mean power gain of the last `span` samples."""
        self._reduce()
        self.asked_at = time.monotonic()
        if not self._spans or now <= self._start:
            return self._mean
        spans = np.concatenate(self._spans)
        spans[:, 0] = np.maximum.accumulate(spans[:, 0])  # timed bursts may come in any order
        first = max(self._start, spans[0, 0])
        if now > first:
            edges = np.linspace(first, now, _STEPS_AN_ASK + 1)
            self.steps.append((self.asked_at, np.c_[edges[1:], _extremes(spans, edges)]))
            self._mean = _mean(spans, max(now - max(span, 1), spans[0, 0]), now)
        while self.steps and self.steps[0][0] < self.asked_at - _SECONDS_KEPT:
            self.steps.popleft()
        needed = max(int(np.searchsorted(spans[:, 0], now - span, "right")) - 1, 0)
        self._start, self._spans = now, [spans[needed:]]
        return self._mean

    def _reduce(self) -> None:
        met, self._met = self._met, []
        kinds = itertools.groupby(met, lambda each: (each[3], each[1].taps.shape))
        self._spans += [self._parabolas(list(alike)) for _, alike in kinds]

    def _parabolas(self, met: list[_Met]) -> Array:
        """The power t samples after each first one is (c0 + c1 t + c2 t²) exp(2 growth t)."""
        samples, segments, levels, (responses, *_) = zip(*met, strict=True)
        zeros, (rx, tx) = np.zeros_like(segments[0].taps), self._antennas
        rows = [each.taps for each in segments]
        rows += [zeros if each.slope is None else each.slope for each in segments]
        both = np.concatenate(rows).reshape(2, len(met), *zeros.shape)[:, :, rx, tx]
        a, b = in_band(both, responses).view(np.float32)
        a += b * np.array(
            [[n - each.start] for n, each in zip(samples, segments, strict=True)], np.float32
        )
        aa, ab, bb = (np.einsum("sf,sf->s", x, y) for x, y in ((a, a), (a, b), (b, b)))
        scale = np.array([level.value for level in levels]) ** 2 / (a.shape[1] / 2)
        growths = [level.growth for level in levels]
        return np.column_stack([samples, aa * scale, 2 * ab * scale, bb * scale, growths])


class GainTraces(dict[tuple[Any, int, int], GainTrace]):
    """By link and antennas. One that nobody asks for any more is dropped."""

    def add(
        self, link: Hashable, sample: int, segment: Segment, level: Level, responses: Responses
    ) -> None:
        """From this sample on, that link's signal meets the segment's taps times the level."""
        for key, trace in list(self.items()):
            if trace.asked_at < time.monotonic() - _SECONDS_UNASKED:
                del self[key]
            elif key[0] == link:
                trace.add((sample, segment, level, responses))


def in_band(taps: Array, responses: Responses) -> Array:
    """The spectrum of each row, over the middle of the taps' band."""
    fading, size = responses.fading, scipy.fft.next_fast_len(max(taps.shape[-1], 32))
    middle = fading.center_freq if fading.real else 0
    away = np.abs(np.fft.fftfreq(size, 1 / fading.samp_rate) - middle)
    is_inside = away <= max(_FLAT_SHARE * responses.bandwidth, away.min())
    return scipy.fft.fft(taps, size).compress(is_inside, axis=-1).astype(np.complex64, copy=False)


def _pieces(spans: Array, edges: Array) -> tuple[Array, Array, Array]:
    """Cut at the edges too: each piece's first sample, its span, and its two ends within that."""
    inner = spans[(spans[:, 0] > edges[0]) & (spans[:, 0] < edges[-1]), 0]
    cuts = np.union1d(edges, inner)
    own = spans[np.searchsorted(spans[:, 0], cuts[:-1], "right") - 1]
    return cuts[:-1], own, np.array([cuts[:-1], cuts[1:]]) - own[:, 0]


def _power(own: Array, t: Any) -> Array:
    _, c0, c1, c2, growth = own.T
    return np.maximum(c0 + t * (c1 + t * c2), 0) * np.exp(2 * growth * t)


def _extremes(spans: Array, edges: Array) -> Array:
    starts, own, ends = _pieces(spans, edges)
    lowest = np.divide(-own[:, 2], 2 * own[:, 3], out=ends[0].copy(), where=own[:, 3] > 0)
    powers = _power(own, np.array([*ends, lowest.clip(*ends)]))
    firsts = np.searchsorted(starts, edges[:-1]).clip(max=starts.size - 1)
    least, greatest = powers.min(axis=0), powers.max(axis=0)
    return np.c_[np.minimum.reduceat(least, firsts), np.maximum.reduceat(greatest, firsts)]


def _mean(spans: Array, start: float, end: float) -> float:
    _, own, (first, last) = _pieces(spans, np.array([start, end], float))
    by_simpson = [1 / 6, 4 / 6, 1 / 6] @ _power(own, np.array([first, (first + last) / 2, last]))
    return float(np.average(by_simpson, weights=last - first))
