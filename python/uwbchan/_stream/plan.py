"""What a stream is told to do."""

from __future__ import annotations

from dataclasses import dataclass

from .._fading.recipe import Recipe

RAMPED = ("gain_db", "noise_voltage", "snr_db", "distance", "first_path_db")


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
    freq_offset: float
