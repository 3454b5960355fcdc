"""The engine that needs no compiler: overlap-save on SciPy's single-precision FFT."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._base.rays import Array
from .levels import Levels

# Pieces of this many samples stay in the processor's cache.
_PIECE = 2**15
_SMALLEST_NORMAL = float(np.finfo(np.float32).tiny)


class NumpyEngine:
    """An `Engine` in NumPy and SciPy, for where the C++ one is missing."""

    def __init__(self, real: bool, inputs: int, outputs: int) -> None:
        self._forward = scipy.fft.rfft if real else scipy.fft.fft
        self._inverse = scipy.fft.irfft if real else scipy.fft.ifft
        self._past: Array = np.zeros((inputs, 0), np.float32 if real else np.complex64)
        self.set_levels([Levels(0)] * outputs, 0)

    def reserved(self) -> int:
        return int(self._past.shape[1])

    def reserve(self, samples: int) -> None:
        if samples > self._past.shape[1]:
            self._past = np.pad(self._past, ((0, 0), (samples - self._past.shape[1], 0)))

    def clear(self) -> None:
        self._past[...] = 0

    def past(self) -> Array:
        return self._past.copy()

    def remember(self, inputs: list[Array]) -> None:
        self._past = np.concatenate([self._past, inputs], axis=1)[:, len(inputs[0]) :]

    def set_taps(
        self,
        taps: Array,
        slope: Array | None,
        gap: int,
        origin: int,
        padded: bool = False,
        cell: int = 0,
    ) -> None:
        self._filters = np.array([taps] if slope is None else [taps, slope], self._past.dtype)
        self._spectra: dict[int, Array] = {}
        self._gap, self._origin, self._padded, self._cell = gap, origin, padded, cell
        self.reserve(gap + taps.shape[-1])

    def set_levels(self, levels: list[Levels], origin: int) -> None:
        self._levels, self._levels_origin = levels, origin

    def finish(self, output: int, samples: Array, position: int) -> int:
        levels, origin = self._levels[output], self._levels_origin
        with np.errstate(all="ignore"):
            return sum(
                levels.apply(samples[done : done + _PIECE], position + done, origin)
                for done in range(0, samples.size, _PIECE)
            )

    def process(self, inputs: list[Array], outputs: list[Array], position: int) -> int:
        count, length, kept = len(inputs[0]), self._filters.shape[-1], self._past.shape[1]
        piece, clipped = max(_PIECE, 4 * length, kept), 0
        for done in range(0, count, piece):
            size = min(piece, count - done)
            span = slice(done, done + size)
            stream = np.concatenate([self._past, [x[span] for x in inputs]], axis=1)
            self._past = stream[:, size:]
            first = kept - self._gap - (length - 1)
            with np.errstate(all="ignore"):  # infinities in the input are handled, not errors
                filtered = self._filter(stream[:, first : first + size + length - 1])
                result = filtered[0]
                if len(filtered) == 2:
                    result += self._elapsed(position + done, size) * filtered[1]
            for number, (output, samples) in enumerate(zip(outputs, result, strict=True)):
                output[span] = samples
                clipped += self.finish(number, output[span], position + done)
        return clipped

    def _elapsed(self, first: int, count: int) -> Array:
        """The slope's factor, for `count` samples from `first` on."""
        steps, cell = np.arange(count), self._cell
        if cell:
            steps += cell // 2 - (steps + first % cell) % cell
        return (steps + float(first - self._origin)).astype(np.float32)

    def _filter(self, window: Array) -> Array:
        """The part of each convolution that `window` determines, as (filters, outputs, samples)."""
        length = self._filters.shape[-1]
        count = window.shape[1] - length + 1
        if not window[:, -1].any() and not window.any():
            return np.zeros((*self._filters.shape[:2], count), window.dtype)
        size = 1 << (min(6 * length, window.shape[1]) - 1).bit_length()
        step = size - length + 1
        blocks = -(-count // step)
        clean = np.zeros((len(window), blocks * step + length - 1), window.dtype)
        clean[:, : window.shape[1]] = window

        parts = clean.view(np.float32)
        magnitude = np.abs(parts)
        spoilt = None
        if not np.isfinite(magnitude.max()):
            bad = ~np.isfinite(clean)
            spoilt = self._spoilt(bad, count)
            clean[bad] = 0
        parts[magnitude < _SMALLEST_NORMAL] = 0  # many CPUs crawl on denormal numbers

        if size not in self._spectra:
            self._spectra[size] = self._forward(self._filters, size)[..., None, :]
        responses = self._spectra[size]
        spectra = self._forward(sliding_window_view(clean, size, axis=1)[:, ::step])
        product = responses[:, :, 0] * spectra[0]
        for index in range(1, len(spectra)):
            product += responses[:, :, index] * spectra[index]
        result = self._inverse(product, size, overwrite_x=True)[..., length - 1 :]
        result = result.reshape(*result.shape[:2], -1)[..., :count]
        if spoilt is not None:
            result[:, spoilt] = np.nan
        return result

    def _spoilt(self, bad: Array, count: int) -> Array:
        """As (outputs, samples), from the samples of each input's window that are not finite."""
        seen, length = np.pad(np.cumsum(bad, axis=1), ((0, 0), (1, 0))), self._filters.shape[-1]
        spoilt = np.zeros((self._filters.shape[1], count), bool)
        for output, source in np.ndindex(self._filters.shape[1:3]):
            is_used = self._filters[:, output, source].any(axis=0) | (not self._padded)
            if (used := np.flatnonzero(is_used)).size:
                late = seen[source, length - used[0] :]
                early = seen[source, length - 1 - used[-1] :]
                spoilt[output] |= late[:count] > early[:count]
        return spoilt
