"""The link budget: path loss, its shadowing, and the noise that an SNR stands for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._models.base import PathLoss
from ._rays import SPEED_OF_LIGHT
from ._settings import DEFAULT_CARRIER, MIN_PATH_LOSS_DISTANCE, Settings


def _law(settings: Settings) -> PathLoss:
    wavelength = SPEED_OF_LIGHT / (settings.center_freq or DEFAULT_CARRIER)
    free_space_db = 20 * math.log10(4 * math.pi / wavelength)
    return settings.model.path_loss or PathLoss(free_space_db, settings.path_loss_exponent, 0.0)


def path_gain(settings: Settings, distance: Any) -> Any:
    """The amplitude that is left after `distance` metres, which may be an array."""
    if not settings.path_loss:
        return 1.0
    law = _law(settings)
    metres = np.maximum(distance, MIN_PATH_LOSS_DISTANCE)
    return 10 ** (-law.at_1m_db / 20) * metres ** (-law.exponent / 2)


def shadowing_std_db(settings: Settings) -> float:
    if not settings.shadowing:
        return 0.0
    with_loss = _law(settings).shadowing_std_db if settings.path_loss else 0.0
    return math.hypot(settings.model.shadowing_spread_db, with_loss)


def levels(settings: Settings, **ramped: Any) -> tuple[Any, Any]:
    """The gain and the noise voltage. `ramped` arrays stand in for the settings of their names."""
    values = {**vars(settings), **ramped}
    gain = 10 ** (values["gain_db"] / 20)
    if values["snr_db"] is None:
        return gain, values["noise_voltage"]
    signal = math.sqrt(settings.signal_power) * gain * path_gain(settings, values["distance"])
    return gain, signal * 10 ** (-values["snr_db"] / 20)
