"""What the distance does to a response's level: path loss, its shadowing, and the echoes' share."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT
from .._models.base import PathLoss
from .config import FadingConfig

MIN_PATH_LOSS_DISTANCE = 0.1
USUAL_DISTANCE = 4.0  # of the geometry, where a link has a body or a room but no distance
_CARRIER_OF_THE_LAWS = 5e9


def _law(fading: FadingConfig) -> PathLoss:
    carrier, law = fading.center_freq or DEFAULT_CARRIER, fading.model.path_loss
    if law and not fading.room_volume:
        # 802.15.4a's power falls as (f / 5 GHz)^-2(κ + 1). The taps' tilt is 1 at the carrier.
        by_carrier_db = 20 * (fading.model.tilt + 1) * math.log10(carrier / _CARRIER_OF_THE_LAWS)
        return replace(law, at_1m_db=law.at_1m_db + by_carrier_db)
    wavelength = SPEED_OF_LIGHT / carrier
    exponent = 2.0 if fading.room_volume else fading.path_loss_exponent
    return PathLoss(20 * math.log10(4 * math.pi / wavelength), exponent, 0.0)


def path_gain(fading: FadingConfig, distance: Any) -> Any:
    """The amplitude that is left after `distance` metres, which may be an array.

    With `room_volume` it is the direct path's, and the echoes come on top.
    """
    if not fading.path_loss:
        return 1.0
    law = _law(fading)
    metres = np.maximum(distance, MIN_PATH_LOSS_DISTANCE)
    return 10 ** (-law.at_1m_db / 20) * metres ** (-law.exponent / 2)


def direct_and_echo_gains(fading: FadingConfig, distance: Any) -> tuple[Any, Any]:
    """For a direct ray of gain 1 and echoes of energy 1, in a room of `room_volume`.

    Echoes fill a room evenly. For a volume V, a mean delay T of the echoes and a distance d:

        echoes' energy / direct path's energy = 4π c T d² exp(-d / cT) / V

    With path loss the direct ray stays at 1, for `path_gain`. Without, both add up to 1.
    """
    if not (fading.room_volume and fading.model.echo_delay):
        return np.ones_like(distance), np.zeros_like(distance)
    decay_metres = SPEED_OF_LIGHT * fading.model.echo_delay
    metres = np.where(distance > 0, distance, USUAL_DISTANCE)
    if fading.path_loss:
        metres = np.maximum(metres, MIN_PATH_LOSS_DISTANCE)
    ratio = 4 * np.pi * decay_metres * metres**2 * np.exp(-metres / decay_metres)
    ratio /= fading.room_volume
    direct = np.ones_like(ratio) if fading.path_loss else 1 / np.sqrt(1 + ratio)
    return direct, direct * np.sqrt(ratio)


def mean_gain(fading: FadingConfig, distance: float) -> float:
    """The root of a whole response's mean energy, before shadowing and bodies."""
    if not (fading.room_volume and fading.path_loss):
        return float(path_gain(fading, distance)) * fading.model.mean_gain
    return float(path_gain(fading, distance) * np.hypot(*direct_and_echo_gains(fading, distance)))


def shadowing_std_db(fading: FadingConfig) -> float:
    if not fading.shadowing:
        return 0.0
    with_loss = _law(fading).shadowing_std_db if fading.path_loss else 0.0
    return math.hypot(fading.model.shadowing_spread_db, with_loss)
