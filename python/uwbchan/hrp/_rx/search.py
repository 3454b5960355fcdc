"""Finds where a preamble ends, and then its SFD.

Each symbol's correlation is multiplied by the conjugate of the one before, lag by lag. Summed over
a few groups of symbols that shows every path, whatever the carrier offset. A group that no longer
agrees with those before it is a candidate.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.phasor import rough_phasor
from ..._base.rays import Array
from ..._engines import filter_engine, memory
from ..._engines.rows import deal, lag_sums, row_powers
from .._frontend.buffer import SampleBuffer
from .._phy.config import Config
from .._phy.fields import preamble_symbol
from .._phy.tables import CHIP_RATE, SFDS, ternary
from .._phy.transmit import shaped

_THRESHOLD = 16  # times the power that noise has at one lag
_AGREEMENT = 0.6
_LIKENESS = 0.85  # to the SFD, as a correlation: above that of a preamble which is cut off
_FINGERS = 8
_FREQUENCIES = 256
_GROUPS_BACK = 3  # from a candidate, in which its SFD may have begun


class PreambleCandidate(NamedTuple):
    """A group of symbols at which a preamble seems to have ended."""

    group: int
    strengths: Array  # by lag


class SfdPosition(NamedTuple):
    """The SFD's first sample on the strongest path, and the carrier's turns in a symbol."""

    sample: int
    turns: float


def group_size(config: Config) -> int:
    return 8 if config.sync >= 32 else 4


class PreambleSearch:
    """Correlates a receiver's buffer with one code, and finds each preamble's end and SFD."""

    def __init__(self, config: Config, per_chip: int, buffer: SampleBuffer) -> None:
        symbol, self._sfd_name = preamble_symbol(config), config.sfd
        self._buffer, self._per_chip, self._period = buffer, per_chip, symbol.size
        self._engine = filter_engine(_matched(symbol.tobytes(), per_chip))
        self._size = group_size(config)
        self._window = min(config.sync // self._size - 1, 4)
        self._sfd = len(SFDS[config.sfd])
        self._correlation = SampleBuffer()  # one value a chip, for the symbol that ends there
        self._earlier = np.zeros((self._window, symbol.size), np.complex64)
        self._groups = self._next_candidate = self._next_symbol = 0
        self._group_samples = self._size * symbol.size * per_chip

    def candidates(self, last: bool = False) -> list[PreambleCandidate]:
        """Those in the groups that are new in the buffer, and in a `last` one that is partial."""
        first = self._groups
        if not (count := self._buffer.end // self._group_samples + last - first):
            return []
        self._groups += count
        agreements = self._agreements(self._correlate(first, self._groups))
        history = np.concatenate([self._earlier, agreements])
        self._earlier = history[-self._window :]
        before = sum((history[n : n + count] for n in range(1, self._window)), history[:count])
        strengths = before.real**2 + before.imag**2
        ended = self._where_preambles_end(agreements, before, strengths)
        return [PreambleCandidate(first + int(group), strengths[group].copy()) for group in ended]

    def _correlate(self, first: int, end: int) -> Array:
        """With the code: a row of lags for each symbol of these groups, and the symbol before."""
        x = self._buffer.cut(first * self._group_samples, end * self._group_samples)
        self._correlation.forget((first - 16 - self._sfd) * self._size * self._period)
        new = self._correlation.extend(x.size // self._per_chip)
        phases = memory.empty((self._per_chip, new.size), new.dtype)
        deal(x, phases)
        self._engine.process(list(phases), [new], 0)
        stop = self._correlation.end
        return self._correlation.cut(stop - new.size - self._period, stop).reshape(-1, self._period)

    def _agreements(self, rows: Array) -> Array:
        """For each group and lag, Σ row[s] conj(row[s - 1]), scaled so that noise has power 1."""
        sums, energies = lag_sums(rows, self._size)
        sums -= np.einsum("gl->g", sums)[:, None] / self._period  # a tone is the same at every lag
        powers = energies.astype(float) / self._period
        spread = np.sqrt((powers[1:] * powers[:-1]).reshape(len(sums), -1).sum(axis=1))
        sums *= (1 / np.maximum(spread, 1e-30)).astype(np.float32)[:, None]
        return sums

    def _where_preambles_end(self, agreements: Array, before: Array, strengths: Array) -> Array:
        """The groups whose window `before` holds a preamble, but which do not go on with it."""
        peaks = strengths.max(axis=1)
        active = np.flatnonzero(peaks > _THRESHOLD * self._window)
        if not active.size:
            return active
        paths = strengths[active] > peaks[active, None] / 4
        now = ((agreements[active] * before[active].conj()).real * paths).sum(axis=1)
        return active[self._window * now < _AGREEMENT * (strengths[active] * paths).sum(axis=1)]

    def needs(self, candidate: PreambleCandidate) -> int:
        """The samples that must be in the buffer before `follow`."""
        return (candidate.group + 1 - -self._sfd // self._size) * self._group_samples

    def follow(self, candidate: PreambleCandidate) -> SfdPosition | None:
        """Candidates must come in order. One that the latest SFD explains gives None."""
        if candidate.group < self._next_candidate or not (
            found := self.locate(candidate, self._sfd_name)
        ):
            return None
        symbol = (found.sample // self._per_chip - 1) // self._period + 1
        if symbol < self._next_symbol:
            return None
        self._next_symbol = symbol + self._sfd
        self._next_candidate = (symbol + self._sfd) // self._size + self._window + 1
        return found

    def locate(self, candidate: PreambleCandidate, sfd: int | str) -> SfdPosition | None:
        period, size, (ones, pattern) = self._period, self._size, _pattern(sfd)
        best = np.argsort(candidate.strengths)[-_FINGERS:]
        # With their neighbours, into which the clocks may have moved them.
        lags = np.unique((best[:, None] - best[-1] + [-1, 0, 1] + period // 4) % period)
        first = (candidate.group - max(self._window, _GROUPS_BACK + 2)) * size
        count = (candidate.group + 1) * size + pattern.size - ones - 2 - first
        start = first * period + int(best[-1]) - period // 4
        rows = self._correlation.cut(start, start + count * period).reshape(count, period)[:, lags]
        if not (scale := np.abs(rows).max()) > 1e-30:
            return None
        rows /= scale

        known = rows[: candidate.group * size - first][-self._window * size :]
        steps = (known[1:] * known[:-1].conj()).sum(axis=0)
        if not (match := self._match(rows, np.angle(steps @ np.abs(steps)) / (2 * np.pi), sfd)):
            return None
        place, turns = match
        symbol = first + place + ones
        return SfdPosition(((symbol - 1) * period + int(best[-1]) + 1) * self._per_chip, turns)

    def _match(self, rows: Array, rough_turns: float, sfd: int | str) -> tuple[int, float] | None:
        """The row at which the pattern starts, and the carrier's turns from row to row."""
        ones, pattern = _pattern(sfd)
        size = pattern.size
        tries = rough_turns + np.arange(-(size // 20), size // 20 + 1) / (2 * size)
        turned = rough_phasor(np.outer(-tries, np.arange(size))) * pattern
        fits = np.einsum("plk,tk->ptl", sliding_window_view(rows, size, axis=0), turned)
        place = int(row_powers(fits.reshape(-1, rows.shape[1])).argmax()) // tries.size

        plain = rows[max(place + ones - self._window * self._size, 0) : place + size].copy()
        plain[-size:] *= pattern[:, None]
        spectrum = row_powers(scipy.fft.fft(plain, _FREQUENCIES, axis=0))
        turns = (int(spectrum.argmax()) / _FREQUENCIES + 0.5) % 1 - 0.5

        symbols = rows[place : place + size] * rough_phasor(np.arange(size) * -turns)[:, None]
        # Each symbol against the sum of the others: its own noise would agree with itself.
        parts = symbols * pattern[:, None]
        values = (symbols * (parts.sum(axis=0) - parts).conj()).real.sum(axis=1, dtype=float)
        alike = values @ pattern > _LIKENESS * np.linalg.norm(values) * np.linalg.norm(pattern)
        return (place, turns) if alike else None


@cache
def _matched(symbol: bytes, per_chip: int) -> Array:
    """For the last sample of each chip alone: a row of taps for each of a chip's samples."""
    taps = shaped(np.frombuffer(symbol, np.int8), per_chip * CHIP_RATE, 2e-9)[::-1]
    return np.pad(taps, (0, -taps.size % per_chip)).reshape(-1, per_chip).T[::-1]


@cache
def _pattern(sfd: int | str) -> tuple[int, Array]:
    """How many symbols of SYNC are matched with an SFD, and the signs of all."""
    signs = ternary(SFDS[sfd])
    ones = min(int(np.count_nonzero(signs)), 8)
    return ones, np.append(np.ones(ones), signs).astype(np.float32)
