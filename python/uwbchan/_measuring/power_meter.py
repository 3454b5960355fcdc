"""The level of a stream, as it passes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from .._base.rays import Array
from .._engines.rows import row_powers

_SECONDS = 0.1
_PARTS = 8
_SILENCE = 1e-20


class PowerMeter:
    """The mean power of about the last 0.1 s of a stream of complex64 samples."""

    def __init__(self, samp_rate: float) -> None:
        self._span = math.ceil(_SECONDS * samp_rate)
        self._parts: deque[tuple[int, float]] = deque()  # counts of samples, and their energies
        self._count = 0

    def add(self, samples: Array) -> None:
        latest = samples[-self._span :]
        if not (count := latest.size):
            return
        energy = float(row_powers(latest[None])[0]) * count
        self._count += count
        if self._parts and self._parts[-1][0] < self._span / _PARTS:
            earlier_count, earlier_energy = self._parts.pop()
            count, energy = count + earlier_count, energy + earlier_energy
        self._parts.append((count, energy))
        while self._count - self._parts[0][0] >= self._span:
            self._count -= self._parts.popleft()[0]

    @property
    def power(self) -> float | None:
        return sum(energy for _, energy in self._parts) / self._count if self._count else None


def dbfs(meters: Iterable[PowerMeter]) -> float | None:
    """The meters' mean power in dB, where 1 is 0 dB. None if they have seen nothing finite."""
    powers = [power for meter in meters if (power := meter.power) is not None]
    if not powers or not math.isfinite(mean := sum(powers) / len(powers)):
        return None
    return decibels(mean)


def in_dbm(side: str, level_dbfs: float | None, full_scale_dbm: float | None) -> dict[str, Any]:
    """The counter `input_dbm` or `output_dbm`, if that side has a calibration."""
    if full_scale_dbm is None:
        return {}
    return {f"{side}_dbm": None if level_dbfs is None else level_dbfs + full_scale_dbm}


def decibels(power: float) -> float:
    """Silence is -200 dB, since JSON has no infinity."""
    return 10 * math.log10(max(power, _SILENCE))
