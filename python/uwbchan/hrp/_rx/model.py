"""What the receiver would make of a frame, worked out without the frame.

After it has added up N symbols of P pulses, the receiver has the spectrum

    pulse × channel + noise,   with the noise of one sample over N P at each lag

and its first-path rule needs nothing else. Whether it would have found and decoded the frame
follows from logistic curves in the SNR, which benchmarks/losses.py fits to the receiver.
"""

from __future__ import annotations

import bisect
import math
from functools import lru_cache

import numpy as np
import scipy.fft

from ..._base.phasor import phasor
from ..._base.rays import Array
from ..._engines.rows import floor_of
from .._frontend.downconverter import Downconverter
from .._phy.coding import Header, memory_of
from .._phy.config import Config, band_of, check_rate, period_of
from .._phy.fields import payload_field
from .._phy.tables import CHIP_RATE, SFDS
from .._phy.transmit import chips, pulse, pulse_energy
from .estimate import estimator
from .read import CIR_LEAD

# For each stage of the receiver: the dB that each term adds to the SNR at which half the frames
# pass, and the width of that curve in dB. Under 32 symbols, the search sums in smaller groups.
CURVES = {
    "sync": ((4.02, -0.27, 1.26, 0.9, 2.02, 17.01, -0.38, 0.15, -0.23, 0.07, 0.01), 0.76),
    "short sync": (
        (6.07, -0.78, 1.73, -0.07, 0.49, 4.82, -1.37, 0.07, -0.82, -0.01, -0.03),
        0.62,
    ),
    "payload": ((0.57, -0.04, 0.39, 0.18, 0.73, 0.43, 0.37, 0.15), 0.47),
}
_SURE_DB = 33  # of a symbol, from which the curves lose next to nothing, whatever their terms
MOST_TURNS = 1.0  # of the carrier offset in a symbol, beyond which no preamble is found


