"""Notices an input whose power is not the one that the SNR or the transmit power refers to."""

from __future__ import annotations

import math

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .._settings.settings import Settings

_TOLERANCE_DB = 10
_ENOUGH, _AT_A_TIME = 256, 4096
_SAMPLES_BETWEEN = 2**20
# Silence is what lies this far below the strongest sample, or this far below the stated power.
_BELOW_PEAK, _BELOW_STATED = 1e-4, 1e-10


class PowerCheck:
    """Warns of an input whose power is far from `signal_power`.

    Looks at a few samples now and then, so that it costs next to nothing, and warns once.
    """

    def __init__(self) -> None:
        self._powers: Array = np.empty(0)
        self._due = 0.0

    def look(self, inputs: list[Array], position: int, settings: Settings) -> None:
        if position < self._due:
            return
        stated = settings.signal_power
        for samples in inputs:
            spread = samples[:: len(samples) // _AT_A_TIME | 1]
            if np.count_nonzero(spread) < _ENOUGH:  # pulses may fall between those
                spread = samples[np.flatnonzero(samples != 0)[:_AT_A_TIME]]
            powers = np.abs(spread).astype(float) ** 2
            heard = np.isfinite(powers) & (powers > stated * _BELOW_STATED)
            self._powers = np.append(self._powers, powers[heard])
        self._powers = self._powers[self._powers > self._powers.max(initial=0) * _BELOW_PEAK]
        if self._powers.size < _ENOUGH:
            return
        power, self._powers = self._powers.mean(), np.empty(0)
        self._due = position + _SAMPLES_BETWEEN
        if abs(excess_db := 10 * math.log10(power / stated)) > _TOLERANCE_DB:
            self._due = math.inf
            what, setting = ("level", "tx_power_dbm") if settings.tx_gain else ("SNR", "snr_db")
            way = "higher" if excess_db > 0 else "lower"
            log.warning(
                "the input's power is %.3g and signal_power is %g, so the %s is %.0f dB %s than "
                "%s says: set signal_power to the input's",
                *(power, stated, what, abs(excess_db), way, setting),
            )
