"""Measures what a device sends to a bridge, for the levels and ratios that count from it."""

from __future__ import annotations

import math

from .._base.log import log
from .._base.rays import Array
from .._link.power_check import PowerCheck, Take
from .._measuring.power_meter import decibels
from .._measuring.signal_meter import SignalMeter
from .._settings.settings import Settings

_FEWEST = 256  # samples of a signal, for a first value
_SECONDS, _SAMPLES = 0.01, (2**14, 2**17)  # for the last
_PIECE = 2**16
_MAY_BE_NOISE = 1e-4  # a radio's own, while no device sends


class PowerGauge(PowerCheck):
    """Makes a stream's power its `signal_power`, unless the user gives that.

    It takes a value as soon as it has one, and a better one each time its samples have doubled.
    The last is held. One that may be a radio's noise gives way to a much stronger signal.
    """

    _take: Take

    def __init__(self, whose: str, take: Take | None) -> None:
        super().__init__(whose, take)
        self._own: float | None = None  # what it took last, at a radio's gain of 0 dB
        self._begin(None)

    def _begin(self, settings: Settings | None) -> None:
        self._gauge = settings and SignalMeter(settings.samp_rate)
        self._gain_db = settings and settings.input_gain_db
        self._next_count: float = _FEWEST
        self._is_held = False

    def look(self, inputs: list[Array], position: int, settings: Settings, is_level: bool) -> None:
        gain = 10 ** ((settings.input_gain_db or 0) / 10)
        if "signal_power" not in settings.given:
            if self._own is not None:  # the user has asked for a new measurement
                self._own = self._gauge = None
        elif self._own is None or not math.isclose(settings.signal_power, self._own * gain):
            super().look(inputs, position, settings, is_level)
            return
        elif self._is_held:
            return
        if self._gauge is None or self._gain_db != settings.input_gain_db:
            self._begin(settings)
        if power := self._measure(inputs, settings.samp_rate):
            self._take(power)
            self._own = power / gain

    def _measure(self, inputs: list[Array], samp_rate: float) -> float | None:
        """A new value, if one is due."""
        meter = self._gauge
        assert meter
        enough, restarts = min(max(_SECONDS * samp_rate, _SAMPLES[0]), _SAMPLES[1]), meter.restarts
        for start in range(0, len(inputs[0]), _PIECE):
            meter.add([samples[start : start + _PIECE] for samples in inputs])
        if meter.restarts > restarts:
            self._next_count = _FEWEST
        if not meter.power or meter.count < self._next_count:
            return None
        is_first, is_last = self._next_count == _FEWEST, meter.count >= enough
        self._next_count = math.inf if is_last else min(2 * meter.count, enough)
        self._is_held = is_last and (meter.restarts > 0 or meter.power > _MAY_BE_NOISE)
        if is_first or is_last:
            outlook = "until a signal comes that is 20 dB stronger" if is_last else "so far"
            log.warning(
                "%s has a mean power of %.1f dBFS, so its signal_power is %.4g %s",
                *(self._whose, decibels(meter.power), meter.power),
                "from now on" if self._is_held else outlook,
            )
        return float(f"{meter.power:.6g}")
