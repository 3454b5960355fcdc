"""The level of a stream, as it passes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base.rays import Array
from .._engines.rows import row_powers

_SECONDS = 0.1
_PARTS = 8
_SILENCE = 1e-20


class PowerMeter:
    """The mean power of about the last 0.1 s of a stream of complex64 or float32 samples.

    Attributes:
        count: The samples of that mean.
        seen: All that it was given.
    """

    def __init__(self, samp_rate: float) -> None:
        self._span = math.ceil(_SECONDS * samp_rate)
        self._parts: deque[tuple[int, float]] = deque()  # counts of samples, and their energies
        self.count = self.seen = 0

    def add(self, samples: Array) -> None:
        latest, self.seen = samples[-self._span :], self.seen + samples.size
        if not (count := latest.size):
            return
        energy = float(row_powers(latest[None].astype(np.complex64, copy=False))[0]) * count
        self.count += count
        if self._parts and self._parts[-1][0] < self._span / _PARTS:
            earlier_count, earlier_energy = self._parts.pop()
            count, energy = count + earlier_count, energy + earlier_energy
        self._parts.append((count, energy))
        while self.count - self._parts[0][0] >= self._span:
            self.count -= self._parts.popleft()[0]

    @property
    def power(self) -> float | None:
        return sum(energy for _, energy in self._parts) / self.count if self.count else None


def level_counters(
    side: str, meters: Iterable[PowerMeter], full_scale_dbm: float | None = None
) -> dict[str, Any]:
    """Of the meters' mean power, where 1 is 0 dBFS. It is None if they have seen nothing finite."""
    powers = [power for meter in meters if (power := meter.power) is not None]
    has_nan = not math.isfinite(sum(powers))
    dbfs = decibels(sum(powers) / len(powers)) if powers and not has_nan else None
    counters = {f"{side}_dbfs": dbfs, f"{side}_has_nan": has_nan}
    if full_scale_dbm is not None:
        counters[f"{side}_dbm"] = None if dbfs is None else dbfs + full_scale_dbm
    return counters


def decibels(power: float) -> float:
    """Silence is -200 dB, since JSON has no infinity."""
    return 10 * math.log10(max(power, _SILENCE))
