"""What a stream is told to do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .._fading.propagation import path_gain
from .._fading.recipe import Recipe

RAMPED = ("gain_db", "noise_voltage", "snr_db", "distance")


@dataclass(frozen=True)
class Plan:
    """The responses, and the settings of these names. Unless `timed`, only a redraw moves on."""

    recipe: Recipe
    timed: bool
    distance: float | None
    gain_db: float
    noise_voltage: float
    snr_db: float | None
    signal_power: float
    limit: float | None

    def levels(self, **ramped: Any) -> tuple[Any, Any]:
        """The gain and the noise voltage. `ramped` arrays stand in for the fields so named."""
        values = {**vars(self), **ramped}
        gain = 10 ** (values["gain_db"] / 20)
        if values["snr_db"] is None:
            return gain, values["noise_voltage"]
        signal = math.sqrt(self.signal_power) * gain * path_gain(self.recipe, values["distance"])
        return gain, signal * 10 ** (-values["snr_db"] / 20)
