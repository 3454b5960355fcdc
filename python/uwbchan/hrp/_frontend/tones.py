"""Takes DC and other steady tones out of a stream, in blocks at fixed places.

A short spectrum of each block shows whether it has one. Blocks that have none stay as they are.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from ..._base.rays import Array
from ..._engines.rows import tame, turn
from ..._engines.spectra import fft
from .._phy.tables import CHIP_RATE
from .buffer import SampleBuffer

_LARGEST = 1e12  # a sample beyond it, or not finite, counts as 0
_MOST_TONES = 4
_STANDS_OUT = 6.3  # times the median size of the bins on either side, as does a tone of -11 dB
_SIDES = np.outer([-1, 1], np.arange(3, 35))


class Notch:
    """Takes steady tones out of a stream."""

    def __init__(self, samp_rate: float) -> None:
        # A preamble repeats in about this time, so its lines merge and are not taken for tones.
        symbol = 2 ** round(math.log2(512 * samp_rate / CHIP_RATE))
        self._window = _hann(max(symbol, 512))
        self._size = max(8 * symbol, 2 * self._window.size)
        self._input, self._done = SampleBuffer(), 0

    def process(self, samples: Array) -> Array:
        self._input.forget(self._done - self._size)
        tame(samples, _LARGEST, self._input.extend(samples.size))
        start, self._done = (
            self._done,
            self._input.end - (self._input.end - self._done) % self._size,
        )
        return self._cleaned(self._input.cut(start, self._done).reshape(-1, self._size))

    def flush(self) -> Array:
        """What is left of a block, cleaned together with the samples before it."""
        end, step = self._input.end, self._window.size
        rest, self._done = end - self._done, end
        size = min(self._size, end // step * step)
        if rest > size or not rest:
            return self._input.cut(end - rest, end)
        return self._cleaned(self._input.cut(end - size, end)[None])[-rest:]

    def _cleaned(self, blocks: Array) -> Array:
        for attempt in range(_MOST_TONES):
            if not (rows := self._with_a_line(blocks)).size:
                break
            blocks = blocks if attempt else blocks.copy()
            blocks[rows] = _without_a_tone(blocks[rows])
        return blocks.ravel()

    def _with_a_line(self, blocks: Array) -> Array:
        size = self._window.size
        levels = np.abs(fft(blocks[:, -size:] * self._window))
        peaks, rows = levels.argmax(axis=1), np.arange(len(blocks))
        sides = (peaks[:, None, None] + _SIDES) % size
        near = np.sort(levels[rows[:, None, None], sides])[..., _SIDES.shape[1] // 2].max(axis=1)
        return rows[levels[rows, peaks] > _STANDS_OUT * near]


def _without_a_tone(blocks: Array) -> Array:
    """Less each one's strongest. Under Hann's window, three bins give its frequency exactly."""
    rows, size = np.arange(len(blocks)), blocks.shape[1]
    windowed = blocks * _hann(size)
    levels = np.abs(scipy.fft.fft(windowed))
    peaks = levels.argmax(axis=1)
    below, top, above = (levels[rows, (peaks + n) % size].astype(float) for n in (-1, 0, 1))
    tones = np.ones_like(blocks)
    steps = (peaks + 2 * (above - below) / (below + 2 * top + above)) / size
    turn(list(tones), steps, rows * 0.0, list(tones))
    return blocks - tones * (2 * np.mean(windowed * tones.conj(), axis=1, keepdims=True))


@lru_cache(8)
def _hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1].astype(np.float32)
