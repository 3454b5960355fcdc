"""The gain, carrier offset, noise and limit of a stream's outputs, over time."""

from __future__ import annotations

import cmath
import math
from fractions import Fraction

from .._base.kinds import exact
from .._base.random import root_key
from .._engines.levels import Levels
from .._fading.config import FadingConfig
from .._fading.propagation import mean_gain
from .._models.base import AMPLITUDE_NEPERS_PER_DB
from .._settings.scenario import NEVER
from .._settings.settings import Settings
from .phase import PhaseAccumulator
from .ramps import Ramps

_RAMPED = ("gain_db", "noise_voltage", "snr_db", "distance")
# The engine's exponential follows the path loss to 1e-5 while the distance changes by this share.
_DISTANCE_SHARE = 0.004
_SAMPLES_A_PHASE = 2**30  # over which double precision keeps the phase


class OutputLevels:
    """What the engine does after the taps, from one event to the next. It never changes.

    Args:
        fading: Of a single link, whose signal it scales. None at a room's node, where the links'
            taps have their gains, and `gain_db` acts on thermal noise alone.
        freq_offset: In Hz. Its phase goes on from that of the `earlier` levels at `sample`.
        node: The name of a room's node, whose noise is its own.
    """

    def __init__(
        self,
        ramps: Ramps,
        fading: FadingConfig | None,
        freq_offset: float,
        earlier: OutputLevels | None = None,
        sample: int = 0,
        node: str | None = None,
    ) -> None:
        self.ramps, self._fading, settings = ramps, fading, ramps.settings
        self._running = {name: ramp for name, ramp in ramps.running.items() if name in _RAMPED}
        seed = settings.seed if node is None else root_key(settings.seed, "node", node)
        self._keys = [root_key(seed, "noise", rx) for rx in range(settings.num_rx)]
        self._phase: PhaseAccumulator = earlier._phase if earlier else PhaseAccumulator(Fraction(0))
        if (step := exact(freq_offset) / exact(settings.samp_rate)) != self._phase.step:
            self._phase = PhaseAccumulator(step, sample, self._phase.phase(sample) % 1)  # in turns

    @property
    def settings(self) -> Settings:
        return self.ramps.settings

    def ramp_ends(self, after: int, until: int) -> list[int]:
        return [ramp.end for ramp in self._running.values() if after < ramp.end <= until]

    def at(self, sample: int) -> tuple[list[Levels], int]:
        """The levels with their origin at `sample`, and the sample up to which they hold."""
        end = min(self.ramp_ends(sample, NEVER), default=NEVER)
        settings, speed = self.settings, self._slope("distance", sample)
        if speed and settings.snr_db is not None and self._fading and self._fading.path_loss:
            reach = _DISTANCE_SHARE * self.ramps.at("distance", sample) / abs(speed)
            end = min(end, sample + max(int(reach), 1))
        if self._phase.step:
            end = min(end, sample + _SAMPLES_A_PHASE)

        gain, gain_rate = self._signal_gain(sample)
        noise = self._noise(range(sample, end), gain, gain_rate)
        turned = gain * cmath.exp(2j * math.pi * float(self._phase.phase(sample) % 1))
        turning = complex(gain_rate, 2 * math.pi * self._phase.step)
        limit = settings.limit or math.inf
        return [Levels(key, turned, turning, *noise, limit) for key in self._keys], end

    def noise_voltage(self, sample: int) -> float:
        return self._noise(range(sample, sample + 1), *self._signal_gain(sample))[0]

    def _signal_gain(self, sample: int) -> tuple[float, float]:
        """The amplitude, and its rate of growth."""
        if not self._fading:
            return 1.0, 0.0
        gain = self.ramps.gain(sample) * (self.settings.tx_gain or 1)
        return gain, self._nepers("gain_db", sample)

    def _slope(self, name: str, sample: int) -> float:
        ramp = self._running.get(name)
        return ramp.slope if ramp and sample < ramp.end else 0.0

    def _nepers(self, name: str, sample: int) -> float:
        """By which a level in dB changes each sample."""
        return self._slope(name, sample) * AMPLITUDE_NEPERS_PER_DB

    def _noise(self, span: range, gain: float, gain_rate: float) -> tuple[float, float, float]:
        """The voltage, its slope and its rate of growth, for a signal with this gain."""
        settings, value, now = self.settings, self.ramps.at, span.start
        if (thermal := settings.thermal_noise) is not None:
            return thermal * self.ramps.gain(now), 0.0, self._nepers("gain_db", now)
        if settings.snr_db is None:
            return value("noise_voltage", now), self._slope("noise_voltage", now), 0.0
        here, there = (
            mean_gain(self._fading, value("distance", n)) if self._fading else 1.0
            for n in (now, span.stop)
        )
        signal = math.sqrt(settings.signal_power) * gain * here
        by_distance = math.log(there / here) / (span.stop - now)
        rate = gain_rate - self._nepers("snr_db", now) + by_distance
        return signal * 10 ** (-value("snr_db", now) / 20), 0.0, rate


def input_noise(settings: Settings) -> float:
    """The noise voltage over the gains that come after the taps, to hold against the taps."""
    ramps = Ramps(settings)
    voltage = OutputLevels(ramps, settings.fading, 0).noise_voltage(0)
    return voltage / ramps.gain(0) / (settings.tx_gain or 1)
