"""What an engine does to an output after the filters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from .interference import Interference
from .noise import noise


class Levels(NamedTuple):
    """One output's gain, noise and limit.

    With t = n - origin, and I and Q then clipped at ±`limit`:

        y[n] gain exp(gain_rate t) + (voltage + voltage_slope t) exp(voltage_rate t) noise(key, n)

    Only an `InterferedEngine` adds the `interference`.
    """

    key: int
    gain: complex = 1
    gain_rate: complex = 0
    voltage: float = 0
    voltage_slope: float = 0
    voltage_rate: float = 0
    limit: float = math.inf
    interference: Interference | None = None

    def apply(self, samples: Array, position: int, origin: int) -> int:
        """In place, and in NumPy. Returns the count of samples clipped."""
        real = not np.iscomplexobj(samples)
        changes = self.gain_rate or self.voltage_slope or self.voltage_rate
        time = np.arange(samples.size if changes else 1, dtype=float) + (position - origin)
        if self.gain != 1 or self.gain_rate:
            gain = self.gain * np.exp(self.gain_rate * time)
            samples *= (gain.real if real else gain).astype(samples.dtype)
        if self.voltage or self.voltage_slope:
            voltage = (self.voltage + self.voltage_slope * time) * np.exp(self.voltage_rate * time)
            samples += voltage.astype(np.float32) * noise(self.key, position, samples.size, real)
        if self.limit == math.inf:
            return 0
        parts = samples.view(np.float32)
        over = np.abs(parts) > np.float32(self.limit)
        if not over.any():
            return 0
        np.clip(parts, -self.limit, self.limit, out=parts)
        return int(np.count_nonzero(over if real else over.view(np.uint16)))
