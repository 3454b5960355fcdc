"""The gain, carrier offset, noise and limit of a stream's outputs, over time."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection
from fractions import Fraction

from .._base.kinds import exact
from .._base.random import root_key
from .._engines.levels import Levels
from .._fading.propagation import mean_gain
from .._models.base import AMPLITUDE_NEPERS_PER_DB
from .phase import NEVER, PhaseAccumulator
from .plan import Plan
from .ramps import Ramps

_RAMPED = ("gain_db", "noise_voltage", "snr_db", "distance")
# The engine's exponential follows the path loss to 1e-5 while the distance changes by this share.
_DISTANCE_SHARE = 0.004
_SAMPLES_A_PHASE = 2**30  # over which double precision keeps the phase


class OutputLevels:
    """Without `scales_signal`, `gain_db` acts on thermal noise alone, as at a room's node."""

    def __init__(self, plan: Plan, scales_signal: bool = True) -> None:
        self._plan, self._scales_signal = plan, scales_signal
        self._values = Ramps(plan, _RAMPED)
        self._ramps = self._values.running
        self._phase = PhaseAccumulator(Fraction(0))  # in turns
        self.change(plan, (), 0, 0)

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        """The ramps of the `named` settings stop where they are, and head for the plan's values."""
        self._values.change(plan, named, sample, ramp_samples)
        self._plan, fading = plan, plan.fading
        self._keys = [root_key(fading.seed, "noise", rx) for rx in range(fading.num_rx)]
        if (step := exact(plan.freq_offset) / exact(fading.samp_rate)) != self._phase.step:
            self._phase = PhaseAccumulator(step, sample, self._phase.phase(sample) % 1)

    def ramp_ends(self, sample: int) -> list[int]:
        """The ends of the ramps that are over at `sample`. Those ramps are then forgotten."""
        over = [name for name, ramp in self._ramps.items() if ramp.end <= sample]
        return [self._ramps.pop(name).end for name in over]

    def at(self, sample: int) -> tuple[list[Levels], int]:
        """The levels with their origin at `sample`, and the sample up to which they hold."""
        end = min((ramp.end for ramp in self._ramps.values()), default=NEVER)
        plan, moving = self._plan, self._ramps.get("distance")
        if moving and plan.snr_db is not None and plan.fading.path_loss and moving.slope:
            reach = _DISTANCE_SHARE * moving.at(sample) / abs(moving.slope)
            end = min(end, sample + max(int(reach), 1))
        if self._phase.step:
            end = min(end, sample + _SAMPLES_A_PHASE)

        gain, gain_rate = self._signal_gain(sample)
        noise = self._noise(range(sample, end), gain, gain_rate)
        turned = gain * cmath.exp(2j * math.pi * float(self._phase.phase(sample) % 1))
        turning = complex(gain_rate, 2 * math.pi * self._phase.step)
        limit = plan.limit or math.inf
        return [Levels(key, turned, turning, *noise, limit) for key in self._keys], end

    def gain(self, sample: int) -> float:
        """`gain_db`, as an amplitude."""
        return 10 ** (self._values.at("gain_db", sample) / 20)

    def noise_voltage(self, sample: int) -> float:
        return self._noise(range(sample, sample + 1), *self._signal_gain(sample))[0]

    def _signal_gain(self, sample: int) -> tuple[float, float]:
        """The amplitude, and its rate of growth."""
        if not self._scales_signal:
            return 1.0, 0.0
        return self.gain(sample) * (self._plan.tx_gain or 1), self._nepers("gain_db")

    def _nepers(self, name: str) -> float:
        """By which a level in dB changes each sample."""
        return self._ramps[name].slope * AMPLITUDE_NEPERS_PER_DB if name in self._ramps else 0.0

    def _noise(self, span: range, gain: float, gain_rate: float) -> tuple[float, float, float]:
        """The voltage, its slope and its rate of growth, for a signal with this gain."""
        plan, value = self._plan, self._values.at
        if plan.thermal_noise is not None:
            return plan.thermal_noise * self.gain(span.start), 0.0, self._nepers("gain_db")
        if plan.snr_db is None:
            ramp = self._ramps.get("noise_voltage")
            return value("noise_voltage", span.start), ramp.slope if ramp else 0.0, 0.0
        here, there = (
            mean_gain(plan.fading, value("distance", n)) for n in (span.start, span.stop)
        )
        signal = math.sqrt(plan.signal_power) * gain * here
        by_distance = math.log(there / here) / (span.stop - span.start)
        rate = gain_rate - self._nepers("snr_db") + by_distance
        return signal * 10 ** (-value("snr_db", span.start) / 20), 0.0, rate
