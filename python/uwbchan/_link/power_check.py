"""Notices a stream whose power is not the one that a level or a ratio counts from."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .._measuring.signal_meter import SignalMeter
from .._settings.settings import Settings

_MOST_OFF_DB = 2  # for a level without a `signal_power`
_FAR_OFF_DB = 10  # which otherwise gets a warning
_ENOUGH, _CERTAIN = 256, 2**20  # samples of a signal
_PIECE, _SAMPLES_BETWEEN = 2**16, 2**23  # of the looks from then on

Take = Callable[[float], object]


class PowerCheck:
    """Watches one sender's stream, at a cost of next to nothing once it has seen enough.

    Args:
        whose: Names the stream in messages.
        take: Makes a measured power the sender's `signal_power`. Without it, `look` refuses.
    """

    def __init__(self, whose: str, take: Take | None) -> None:
        self._whose, self._take = whose, take
        self._meter: SignalMeter | None = None
        self._taken: tuple[float, int] | None = None  # the power, and the meter's restarts by then
        self._due, self._has_warned = 0, False

    def look(self, inputs: list[Array], position: int, settings: Settings, is_level: bool) -> None:
        """At the next samples of a stream that a level in dBm counts from, or else a ratio."""
        if position < self._due:
            return
        is_ours = self._taken is not None and self._taken[0] == settings.signal_power
        is_exact = (is_level and "signal_power" not in settings.given) or is_ours
        if self._has_warned and not is_exact:
            return
        meter = self._meter = self._meter or SignalMeter(settings.samp_rate)
        wanted = _CERTAIN if is_exact else _ENOUGH
        for start in range(0, len(inputs[0]), _PIECE):
            meter.add(piece := [samples[start : start + _PIECE] for samples in inputs])
            if meter.count >= wanted:
                self._due = position + _SAMPLES_BETWEEN
                break
        if meter.power is None or meter.count < _ENOUGH or not len(inputs[0]):
            return
        if not is_exact:
            self._meter = None
            self._warn_if_far_off(meter.power, piece, settings, is_level)
        elif not (is_ours and self._taken and self._taken[1] == meter.restarts):
            self._hold_against(settings, meter.power, meter.restarts)

    def _hold_against(self, settings: Settings, power: float, restarts: int) -> None:
        if abs(excess_db := 10 * math.log10(power / settings.signal_power)) <= _MOST_OFF_DB:
            return
        found, level = f"{self._whose} has a mean power of {power:.4g}", _level_of(settings)
        if self._take is None:
            self._meter, self._due = None, 0
            raise ValueError(
                f"{found}, so it would be sent {_in_words(excess_db)} than {level} says: give "
                f"signal_power={power:.4g}"
            )
        self._take(power)
        self._taken = power, restarts
        log.warning("%s, which %s counts from as its signal_power from now on", found, level)

    def _warn_if_far_off(
        self, power: float, inputs: list[Array], settings: Settings, is_level: bool
    ) -> None:
        excess_db = 10 * math.log10(power / settings.signal_power)
        if abs(excess_db) <= _FAR_OFF_DB:
            return
        if excess_db < 0 and not is_level and _pulse_power(inputs) > settings.signal_power / 4:
            return  # the SNR is then that of one pulse
        self._has_warned = True
        is_jammed = settings.interferer and settings.snr_db is None
        ratio = ("C/I", "ci_db") if is_jammed else ("SNR", "snr_db")
        what, setting = ("level", _level_of(settings)) if is_level else ratio
        log.warning(
            "%s has a mean power of %.3g and signal_power is %g, so the %s is %s than %s says: "
            "set signal_power to that power",
            *(self._whose, power, settings.signal_power, what, _in_words(excess_db), setting),
        )


def _level_of(settings: Settings) -> str:
    return "rx_level_dbm" if settings.tx_power_dbm is None else "tx_power_dbm"


def _pulse_power(inputs: list[Array]) -> float:
    """The samples' mean power by their energy. It is infinite if they show none."""
    powers = np.nan_to_num(np.abs(np.concatenate(inputs)).astype(float) ** 2, nan=0, posinf=0)
    return float(np.sum(powers**2) / powers.sum()) if powers.any() else math.inf


def _in_words(excess_db: float) -> str:
    return f"{abs(excess_db):.3g} dB {'higher' if excess_db > 0 else 'lower'}"
