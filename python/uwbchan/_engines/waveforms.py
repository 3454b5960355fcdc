"""What an interferer sends. Each has a power of 1, and its sample n depends on a key and n alone.

A waveform comes as stretches of a table, each with a weight, so adding it takes one pass.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy.fft

from .._base import random
from .._base.phasor import phasor
from .._base.rays import Array
from .rows import add_weighted, turn

LEAST_BANDWIDTH = 1e-4  # of noise, as a share of the sample rate
LEAST_RATE = 1e-3  # of a recording, likewise

_LEAST_BINS, _TABLE_SIZES = 2048, (2**18, 2**22)
_PAGE, _MARGIN = 2**16, 256  # samples of the stream, and of the recording


class Waveform(Hashable, Protocol):
    """Its stretches follow one another, and all have `size` samples."""

    size: int

    def stretch(self, key: int, number: int) -> Iterator[tuple[Array, complex]]:
        """In one part or several: samples, and their weight."""


def _turned(turns: Fraction | float) -> complex:
    return cmath.exp(2j * math.pi * float(turns % 1))


class Tone:
    """Of `step` turns a sample."""

    size = 2**16

    def __init__(self, step: Fraction) -> None:
        self._step = step
        self._table = phasor(np.arange(self.size, dtype=float) * float(step) % 1).astype(
            np.complex64
        )

    def stretch(self, key: int, number: int) -> Iterator[tuple[Array, complex]]:
        turns, whole = self._step.as_integer_ratio()
        yield self._table, _turned(turns * number * self.size % whole / whole)


class NoiseBand:
    """Flat over `width` around `middle`, both as shares of the sample rate.

    Filtering fresh noise would cost several times the channel. So each stretch goes once round
    one table, from a random place and at a random phase, and fades in as the last fades out.
    """

    def __init__(self, middle: float, width: float) -> None:
        length = int(np.clip(2 ** math.ceil(math.log2(_LEAST_BINS / width)), *_TABLE_SIZES))
        count = round(width * length)
        bins = (round(middle * length - (count - 1) / 2) + np.arange(count)) % length
        spectrum = np.zeros(length, np.complex64)
        spectrum[bins] = phasor(random.turns(random.words(0, np.arange(count)))) / math.sqrt(count)
        angles = (np.arange(length // 64) + 0.5) * (32 * np.pi / length)
        self.size, self._fade_in = length, np.sin(angles).astype(np.complex64)
        self._fade_out = self._fade_in[::-1].copy()
        table = scipy.fft.ifft(spectrum, norm="forward")
        self._table = np.concatenate([table, table[: angles.size]])

    def stretch(self, key: int, number: int) -> Iterator[tuple[Array, complex]]:
        table, overlap = self._table, self._fade_in.size
        (before, its_weight), (now, weight) = (
            (word % self.size, _turned(word / 2**64))
            for word in (random.root_key(key, number - 1), random.root_key(key, number))
        )
        both = table[now : now + overlap] * self._fade_in
        add_weighted(table[before : before + overlap] * self._fade_out, its_weight / weight, both)
        yield both, weight
        yield table[now + overlap : self.size + min(now, overlap)], weight
        yield table[overlap:now], weight


class Loop:
    """A recording of `power`, at `rate` times the sample rate, and turned by `step` a sample."""

    def __init__(self, samples: Array, power: float, rate: Fraction, step: Fraction) -> None:
        self._samples, self._gain, self._step = samples, power**-0.5, step
        self._down, self._up = down, up = rate.limit_denominator(4096).as_integer_ratio()
        self._margin = 0 if down == up else -(-_MARGIN // down)  # in `down` samples of its own
        self._body = scipy.fft.next_fast_len(max(_PAGE // up, 8 * self._margin)) - 2 * self._margin
        self.size = self._body * up

    def stretch(self, key: int, number: int) -> Iterator[tuple[Array, complex]]:
        first = (number * self._body - self._margin) * self._down % self._samples.size
        count = (self._body + 2 * self._margin) * self._down
        samples = self._samples.take(np.arange(first, first + count), mode="wrap")
        if self._margin:
            samples = self._resampled(samples)
        turn([samples], np.array([float(self._step)]), np.zeros(1), [samples])
        yield samples, self._gain * _turned(self._step * number * self.size)

    def _resampled(self, samples: Array) -> Array:
        """Without its margins, which fade so that the transform finds no edge."""
        edge, half = self._margin * self._down, samples.size // 2
        fade_in = np.sin(np.linspace(0, np.pi / 2, edge)) ** 2
        samples[:edge] *= fade_in
        samples[-edge:] *= fade_in[::-1]
        bins = scipy.fft.fft(samples, norm="forward")
        wider = np.zeros(samples.size // self._down * self._up, np.complex64)
        wider[:half], wider[half - samples.size :] = bins[:half], bins[half:]
        return scipy.fft.ifft(wider, norm="forward")[self._margin * self._up :][: self.size]


@lru_cache(maxsize=32)
def stretch_of(waveform: Waveform, key: int, number: int) -> list[tuple[Array, complex]]:
    """Kept for the next short calls."""
    return list(waveform.stretch(key, number))
