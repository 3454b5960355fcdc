"""The response, the carrier offset and the clock offset, from SYNC."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.edges import rising_edge
from ..._base.phasor import rough_phasor, unwrapped
from ..._base.rays import Array
from ..._engines.rows import denoised, floor_of, row_powers, weighted_sums
from ..._engines.spectra import fft, ifft
from .._frontend.buffer import SampleBuffer
from .._phy.config import Config, band_of
from .._phy.fields import preamble_symbol
from .._phy.tables import CHIP_RATE
from .._phy.transmit import pulse
from .search import SfdPosition, group_size

MAX_SYMBOLS = 128
CORE = 0.3  # of the sample rate. At one sample a chip the rest is aliased, and tells no true time.
# A response must pass the scatter between its groups in all, or with its peak.
_LEAST_ENERGY, _LEAST_PEAK = 1.35, 64
_MAX_DRIFT = 300e-6


class ChannelEstimate(NamedTuple):
    """What a preamble shows of the channel.

    Chip j of the SFD and on is `response`, from sample origin + j per_chip / (1 + drift).

    Attributes:
        offset: The carrier offset, in turns a sample. Its phase is 0 at `origin`.
        clean: The response without the taps that hold only noise. Both are over `scale`.
        noise: The noise power of one sample, over `scale` squared.
        first_path: The first path's place in the response.
        middle: The middle of the symbols which were used, in samples from `origin`.
        used: For each symbol before `origin`, whether it was used.
        share: The share of the symbols' power that repeats from one symbol to the next.
        is_by_carrier: Whether the drift was read off the carrier, and not off the chips' timing.
    """

    origin: int
    drift: float
    is_by_carrier: bool
    offset: float
    scale: float
    response: Array
    clean: Array
    noise: float
    first_path: float
    middle: float
    used: Array
    share: float


class ChannelEstimator:
    """Estimates the channel, the carrier offset and the timing from a preamble.

    Attributes:
        length, lead: The samples in a symbol, and before the strongest path in a response.
        symbols, pulses: How many symbols are added up, and the pulses in each.
        in_band: For each bin of a response's spectrum, whether it is kept.
    """

    def __init__(self, config: Config, per_chip: int, recorded: tuple[float, float]) -> None:
        """`recorded` is as `Downconverter` has it."""
        symbol, band = preamble_symbol(config), band_of(config)
        self.length, self.lead = symbol.size * per_chip, symbol.size // 4 * per_chip
        self.symbols, self._size = min(config.sync - 1, MAX_SYMBOLS), group_size(config)
        self.pulses = np.count_nonzero(symbol)
        self._carrier = band.center_freq / (per_chip * CHIP_RATE)
        self._frequencies = np.fft.fftfreq(self.length, 1.0).astype(np.float32)
        width = band.pulse_period * per_chip * CHIP_RATE
        middle, filled = recorded

        def within(share: float) -> Array:
            """Below 1 in the pulse's band, as far as that is in this share of the recording."""
            low, high = (
                max(middle - share * filled, -0.75 / width),
                min(middle + share * filled, 0.75 / width),
            )
            return np.abs(2 * self._frequencies - np.float32(low + high)) / np.float32(
                max(high - low, 1e-9)
            )

        self.in_band = within(0.5) <= 1
        code = np.tile(np.fft.fft(symbol), per_chip).conj() / self.pulses
        self._despread = (code * self.in_band).astype(np.complex64)
        self._core, share = (
            within(CORE if filled * per_chip >= 1 and not middle else 0.45) <= 1,
            within(0.45),
        )
        self._taper = np.where(share < 1, np.cos(np.pi / 2 * share), 0).clip(0) ** np.float32(1.5)
        self._smoothed = 2 * round(2 * max(per_chip, 1 / filled)) + 1  # taps
        self._fine = 2048 * 2 ** (per_chip - 1)
        finer = 1 if filled == 1 else 2  # a recording that was resampled has no aliases
        alone = np.fft.fft(pulse((np.arange(finer * self.length) / finer - self.lead) / width))
        alone = alone[np.rint(self._frequencies * self.length).astype(int)]
        self._half_width = self.lead - rising_edge(alone * self._taper, self._fine)

    @property
    def reach(self) -> int:
        """Samples before the SFD that it reads."""
        return self.symbols * self.length + self.lead

    def estimate(self, buffer: SampleBuffer, found: SfdPosition) -> ChannelEstimate | None:
        origin = found.sample - self.lead
        rows = self._rows(buffer, origin)
        powers = row_powers(rows)
        usual = np.sort(powers[-7:])[3]
        # Left out: where the preamble had not begun, and where another signal lay on it.
        used = (powers > usual / 2) & (powers < 2 * usual)
        used[: -self.symbols] = False
        if np.count_nonzero(used.reshape(-1, self._size).any(axis=1)) < 2:
            return None  # one group shows neither a drift nor a scatter
        sums, counts, times = self._fold(rows, used, found.turns, scale := math.sqrt(usual))
        offset, spectra = self._spectra(sums, found.turns)
        drift, spectra, clean = self._align(spectra, counts, times, offset / self._carrier)

        # What is left of the carrier offset is a line through the groups' phases.
        middle = counts @ times / counts.sum()
        phases = unwrapped(np.einsum("gf,f->g", spectra, clean.conj()), 0) / (2 * np.pi)
        left = counts @ (phases * (times - middle)) / (counts @ (times - middle) ** 2)
        spectra *= rough_phasor(times * -left)[:, None]
        offset += left
        mean = spectra.sum(axis=0) / np.float32(counts.sum())
        is_by_carrier = drift is None
        if drift is None:
            drift = offset / self._carrier
            mean *= rough_phasor(self._frequencies * (middle * -left / self._carrier))

        response = ifft(mean)
        powers = response.real**2 + response.imag**2
        if abs(drift) > _MAX_DRIFT or not _repeats(spectra, counts, mean, powers):
            return None
        noise = floor_of(powers) * counts.sum() * self.pulses / self.in_band.mean()
        return ChannelEstimate(
            origin,
            drift,
            is_by_carrier,
            offset,
            scale,
            response,
            denoised(response, self._smoothed),
            noise,
            self.first_path(mean),
            middle,
            used,
            float(powers.sum()) * self.pulses / self.length,
        )

    def first_path(self, spectra: Array) -> Any:
        """The first path's place in the response that has this spectrum, or in each of several."""
        return rising_edge(spectra * self._taper, self._fine) + self._half_width

    def response_on(self, buffer: SampleBuffer, estimate: ChannelEstimate) -> Array:
        """The response on any antenna's buffer, with the estimate's timing, phase and scale."""
        rows, turns = self._rows(buffer, estimate.origin), estimate.offset * self.length
        sums, counts, times = self._fold(rows, estimate.used, turns, estimate.scale)
        spectra = fft(sums * rough_phasor(np.arange(self.length) * -estimate.offset))
        spectra *= rough_phasor(np.outer(times * -estimate.drift, self._frequencies))
        return ifft(spectra.sum(axis=0) * self._despread / np.float32(counts.sum()))

    def _rows(self, buffer: SampleBuffer, origin: int) -> Array:
        count = -(-self.symbols // self._size) * self._size
        return buffer.cut(origin - count * self.length, origin).reshape(count, self.length)

    def _fold(
        self, rows: Array, used: Array, turns: float, scale: float
    ) -> tuple[Array, Array, Array]:
        """Groups of symbols added up, how many each has, and their times."""
        numbers = np.arange(-len(rows), 0, dtype=float)
        counts = used.reshape(-1, self._size).sum(axis=1)
        weights = rough_phasor(numbers * -turns % 1) * (used / scale).astype(np.float32)
        sums = weighted_sums(rows, weights, self._size)
        times = (used * (numbers + 0.5)).reshape(-1, self._size).sum(axis=1) / counts.clip(1)
        sums, times, counts = sums[counts > 0], times[counts > 0], counts[counts > 0]
        return sums, counts, times * self.length

    def _spectra(self, sums: Array, turns: float) -> tuple[float, Array]:
        """The carrier offset, and each group's response as a spectrum.

        The turns from symbol to symbol are known but for whole ones. The right number makes the
        sharpest response.
        """
        sums *= rough_phasor(np.arange(self.length) * (-turns / self.length))
        spectra, other = fft(sums), 1 if turns < 0 else -1
        total = spectra.sum(axis=0)
        both = np.abs(ifft(np.array([total, np.roll(total, -other)]) * self._despread))
        if np.argmax(np.sum(np.square(both**2), axis=1)):
            turns, spectra = turns + other, np.roll(spectra, -other, axis=1)
        return turns / self.length, spectra * self._despread

    def _align(
        self, spectra: Array, counts: Array, times: Array, by_carrier: float
    ) -> tuple[float | None, Array, Array]:
        """The drift, the spectra without it, and their cleaned mean.

        One crystal drives the carrier and the chips, and the carrier shows its error far better.
        So the drift is None, for the carrier's, unless the chips' own timing contradicts that.
        """
        total, centred = np.float32(counts.sum()), times - counts @ times / counts.sum()
        leverage = counts @ centred**2

        def without(drift: float) -> tuple[Array, Array]:
            moved = spectra * rough_phasor(np.outer(times * -drift, self._frequencies))
            return moved, fft(denoised(ifft(moved.sum(axis=0) / total), self._smoothed))

        drift = by_carrier
        for attempt in range(5):
            moved, clean = without(drift)
            powers = (clean.real**2 + clean.imag**2) * self._core + 1e-30
            lever = (self._frequencies - powers @ self._frequencies / powers.sum()) * self._core
            sharpness = 2 * np.pi * float(powers @ lever**2) + 1e-30
            # Each group's own gain and phase, so that what is left of the offset does not count.
            gains = np.einsum("gf,f->g", moved, clean.conj() * self._core) / powers.sum()
            slopes = np.einsum("gf,f->g", moved, clean.conj() * lever)
            typical = np.sum(np.abs(gains) ** 2) / np.sum(counts**2) + 1e-30
            earlier = (slopes * gains.conj()).imag / (sharpness * typical * counts)
            step = float(earlier @ centred / leverage)
            rest = (moved - gains[:, None] * clean)[:, self._core]
            doubt = 4 * math.sqrt(
                row_powers(rest).sum() / total / (4 * np.pi * sharpness * leverage)
            )
            if abs(step) < doubt + 0.3e-6 and not attempt:
                return None, moved, clean
            drift += step
            if abs(step) < doubt / 4 + 0.02e-6:
                break
        # No drift at all is what a simulated carrier offset has.
        drift = 0.0 if abs(drift) < doubt else drift
        return drift, *without(drift)


estimator = lru_cache(32)(ChannelEstimator)  # which has no state


def _repeats(spectra: Array, counts: Array, mean: Array, powers: Array) -> bool:
    """Whether the groups hold one response, up to the SFD. Other fields can look like an SFD."""
    rest = row_powers(spectra - counts[:, None].astype(np.float32) * mean)
    scatter = np.sum(rest / counts) / (counts.size - 1) / counts.sum()
    energy = powers.sum()
    lasts = np.vdot(mean, spectra[-1]).real / mean.size > counts[-1] * energy / 2
    stands_out = (
        energy > _LEAST_ENERGY * scatter or powers.max() > _LEAST_PEAK * scatter / mean.size
    )
    return bool(lasts and stands_out)
