"""What a stream is told to do."""

from __future__ import annotations

from dataclasses import dataclass

from .._fading.config import FadingConfig

RAMPED = (
    "gain_db",
    "noise_voltage",
    "snr_db",
    "distance",
    "first_path_db",
    "body_angle_deg",
    "body_gap",
)


@dataclass(frozen=True)
class Plan:
    """The responses, and the settings of these names. Unless `timed`, only a redraw moves on."""

    fading: FadingConfig
    timed: bool
    distance: float | None
    body_angle_deg: float | None
    body_gap: float
    gain_db: float
    noise_voltage: float
    snr_db: float | None
    signal_power: float
    tx_gain: float | None
    thermal_noise: float | None
    limit: float | None
    freq_offset: float
