"""Hears preambles of any code. `_search` needs the code, and is several times faster for that.

Whatever its carrier offset, a preamble gathers in one bin of a transform across its symbols. That
bin is one clean symbol, in which the code is then plain.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.phasor import rough_phasor
from ..._base.rays import Array
from .._frontend.downconverter import Downconverter
from .._phy.config import Config, period_of
from .._phy.fields import preamble_symbol
from .._phy.tables import CODES

_SYMBOLS, _HOP = 16, 8
_DEVIATIONS = 6
_LEAST_PEAK = 14  # times the mean power over the lags


class Preamble(NamedTuple):
    """A preamble of a known code.

    From sample `start` of the buffer to about `end`, which may lie in its SFD or just after.
    """

    code: int
    start: int
    end: int


def config_of(code: int, channel: int) -> Config:
    return Config("hprf" if code > 24 else "bprf", code, channel=channel)


class CodeDetector:
    """Finds preambles of any code in a receiver's buffer, and says which code each has."""

    def __init__(self, downconverter: Downconverter) -> None:
        periods = {period_of(config_of(code, 5)) for code in CODES}
        self._families = [_Family(downconverter, period) for period in sorted(periods)]

    def preambles(self, last: bool = False) -> list[Preamble]:
        """The preambles that have ended since the last call."""
        return sorted(
            (preamble for family in self._families for preamble in family.preambles(last)),
            key=lambda preamble: preamble.end,
        )


@cache
def _spectra(period: int, per_chip: int) -> tuple[list[int], Array]:
    configs = [config_of(code, 5) for code in CODES]
    family = [config for config in configs if period_of(config) == period]
    spectra = np.tile(np.fft.fft([preamble_symbol(config) for config in family]), per_chip).conj()
    spectra *= np.abs(np.fft.fftfreq(period * per_chip, 1 / per_chip)) < 0.6
    return [config.code for config in family], spectra.astype(np.complex64)


class _Family:
    """The codes of one length."""

    def __init__(self, downconverter: Downconverter, period: int) -> None:
        self._downconverter, self._length, self._done = (
            downconverter,
            period * downconverter.per_chip,
            0,
        )
        self._codes, self._spectra = _spectra(period, downconverter.per_chip)
        self._code, self._first = 0, 0
        self._strengths: list[float] = []  # of the present preamble's windows

    def preambles(self, last: bool) -> list[Preamble]:
        buffer, hop = self._downconverter.buffer, _HOP * self._length
        first, self._done = self._done, max(buffer.end // hop + (2 if last else -1), self._done)
        if self._done == first:
            return []
        rows = buffer.cut(first * hop, (self._done + 1) * hop).reshape(-1, self._length)
        windows = sliding_window_view(rows, _SYMBOLS, axis=0)[::_HOP].swapaxes(1, 2)
        bins = scipy.fft.fft(windows, axis=1)
        powers = bins.real**2 + bins.imag**2
        energies, by_lag = powers.sum(axis=2, dtype=float), powers.sum(axis=1, dtype=float) + 1e-60
        freedom = (
            by_lag.sum(axis=1) ** 2 / np.sum(by_lag**2, axis=1) * self._downconverter.recorded[1]
        )
        excess = energies.max(axis=1) - energies.mean(axis=1)
        repeats = excess > _DEVIATIONS * energies.mean(axis=1) / np.sqrt(freedom)
        ended = []
        for n in range(len(bins)):
            best = int(energies[n].argmax())
            code = self._code_of(bins[n, best], best) if repeats[n] else 0
            if code != self._code:
                ended += self._end(first + n)
                self._code, self._first = code, first + n
            if code and len(self._strengths) < 8:
                self._strengths.append(float(excess[n]))
        return ended

    def _code_of(self, symbol: Array, turns_bin: int) -> int:
        turns = (turns_bin / _SYMBOLS + 0.5) % 1 - 0.5
        still = symbol * rough_phasor(np.arange(self._length) * (-turns / self._length))
        powers = np.abs(scipy.fft.ifft(scipy.fft.fft(still) * self._spectra)).astype(float) ** 2
        best = powers[n := int(np.sum(powers**2, axis=1).argmax())]
        return self._codes[n] if best.max() > _LEAST_PEAK * best.mean() else 0

    def _end(self, window: int) -> list[Preamble]:
        strengths, self._strengths = np.array(self._strengths), []
        if strengths.size < 2:
            return []
        # A window's strength goes as the square of the symbols that it holds.
        shares = np.sqrt(strengths / strengths.max())
        n = int(np.argmax(shares > 0.45))
        start = (self._first + n) * _HOP + _SYMBOLS * (1 - shares[n])
        return [
            Preamble(
                self._code, math.floor(start * self._length), (window + 1) * _HOP * self._length
            )
        ]
