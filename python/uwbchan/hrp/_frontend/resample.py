"""Any sample rate to a whole number of samples a chip."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from ..._base.rays import Array
from ..._engines.rows import turn
from ..._engines.spectra import advanced_spectra
from .buffer import SampleBuffer

_MARGIN = 96  # output samples at each end of a block, which its wrapping round spoils
_FLAT = 0.92  # of the band


class Resampler:
    """By FFT, in blocks at fixed places, so that the chunking does not matter. It adds no delay."""

    def __init__(self, ratio: float, offset: float) -> None:
        """`ratio` is input samples for each output one. `offset` is added, in turns a sample."""
        self._ratio, self._size, self._offset = ratio, _best_size(ratio), offset
        self._margin = math.ceil(_MARGIN / min(ratio, 1) ** 0.75)
        self._input_size, self._hop = round(self._size * ratio), self._size - 2 * self._margin
        # Whole bins of the offset are a shift of the spectrum.
        self._shift = round(offset * self._input_size)
        inner, outer = (self._input_size - 1) // 2, (self._size - 1) // 2
        low, high = max(-inner, -outer - self._shift), min(inner, outer - self._shift)
        self._bins = np.arange(low, high + 1)
        edge = ((np.abs(np.linspace(-1, 1, self._bins.size)) - _FLAT) / (1 - _FLAT)).clip(0)
        self._weights = (np.cos(np.pi / 2 * edge) ** 2 / ratio).astype(np.float32)
        self._input, self._done = SampleBuffer(), 0

    def _starts(self, blocks: Array | int) -> Array:
        middles = np.asarray(blocks) * self._hop + self._hop / 2
        return middles * self._ratio - self._input_size / 2

    def process(self, samples: Array, last: bool) -> Array:
        self._input.extend(samples.size)[:] = samples
        most = math.ceil(self._input.end / self._ratio / self._hop)
        starts = self._starts(np.arange(self._done, most))
        starts = starts[last | (np.floor(starts) + self._input_size <= self._input.end)]
        if not starts.size:
            return samples[:0]
        spectra = advanced(self._input, starts, self._input_size, self._input.end)
        narrowed = np.zeros((starts.size, self._size), np.complex64)
        narrowed[:, self._bins + self._shift] = spectra[:, self._bins] * self._weights
        self._done += starts.size
        self._input.forget(math.floor(self._starts(self._done)))
        blocks = scipy.fft.ifft(narrowed, overwrite_x=True)
        if self._offset:
            step = (self._offset * self._input_size - self._shift) / self._size
            turn(list(blocks), np.full(starts.size, step), starts * self._offset % 1, list(blocks))
        return blocks[:, self._margin : -self._margin].ravel()


@lru_cache(8)
def _best_size(ratio: float) -> int:
    """The output block that is nearest to a whole number of input samples."""

    def cost(size: int) -> tuple[float, bool]:
        miss = abs(size * ratio - round(size * ratio)) / ratio
        return round(miss, 3), scipy.fft.next_fast_len(size) != size

    return min(range(1024 if ratio > 0.9 else 2048, 2560 if ratio > 0.9 else 4096), key=cost)


def advanced(buffer: SampleBuffer, starts: Array, size: int, end: int, offset: float = 0) -> Array:
    """`advanced_spectra` of rising `starts` in a buffer, which is read up to `end`."""
    first = math.floor(starts[0])
    span = buffer.cut(first, max(min(math.floor(starts[-1]) + size, end, buffer.end), first))
    return advanced_spectra(span, starts - first, size, offset)