class ReceiverModel:
    """Predicts what the receiver would report, without a frame.

    For frames of one form with a PSDU of `length` bytes, whose pulses peak at 1.

    Attributes:
        rate: Of the receiver's responses.
        frame_power, frame_seconds: The frame's mean power, and its length.
    """

    def __init__(self, samp_rate: float, config: Config, length: int) -> None:
        self.config, self.psdu_length = config, length
        self._samp_rate = check_rate(samp_rate, config)
        downconverter = Downconverter(samp_rate, config, None)
        self.rate, self._per_chip = downconverter.rate, downconverter.per_chip
        self._estimator = estimate = estimator(
            config, downconverter.per_chip, downconverter.recorded
        )
        self.length, self.lead = estimate.length, estimate.lead
        periods = np.fft.fftfreq(self.length, 1 / self.length) / self.rate
        shape = np.fft.fft(pulse(periods / band_of(config).pulse_period)) * estimate.in_band
        self._shape = shape.astype(np.complex64)
        alone = np.abs(np.fft.ifft(shape)) ** 2
        self._energy, self._peakedness = alone.sum(), _peakedness(alone)
        self._near_energy = np.sum(np.abs(self._around(shape, 0.0)) ** 2)
        self._payload_pulses = payload_field(Header(0, config.rate_mbps, False), config).pulses
        frame = chips(bytes(length), config)
        self.frame_seconds = frame.size / CHIP_RATE
        pulses_a_sample = np.mean(frame != 0) * CHIP_RATE / samp_rate
        self.frame_power = float(pulses_a_sample * pulse_energy(config, samp_rate))
        # From the noise voltage of one sample that is heard, to that of one bin.
        per_bin = self.length * self.rate / samp_rate / (estimate.symbols * estimate.pulses)
        self._noise = (math.sqrt(per_bin) * estimate.in_band).astype(np.float32)

    def spectra(self, taps: Array, delay: int) -> Array:
        """Without noise, for rows of taps at `rate`. Tap `delay` comes to lie at `lead`."""
        start, size = (self.lead - delay) % self.length, taps.shape[-1]
        symbols = -(-(start + size) // self.length)  # a longer echo falls into the next symbol
        placed = np.zeros((*taps.shape[:-1], symbols, self.length), np.complex64)
        placed.reshape(*taps.shape[:-1], -1)[..., start : start + size] = taps
        return (
            scipy.fft.fft(placed.sum(axis=-2) if symbols > 1 else placed[..., 0, :]) * self._shape
        )

    def noisy(self, spectra: Array, noise: Array, voltage: float) -> Array:
        """`noise` has a power of 1 in each bin, and `voltage` is that of one heard sample."""
        return spectra + noise * (self._noise * np.float32(voltage))

    def first_paths(self, spectra: Array) -> Array:
        """In samples after `lead`, for each row."""
        return self._estimator.first_path(spectra) - self.lead

    def response(self, spectra: Array, first_path: float) -> Array:
        """As `Frame.cir`."""
        shift = CIR_LEAD * self._per_chip - round(self.lead + first_path)
        return np.roll(scipy.fft.ifft(spectra), shift, axis=-1)

    def gains(self, spectra: Array) -> Array:
        """For each row, the pulse's energy over that of the pulse that was sent."""
        parts = spectra.view(np.float32)
        return np.einsum("...f,...f->...", parts, parts, dtype=float) / self.length / self._energy

    def near_first_path(self, cir: Array) -> Array:
        """For each antenna, the response 1 ns before its first path, on it, and 1 ns after it."""
        spectra, nominal = scipy.fft.fft(cir), CIR_LEAD * self._per_chip
        place = self._estimator.first_path(spectra[self.gains(spectra).argmax()])
        return self._around(spectra, min(max(place, nominal - 0.5), nominal + 0.5))

    def powers(self, cir: Array, near: Array) -> tuple[float, float]:
        """The frame's mean power on all paths, and on the first alone, without the noise."""
        powers = np.abs(cir).astype(float) ** 2
        floor = floor_of(powers)
        first = np.sum(np.abs(near) ** 2 - floor) / self._near_energy
        total = max(np.sum(powers - floor) / self._energy, first)
        return self.frame_power * total, self.frame_power * first

    def _around(self, spectra: Array, place: float) -> Array:
        places = place + np.array([-1e-9, 0, 1e-9]) * self.rate
        turns = np.outer(places, np.fft.fftfreq(self.length, 1.0))
        return np.einsum("...f,pf->...p", spectra, phasor(turns)) / self.length

    def snr_db(self, gain: float, voltage: float) -> float:
        """One pulse's energy over N0."""
        if not (voltage and gain):
            return math.inf if gain else -math.inf
        return 10 * math.log10(gain * self._energy * self._samp_rate / self.rate / voltage**2)

    def chance(self, spectrum: Array, snr_db: float, offset_hz: float) -> float:
        """That the receiver gets a frame with this clean spectrum and this carrier offset."""
        if abs(offset_hz) * period_of(self.config) / CHIP_RATE > MOST_TURNS or snr_db == -math.inf:
            return 0.0
        if snr_db + _db(min(self._estimator.pulses, 8 * self._payload_pulses)) > _SURE_DB:
            return 1.0
        chance = 1.0
        for geometry, (symbol_db, terms) in self.terms(spectrum, snr_db, offset_hz).items():
            weights, width = CURVES[geometry]
            chance *= 0.5 + 0.5 * math.tanh((symbol_db - np.dot(terms, weights)) / width / 2)
        return chance

    def least_snr_db(self, offset_hz: float) -> float:
        """At which 1 % of the frames are lost with no echoes, or infinity if more always are."""
        snrs_db = np.arange(-40, 40, 0.05)

        def is_enough(snr_db: float) -> bool:
            return self.chance(self._shape, snr_db, offset_hz) >= 0.99

        return float(np.append(snrs_db, math.inf)[bisect.bisect(snrs_db, False, key=is_enough)])

    def terms(
        self, spectrum: Array, snr_db: float, offset_hz: float
    ) -> dict[str, tuple[float, list[float]]]:
        """For each stage that a frame meets: one symbol's SNR in dB, and what bears on the loss."""
        config, estimate, sfd = self.config, self._estimator, SFDS[self.config.sfd]
        powers = np.abs(scipy.fft.ifft(spectrum)) ** 2
        peaked_db = _db(_peakedness(powers) / self._peakedness)
        # The search has one lag a chip, so it sees one of these phases of the response.
        peaks = powers.reshape(-1, self._per_chip).max(axis=0) / powers.sum()
        peak_db = float(np.mean(10 * np.log10(peaks * self._energy)))
        turns = offset_hz * period_of(config) / CHIP_RATE
        is_coarse = self._per_chip == 1
        of_sfd = [len(sfd) - sfd.count("0") <= 4, sfd.count("0") / 32]
        preamble = [1, peaked_db, config.sync in (16, 32), *of_sfd, turns**2, is_coarse]
        preamble += [peak_db, config.mode == "hprf", is_coarse * peaked_db, peaked_db**2]
        search = "short sync" if config.sync < 32 else "sync"
        stages = {search: (snr_db + _db(estimate.pulses), preamble)}
        if config.sts != 3:
            pulses = self._payload_pulses
            estimate_db = _db(1 + 30 * pulses / (estimate.pulses * estimate.symbols))
            of_code = [memory_of(config) > 2, _db(self.psdu_length / 20)]
            payload = [1, peaked_db, *of_code, estimate_db, turns**2, config.fast_phr, is_coarse]
            stages["payload"] = (snr_db + _db(pulses), payload)
        return stages

    def clock_ppm(self, drift: float, snr_db: float, draw: float) -> float:
        """What the receiver reports of a true drift. `draw` is normal, with a deviation of 1.

        It reads the drift off the carrier, to Cramér and Rao's bound for a tone of SYNC's energy.
        """
        estimate, nominal = self._estimator, self.config.center_freq
        seconds = estimate.symbols * self.length / self.rate
        energy = estimate.symbols * estimate.pulses * 10 ** (snr_db / 10)
        error_hz = draw * math.sqrt(6 / energy) / (2 * math.pi * seconds)
        return (drift + error_hz / nominal) * 1e6


receiver_model = lru_cache(32)(ReceiverModel)  # which has no state


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _peakedness(powers: Array) -> float:
    """1 if one sample has all the energy, and 1 / n if n share it."""
    shares = powers / powers.sum(dtype=float)
    return float(np.sum(shares * shares))
