"""What comes after the taps, for a single link and for a room's node alike.

y = clip(arriving × calibration × attenuation + noise + interferer)
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from .._base.random import root_key
from .._engines.interference import Interference
from .._engines.levels import Levels
from .._fading.propagation import mean_gain
from .._settings.interferer import bursts_of
from .._settings.scenario import NEVER
from .._settings.settings import Settings
from .level import UNITY, Level
from .phase import PhaseAccumulator
from .ramps import Ramps
from .state import LinkState

_SAMPLES_A_PHASE = 2**30  # over which double precision keeps the phase


class Noise(NamedTuple):
    """Its RMS, which also rises by `slope` each sample."""

    voltage: Level
    slope: float = 0.0


class OutputLevels:
    """The levels that a receiver's settings ask for at a sample.

    Args:
        common: The settings whose `gain_db` scales thermal noise.
        is_in_mw: Whether the signal has a transmit power.
        arriving: Gives the signal's mean RMS after the taps and `gain_db`.
    """

    def __init__(
        self,
        receiver: Ramps,
        sample: int,
        common: Ramps,
        is_in_mw: bool,
        arriving: Callable[[], Level],
    ) -> None:
        self.settings, self._receiver, self._sample = receiver.settings, receiver, sample
        self._common, self.is_in_mw, self._arriving = common, is_in_mw, arriving

    @classmethod
    def of_link(cls, state: LinkState, sample: int) -> OutputLevels:
        ramps, sent = state.ramps, Level(state.settings.sent_amplitude)
        is_in_mw = state.settings.tx_power_dbm is not None
        return cls(ramps, sample, ramps, is_in_mw, lambda: state.mean_gain(sample).times(sent))

    @property
    def one_mw(self) -> Level:
        """The RMS in the samples of 1 mW at the antenna."""
        scale = Level(self.settings.output_scale)
        if self.settings.rx_level_dbm is not None:
            return scale
        return scale.times(self._common.level("gain_db", self._sample))

    @property
    def full_scale_dbm(self) -> float | None:
        """What samples of magnitude 1 stand for, where that is known."""
        given = self.settings.output_full_scale_dbm
        if given is None and (self.is_in_mw or self.settings.rx_level_dbm is not None):
            return -20 * math.log10(self.one_mw.value)
        return given

    @cached_property
    def wanted(self) -> Level:
        """The signal's mean RMS in the samples, before any attenuation."""
        if self.settings.rx_level_dbm is None:
            return self._arriving().times(self.calibration)
        return self._receiver.level("rx_level_dbm", self._sample).times(self.one_mw)

    @property
    def calibration(self) -> Level:
        """The gain that makes that of what arrives."""
        if self.settings.rx_level_dbm is not None:
            return self.wanted.over(self._arriving())
        return Level(self.settings.output_scale) if self.is_in_mw else UNITY

    @property
    def noise(self) -> Noise:
        settings, receiver, sample = self.settings, self._receiver, self._sample
        if settings.thermal_noise is not None:
            return Noise(self.one_mw.times(Level(settings.thermal_noise)))
        if settings.snr_db is not None:
            return Noise(self.wanted.times(receiver.level("snr_db", sample, -1)))
        ramp = receiver.under_way("noise_voltage", sample)
        if ramp is None:
            return Noise(Level(settings.noise_voltage))
        return Noise(Level(ramp.at(sample), end=ramp.end), ramp.slope)

    @property
    def interferer(self) -> Level:
        """Its RMS while it is on."""
        if self.settings.interferer is None:
            return Level(0.0)
        return self.wanted.times(self._receiver.level("ci_db", self._sample, -1))

    def for_engine(
        self, seed: int, gain: Level, carrier: PhaseAccumulator
    ) -> tuple[list[Levels], int]:
        """For each antenna, with their origin at the sample, and the sample at which they end.

        `carrier` counts the turns of a carrier offset.
        """
        settings, sample, noise, jam = self.settings, self._sample, self.noise, self.interferer
        turned = gain.value * cmath.exp(2j * math.pi * float(carrier.phase(sample) % 1))
        turning = complex(gain.growth, 2 * math.pi * carrier.step)
        voltage, limit = noise.voltage, settings.limit or math.inf
        rest = (turned, turning, voltage.value, noise.slope, voltage.growth, limit)
        levels = [
            Levels(root_key(seed, "noise", rx), *rest, self._interference(seed, rx, jam))
            for rx in range(settings.num_rx)
        ]
        phase_end = sample + _SAMPLES_A_PHASE if carrier.step else NEVER
        return levels, min(gain.end, voltage.end, jam.end, phase_end)

    def _interference(self, seed: int, rx: int, level: Level) -> Interference | None:
        """All antennas hear one waveform, each at a phase of its own."""
        if not (level.value and (waveform := self.settings.interferer_waveform)):
            return None
        gain = cmath.rect(level.value, 2 * math.pi * root_key(seed, "interferer", rx) / 2**64)
        key = root_key(seed, "interferer")
        return Interference(waveform, key, gain, level.growth, bursts_of(self.settings))


def input_noise(settings: Settings) -> float:
    """A still link's noise voltage over the gains that come after the taps."""
    ramps = Ramps(settings)
    mean = settings.sent_amplitude * mean_gain(settings.fading, settings.distance or 0.0)
    arriving = ramps.level("gain_db", 0).times(Level(mean))
    output = OutputLevels(ramps, 0, ramps, settings.tx_power_dbm is not None, lambda: arriving)
    gain = ramps.gain(0).times(output.calibration).value * settings.tx_gain
    return output.noise.voltage.value / gain
