"""Real radios' own figures and faults. docs/ranging.md gives their sources."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class ChipProfile(NamedTuple):
    """A real chip's transmit power, noise figure and ranging errors.

    `bias_mm` is added to a range: by PRF in MHz, at `bias_from_dbm` and each 2 dB lower.
    """

    tx_power_dbm: float
    noise_figure_db: float
    jitter_s: float  # the deviation of each arrival
    bias_from_dbm: float
    bias_mm: dict[int, tuple[int, ...]]

    def bias(self, level_dbm: float, prf_mhz: int) -> float:
        """In metres, at a true level. Beyond the table it stays as at the table's end."""
        table = self.bias_mm[prf_mhz]
        steps = (self.bias_from_dbm - level_dbm) / 2
        return float(np.interp(steps, np.arange(len(table)), table)) / 1000


# fmt: off
RADIOS = {
    "dw1000": ChipProfile(-14.3, 9.0, 100e-12, -61.0, {
        64: (-110, -105, -100, -93, -82, -69, -51, -27, 0, 21, 35, 42, 49, 62, 71, 76, 81, 86),
        16: (-198, -187, -179, -163, -143, -127, -109, -84, -59, -31, 0, 36, 65, 84, 97, 106, 110,
             112),
    }),
}
# fmt: on
