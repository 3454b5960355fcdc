"""Real radios' own figures and faults. docs/ranging.md gives their sources."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import random
from .._base.rays import SPEED_OF_LIGHT


class UnitErrors(NamedTuple):
    """What one built module adds to its ranges, in metres, to a radio at the bearing θ:

    offset + ripple × (cos(θ + phases[0]) + cos(2 θ + phases[1]))
    """

    offset: float = 0.0
    ripple: float = 0.0
    phases: tuple[float, ...] = ()

    @property
    def antenna_delay_s(self) -> float:
        return self.offset / SPEED_OF_LIGHT

    def towards(self, bearing: float) -> float:
        """The ripple alone, at so many radians from the module's heading."""
        harmonics = enumerate(self.phases, 1)
        return self.ripple * sum(math.cos(n * bearing + phase) for n, phase in harmonics)


class ChipProfile(NamedTuple):
    """A real chip's transmit power, noise figure and ranging errors.

    `bias_mm` is added to a range: by PRF in MHz, at `bias_from_dbm` and each 2 dB lower.
    """

    tx_power_dbm: float
    noise_figure_db: float
    jitter_s: float  # the deviation of each arrival
    bias_from_dbm: float
    bias_mm: dict[int, tuple[int, ...]]
    offset_m: float = 0.0  # the deviation from unit to unit
    ripple_m: float = 0.0  # the deviation over all bearings

    def unit(self, key: int) -> UnitErrors:
        words = random.words(key, np.arange(3))
        offset, phases = random.normal(words[:1])[0], math.tau * random.turns(words[1:])
        return UnitErrors(self.offset_m * float(offset), self.ripple_m, tuple(phases.tolist()))

    def bias(self, level_dbm: float, prf_mhz: int) -> float:
        """In metres, at a true level. Beyond the table it stays as at the table's end."""
        table = self.bias_mm[prf_mhz]
        steps = (self.bias_from_dbm - level_dbm) / 2
        return float(np.interp(steps, np.arange(len(table)), table)) / 1000


# fmt: off
_DW1000 = ChipProfile(-14.3, 9.0, 100e-12, -61.0, {
    64: (-110, -105, -100, -93, -82, -69, -51, -27, 0, 21, 35, 42, 49, 62, 71, 76, 81, 86),
    16: (-198, -187, -179, -163, -143, -127, -109, -84, -59, -31, 0, 36, 65, 84, 97, 106, 110, 112),
})
# fmt: on
RADIOS = {"dw1000": _DW1000, "dw1000-module": _DW1000._replace(offset_m=0.05, ripple_m=0.035)}
