"""Holds a link's or a node's settings against the gains and the converters of its radios."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .._base.log import log
from .._link.output_levels import OutputLevels
from .._measuring.power_meter import decibels
from .._radio.device import Gain
from .._radio.radios import RadioSet
from .._settings.settings import Settings
from .._settings.specs import CALIBRATION, RADIO_GAINS

_MOST_STEPS = 2048  # from 0 to full scale, as drivers name their 12 bits 16
_GOOD_DBFS = -20  # which leaves room for a signal's peaks and for fades, both ways
# The settings that the mean level at an output follows from.
SET_THE_LEVEL = {
    *(*CALIBRATION, *RADIO_GAINS.values(), "tx_power_dbm", "gain_db", "interferer", "ci_db"),
    *("model", "center_freq", "distance", "path_loss", "path_loss_exponent", "room_volume"),
}


class FrontEnds:
    """The radios at these `ports`, which are one link's or one node's. There may be none."""

    def __init__(self, radios: RadioSet, ports: range) -> None:
        self._radios, self._ports = radios, ports

    def _gains(self) -> dict[str, Gain]:
        """By side."""
        gains = self._radios.gains.items()
        return {side: gain for (side, port), gain in gains if port in self._ports}

    @property
    def present_gains(self) -> dict[str, float]:
        """As settings."""
        gains = self._gains().items()
        return {RADIO_GAINS[side]: gain.db for side, gain in gains if gain.db is not None}

    def follow(self, settings: Settings) -> dict[str, float]:
        """Sets the radios' gains. Gives those that have come out otherwise, as settings."""
        missed = {}
        for side, gain in self._gains().items():
            wanted = getattr(settings, name := RADIO_GAINS[side])
            if gain.db is not None and wanted != gain.db:
                ports = () if wanted is None else self._ports
                try:
                    self._radios.set_gains({(side, port): wanted for port in ports})
                except ValueError as error:
                    log.error("%s", error)
                if (taken := self.present_gains[name]) != wanted:
                    missed[name] = taken
        return missed

    def check_gains(self, changes: Mapping[str, Any], needs_radio: bool = True) -> None:
        """Without a radio, a scenario's gain still moves the calibration as it did in a record."""
        for side, name in RADIO_GAINS.items():
            if (gain_db := changes.get(name)) is None:
                continue
            if not (gain := self._gains().get(side)):
                if needs_radio:
                    raise ValueError(
                        f"{name} is {gain_db:g}, but the {side} is no radio: give gain_db"
                    )
            elif gain.db is None:
                raise ValueError(f"{name} is {gain_db:g}, but AGC is on: start without input_agc")
            elif not gain.low <= gain_db <= gain.high:
                raise ValueError(f"{name} is {gain_db:g}: give {gain.low:g} to {gain.high:g} dB")

    def has_converter(self, settings: Settings) -> bool:
        return settings.output_full_scale_dbm is not None or "output" in self._gains()

    def check_level(self, output: OutputLevels, has_loss: bool) -> None:
        """Raises ValueError if a level in dBm or a path loss does not fit the converter."""
        if not self.has_converter(settings := output.settings):
            return
        is_in_dbm = output.is_in_mw or settings.rx_level_dbm is not None
        self._check_calibration(settings, is_in_dbm, has_loss)
        steps = min(self._radios.steps_of(self._ports[0]) or _MOST_STEPS, _MOST_STEPS)
        wanted = output.wanted.value
        if (is_in_dbm or has_loss) and 0 < wanted < math.sqrt(2) / steps:
            raise ValueError(
                f"the signal would leave at {decibels(wanted**2):.0f} dBFS, where one step of the "
                f"converter is {decibels(steps**-2):.0f}: {self._cure(settings, wanted)}"
            )
        total = math.hypot(wanted, output.interferer.value, output.noise.voltage.value)
        if is_in_dbm and total > 1:
            raise ValueError(
                f"the output's mean level would be {decibels(total**2):.1f} dB over full scale: "
                f"{self._cure(settings, total)}"
            )

    @staticmethod
    def _check_calibration(settings: Settings, is_in_dbm: bool, has_loss: bool) -> None:
        if settings.output_full_scale_dbm is None:
            if settings.rx_level_dbm is not None:
                raise ValueError(
                    f"rx_level_dbm is {settings.rx_level_dbm:g}, but the output radio has no "
                    "calibration: measure its output_full_scale_dbm, and give that"
                )
        elif has_loss and not is_in_dbm and settings.input_full_scale_dbm is not None:
            raise ValueError(
                "between calibrated ports a path loss counts from a transmit power: give "
                "tx_power_dbm"
            )

    def _cure(self, settings: Settings, amplitude: float) -> str:
        excess_db = round(decibels(amplitude**2) - _GOOD_DBFS)
        if settings.output_full_scale_dbm is None:
            return f"change gain_db by {-excess_db:+} dB, or give the output_full_scale_dbm"
        then = f"which makes output_full_scale_dbm {settings.output_full_scale_dbm + excess_db:g}"
        gain, now = self._gains().get("output"), settings.output_gain_db
        if gain and now is not None and gain.low <= now + excess_db <= gain.high:
            return f"set output_gain_db to {now + excess_db:g}, {then}"
        how = "add an attenuator of" if excess_db < 0 else "raise the output by"
        return f"{how} {abs(excess_db)} dB, {then}"
