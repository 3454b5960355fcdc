"""Rays from a sampled response, and clusters from rays: Section II-B of the paper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._base.kinds import Number
from .._base.rays import Array, Rays
from .detection import detect
from .pulses import estimate_pulse, pulse_share, pulse_spectrum

_STEPS_A_SAMPLE = 16
_MAX_RAYS = 400
_REFINEMENTS = 3
_RISE_DB = 6.0


def clean(
    response: ArrayLike, samp_rate: float, pulse: ArrayLike | None = None, floor_db: float = 30.0
) -> Rays:
    """CLEAN: find the strongest copy of the pulse, take it out, and repeat.

    Args:
        response: One response's samples.
        pulse: One ray's shape at the same rate; its peak marks the ray's delay. By default it is
            estimated from the response.
        floor_db: The search stops this far below the strongest ray, or at the noise.

    Returns:
        At most 400 rays, with delays from sample 0, and gains as multiples of the pulse.
    """
    samples = np.asarray(response)
    if samples.ndim != 1 or not np.isfinite(samples).all() or not samples.any():
        raise ValueError("the response must be one row of finite samples, not all of them 0")
    Number(1, 1e12, "S/s").check("samp_rate", samp_rate)
    shape = estimate_pulse(detect(samples[None], 1).signal) if pulse is None else np.asarray(pulse)
    if shape.ndim != 1 or not np.isfinite(shape).all() or not shape.any():
        raise ValueError("the pulse must be one row of finite samples, not all of them 0")
    oversampling = 1 / pulse_share(shape)
    noise = detect(samples[None], oversampling).noise_power[0]

    size = scipy.fft.next_fast_len(samples.size + shape.size) | 1  # odd: no bin at the band's edge
    template, left = pulse_spectrum(shape, size), np.fft.fft(samples, size)
    cycles, energy = np.fft.fftfreq(size, 1.0), np.sum(np.abs(template) ** 2)
    fine = np.zeros(scipy.fft.next_fast_len(size * _STEPS_A_SAMPLE), complex)
    bins = np.rint(cycles * size).astype(int)

    def copy_at(delay: float) -> Array:
        return template * np.exp(-2j * np.pi * cycles * delay)

    def best_match(near: float | None = None) -> tuple[float, complex]:
        fine[bins] = left * template.conj() * (fine.size / energy)
        gains = scipy.fft.ifft(fine)
        steps = np.arange(fine.size * samples.size // size)
        if near is not None:
            steps = steps[np.abs(steps * size / fine.size - near) <= oversampling / 2]
        step = steps[np.argmax(np.abs(gains[steps]))]
        return step * size / fine.size, gains[step]

    # The noise in a match, if it has the pulse's own spectrum, as a receiver's filter leaves it.
    least = noise * size / energy * oversampling * np.log(100 * samples.size)
    range_ = 10 ** (-Number(0, 200, "dB").check("floor_db", floor_db) / 10)
    found: list[tuple[float, complex]] = []
    while len(found) < _MAX_RAYS:
        delay, gain = best_match()
        if found and abs(gain) ** 2 < max(least, abs(found[0][1]) ** 2 * range_):
            break
        found.append((delay, gain))
        left -= gain * copy_at(delay)
        # Rays close together bias each other, so each neighbour is found again without the rest.
        close = [n for n, (other, _) in enumerate(found) if abs(other - delay) < 4 * oversampling]
        for number in close * _REFINEMENTS if len(close) > 1 else ():
            left += found[number][1] * copy_at(found[number][0])
            found[number] = best_match(found[number][0])
            left -= found[number][1] * copy_at(found[number][0])

    delays, gains = map(np.array, zip(*sorted(found, key=lambda ray: ray[0]), strict=True))
    if np.isrealobj(samples) and np.isrealobj(shape):
        gains = gains.real
    return Rays(delays / samp_rate, gains, np.zeros(delays.size, int), 0.0)


def find_clusters(rays: Rays, radius: float = 5e-9) -> Rays:
    """The same rays with `clusters` numbered by subtractive clustering, `radius` in seconds.

    A ray's potential is the amplitude around it. The highest is a centre; the potential near it
    is taken away, and so on. Clusters decay, so a centre counts only if the rays before it are
    6 dB weaker, and its cluster starts at the steepest such rise.
    """
    Number(1e-12, 1e-3, "s").check("radius", radius)
    if rays.delays.size > 5000:
        raise ValueError(
            f"there are {rays.delays.size} rays, and the limit is 5000: drop weak ones"
        )
    apart = (rays.delays[:, None] - rays.delays) / radius
    amplitude = np.abs(rays.gains)
    potential = np.exp(-4 * apart**2) @ amplitude
    least, centres = 0.05 * potential.max(), []
    while potential[centre := np.argmax(potential)] > least:
        centres.append(centre)
        potential = potential - potential[centre] * np.exp(-4 * (apart[centre] / 1.5) ** 2)

    # The power in one radius from each ray on, over the mean of the two radii before it.
    power = amplitude**2
    after, before = ((apart <= 0) & (apart > -1)) @ power, ((apart > 0) & (apart <= 2)) @ power
    rise = after / (before / 2 + power.max() / 1000)
    starts = [0]
    for centre in sorted(centres):
        near = np.flatnonzero((apart[centre] >= 0) & (apart[centre] <= 1))
        # Of equal rises, the one that opens with a strong ray.
        start = near[np.argmax(rise[near] * np.sqrt(amplitude[near]))]
        if rise[start] > 10 ** (_RISE_DB / 10) and apart[start, starts[-1]] > 1:
            starts.append(start)
    return replace(rays, clusters=np.searchsorted(starts, np.arange(power.size), "right") - 1)
