"""An interferer at one output: its level, its bursts, and adding it to samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from .rows import add_weighted
from .waveforms import Waveform, stretch_of


class Interference(NamedTuple):
    """It adds gain exp(growth (n - origin)) waveform(key, n), or √2 times the real part of that.

    With `bursts`, that is for the first so many samples of each period of so many.
    """

    waveform: Waveform
    key: int
    gain: complex
    growth: float
    bursts: tuple[Fraction, Fraction] | None

    def add(self, samples: Array, position: int, origin: int) -> None:
        """In place, to samples from `position` on."""
        for start, end in self._while_on(position, position + samples.size):
            for first, sent, weight in self._parts(start, end):
                heard, gain = samples[first - position :][: sent.size], self.gain * weight
                if self.growth:
                    gain *= math.exp(self.growth * (first - origin))
                    sent = sent * np.exp(np.arange(sent.size, dtype=np.float32) * self.growth)
                if samples.dtype == sent.dtype:
                    add_weighted(sent, gain, heard)
                else:
                    heard += (sent * (math.sqrt(2) * gain)).real

    def _while_on(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        if self.bursts is None:
            yield start, end
            return
        on, period = self.bursts
        for number in range(start // period, (end - 1) // period + 1):
            yield max(math.ceil(number * period), start), min(math.ceil(number * period + on), end)

    def _parts(self, start: int, end: int) -> Iterator[tuple[int, Array, complex]]:
        """The waveform between two samples: where each part begins, the part, and its weight."""
        size = self.waveform.size
        for number in range(start // size, (end - 1) // size + 1):
            first = number * size
            for samples, weight in stretch_of(self.waveform, self.key, number):
                if first < end and start < first + samples.size:
                    yield max(start, first), samples[max(start - first, 0) : end - first], weight
                first += samples.size
