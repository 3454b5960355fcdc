"""What comes after the taps, for a single link and for a room's node alike: noise and the limit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

from .._base.random import root_key
from .._engines.levels import Levels
from .._fading.propagation import mean_gain
from .._settings.scenario import NEVER
from .._settings.settings import Settings
from .level import Level
from .phase import PhaseAccumulator
from .ramps import Ramps

_SAMPLES_A_PHASE = 2**30  # over which double precision keeps the phase


class Noise(NamedTuple):
    """Its RMS, which also rises by `slope` each sample."""

    voltage: Level
    slope: float = 0.0


def noise_at(receiver: Ramps, sample: int, gain: Level, wanted: Callable[[], Level]) -> Noise:
    """The noise that a receiver's settings ask for.

    Args:
        gain: The `gain_db` that scales thermal noise.
        wanted: Gives the mean RMS of the signal that an SNR counts from, before any attenuation.
    """
    settings = receiver.settings
    if settings.thermal_noise is not None:
        return Noise(gain.times(Level(settings.thermal_noise)))
    if settings.snr_db is not None:
        return Noise(wanted().times(receiver.level("snr_db", sample, -1)))
    ramp = receiver.under_way("noise_voltage", sample)
    if ramp is None:
        return Noise(Level(settings.noise_voltage))
    return Noise(Level(ramp.at(sample), end=ramp.end), ramp.slope)


def output_levels(
    settings: Settings, seed: int, sample: int, gain: Level, carrier: PhaseAccumulator, noise: Noise
) -> tuple[list[Levels], int]:
    """For an engine's outputs, with their origin at `sample`, and the sample at which they end.

    `carrier` counts the turns of a carrier offset.
    """
    turned = gain.value * cmath.exp(2j * math.pi * float(carrier.phase(sample) % 1))
    turning = complex(gain.growth, 2 * math.pi * carrier.step)
    voltage, limit = noise.voltage, settings.limit or math.inf
    rest = (turned, turning, voltage.value, noise.slope, voltage.growth, limit)
    levels = [Levels(root_key(seed, "noise", rx), *rest) for rx in range(settings.num_rx)]
    return levels, min(gain.end, voltage.end, sample + _SAMPLES_A_PHASE if carrier.step else NEVER)


def input_noise(settings: Settings) -> float:
    """A still link's noise voltage over the gains that come after the taps."""
    ramps = Ramps(settings)
    gain = ramps.level("gain_db", 0)
    wanted = settings.sent_amplitude * mean_gain(settings.fading, settings.distance or 0.0)
    noise = noise_at(ramps, 0, gain, lambda: gain.times(Level(wanted)))
    return noise.voltage.value / ramps.gain(0).value / settings.tx_gain
