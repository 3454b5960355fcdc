"""The mean power of a signal while it is present."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .._base.rays import Array
from .._engines.rows import row_powers

# Shorter gaps are part of the signal. The slowest 802.15.4 frames pause for 6.2 µs between pulses.
_GAP_SECONDS, _GAP_SAMPLES = 7e-6, 256
_SILENCE = 0.01  # of the signal's level
_CELL = 16  # samples, over which noise is smooth enough to stay below that


class SignalMeter:
    """Measures streams piece by piece, and leaves out the silence or the noise between bursts.

    Attributes:
        count: The samples in which a signal was present.
        restarts: How often a signal has come, beside which all before it was silence.
    """

    def __init__(self, samp_rate: float) -> None:
        self._longest_gap = max(_GAP_SECONDS * samp_rate, _GAP_SAMPLES)
        self.restarts = 0
        self._begin()

    def _begin(self) -> None:
        self.count, self._energy = 0, 0.0
        self._sum = self._sum_of_squares = 0.0  # of the powers of the cells that were not silent
        self._least_level = math.inf
        self._quiet: dict[int, float] = defaultdict(_for_ever)  # samples at the end of each stream

    @property
    def power(self) -> float | None:
        return self._energy / self.count if self.count else None

    @property
    def _level(self) -> float:
        """The cells' mean power by their energy, which no length of silence lowers."""
        return self._sum_of_squares / self._sum if self._sum else 0.0

    def add(self, streams: Iterable[Array]) -> None:
        """The next samples of each stream."""
        for port, samples in enumerate(streams):
            padded = (
                np.pad(samples, (0, -samples.size % _CELL)) if samples.size % _CELL else samples
            )
            cells = np.ascontiguousarray(padded, np.complex64).reshape(-1, _CELL)
            powers = np.nan_to_num(row_powers(cells), nan=0, posinf=0)
            if _SILENCE * _by_energy(powers) > self._least_level:
                self.restarts += 1
                self._begin()
            loud = powers[powers > _SILENCE * self._level]
            self._sum += float(loud.sum())
            self._sum_of_squares += float(np.einsum("i,i", loud, loud))
            self._least_level = min(self._least_level, self._level or math.inf)
            self._add_bursts(port, cells, powers, samples.size)

    def _add_bursts(self, port: int, cells: Array, powers: Array, size: int) -> None:
        floor = _SILENCE * self._level
        if not (loud := np.flatnonzero(powers > floor)).size:
            self._quiet[port] += size
            return
        pauses = np.flatnonzero(np.diff(loud) > self._longest_gap / _CELL + 1)
        firsts, lasts = loud[np.append(0, pauses + 1)], loud[np.append(pauses, -1)]
        starts = _CELL * firsts + (np.abs(cells[firsts]) ** 2 > floor).argmax(axis=1)
        ends = _CELL * (lasts + 1) - (np.abs(cells[lasts, ::-1]) ** 2 > floor).argmax(axis=1)
        gap, energies = self._quiet[port] + starts[0], np.append(0, np.cumsum(powers)) * _CELL
        self.count += int(np.sum(ends - starts) + (gap if gap <= self._longest_gap else 0))
        self._energy += float(np.sum(energies[lasts + 1] - energies[firsts]))
        self._quiet[port] = size - ends[-1]


def _by_energy(powers: Array) -> float:
    return float(np.einsum("i,i", powers, powers) / powers.sum()) if powers.any() else 0.0


def _for_ever() -> float:
    return math.inf


def burst_power(rows: Array) -> float | None:
    """The mean over a burst's whole length, on the antennas that send. None for silence."""
    powers = row_powers(np.ascontiguousarray(rows, np.complex64))
    if not np.isfinite(powers).all():
        powers = np.mean(np.abs(np.nan_to_num(rows, nan=0, posinf=0, neginf=0)) ** 2.0, axis=1)
    return float(powers[powers > 0].mean()) if powers.any() else None
