"""Band-limits rays to FIR taps.

Tap n is the sum over rays of gain * exp(-j 2π carrier delay) * p(n - D - delay * samp_rate), with
p a Kaiser-windowed sinc. Evaluating p for every ray and tap would be slow, so each tap of it is a
polynomial in the ray's fraction of a sample.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .._base.phasor import phasor
from .._base.rays import Array, RayBatch
from .._engines.pulses import band_limit

# Right to -90 dB within ±0.4 of the band. A millimetre of range needs that at low sample rates.
HALF_LENGTH = 16
KAISER_BETA = 10.0
_POWERS = 10

MAX_TAPS = 2**21
# A real band-pass stream narrows a wider model to fit, but to no less than the paper's band.
_NARROWEST_BAND_PASS = 2.5e9


def tap_bandwidth(samp_rate: float, center_freq: float, real: bool, bandwidth: float) -> float:
    """In Hz, for a model of this bandwidth. Raises ValueError if a real stream has no room."""
    if not (real and center_freq > 0):
        return min(samp_rate, bandwidth)
    room = 2 * min(center_freq, samp_rate / 2 - center_freq)
    needed = min(bandwidth, _NARROWEST_BAND_PASS)
    if room < needed:
        low, high = center_freq - needed / 2, center_freq + needed / 2
        cure = f"samp_rate to {2 * high:g}" if low >= 0 else f"center_freq to {needed / 2:g}"
        raise ValueError(
            f"the band from {low / 1e9:g} to {high / 1e9:g} GHz does not fit between 0 and half "
            f"the sample rate ({samp_rate / 2e9:g} GHz) of a real stream: raise {cure} or more, "
            "or set center_freq to 0 for the low-pass response"
        )
    return min(bandwidth, room)


def _tilted_sinc(cycles: Array, relative_width: float, tilt: float) -> Array:
    """The pulse whose spectrum is (f / carrier)^-tilt, at times in units of 1 / bandwidth."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    # The law has a pole at 0 Hz, which a very wide band around a low carrier would reach.
    ratio = np.maximum(1 + relative_width * nodes / 2, 0.25)
    # The window blurs the spectrum with this variance. Take off beforehand what that adds.
    blur = (KAISER_BETA - 0.5) * (relative_width / (2 * np.pi * HALF_LENGTH)) ** 2
    spectrum = ratio**-tilt * (1 - np.clip(blur / 2 * tilt * (tilt + 1) / ratio**2, -0.1, 0.1))
    return np.sum(weights / 2 * spectrum * np.exp(1j * np.pi * cycles[..., None] * nodes), axis=-1)


def _lagrange(nodes: Array) -> Array:
    """Row n is the coefficients, from x^0 up, of the polynomial that is 1 at node n alone.

    A linear solver would do, but LAPACK's rounding depends on its count of threads, and taps must
    be the same in every process.
    """
    basis = np.zeros((nodes.size, nodes.size))
    basis[:, 0] = 1
    for row, node in zip(basis, nodes, strict=True):
        for other in nodes[nodes != node]:
            row[:] = (np.roll(row, 1) - other * row) / (node - other)
    return basis


@lru_cache(maxsize=16)
def _polynomials(width: float, carrier: float, band_pass: bool, tilt: float) -> Array:
    """Row q is the taps that (2 fraction - 1)^q weighs. Frequencies are in cycles a sample."""
    delay = math.ceil(HALF_LENGTH / width - 1e-9)
    nodes = np.cos(np.pi * np.arange(_POWERS) / (_POWERS - 1))
    time = np.arange(2 * delay + 1) - delay - (nodes[:, None] + 1) / 2
    cycles = time * width
    inside = np.maximum(1 - (cycles / HALF_LENGTH) ** 2, 0)
    window = np.where(inside > 0, np.i0(KAISER_BETA * np.sqrt(inside)) / np.i0(KAISER_BETA), 0)
    pulse = _tilted_sinc(cycles, width / carrier, tilt) if tilt and carrier else np.sinc(cycles)
    pulse = width * pulse * window
    if band_pass:
        pulse = 2 * pulse * np.exp(2j * np.pi * carrier * time)
    return np.einsum("nq,nt->qt", _lagrange(nodes), pulse)


def interpolator() -> Array:
    """Row q is the taps that (2 f - 1)^q weighs, for a delay of `HALF_LENGTH` + f samples."""
    return _polynomials(1.0, 0.0, False, 0.0)


class Sampler:
    """Band-limits rays to taps.

    Makes `length` taps, in which a ray of delay 0 lands on tap `delay`.
    """

    def __init__(
        self,
        samp_rate: float,
        center_freq: float,
        real: bool,
        bandwidth: float,
        max_delay: float,
        tilt: float = 0.0,
        lead: float = 0.0,
    ) -> None:
        self._samp_rate, self._center_freq, self._real = samp_rate, center_freq, real
        band_pass = real and center_freq > 0
        self.bandwidth = tap_bandwidth(samp_rate, center_freq, real, bandwidth)
        self._lead = math.ceil(lead * samp_rate - 1e-9)
        # One bin more, for the fraction of a sample that a distance adds.
        self._bins = self._lead + int(max_delay * samp_rate) + 2
        if (taps := self._bins + 2 * HALF_LENGTH * samp_rate / self.bandwidth) > MAX_TAPS:
            raise ValueError(
                f"this model needs {taps:.3g} taps at {samp_rate:g} S/s, and the limit is "
                f"{MAX_TAPS}: lower samp_rate or shorten the response"
            )
        rows = _polynomials(self.bandwidth / samp_rate, center_freq / samp_rate, band_pass, tilt)
        self.delay = self._lead + rows.shape[1] // 2
        self.length = self._bins + rows.shape[1] - 1
        self._pulse = rows

    def taps(self, rays: RayBatch, gap: int = 0) -> Array:
        """A row of taps for each response, less the first `gap`, which must be empty."""
        positions = np.maximum(rays.delays * self._samp_rate + (self._lead - gap), 0)
        gains = np.atleast_2d(rays.gains)
        phases = phasor(rays.delays * (0 if self._real else -self._center_freq))
        if self._real and not self._center_freq and np.iscomplexobj(gains):
            # A low-pass response has signs, not phases. This keeps each ray's power.
            gains = np.copysign(np.abs(gains), gains.real)
        taps = band_limit(self._pulse, positions, phases, gains, rays.counts, self._bins)
        taps = taps.reshape(-1, self.length)
        return taps.real.copy() if self._real else taps
