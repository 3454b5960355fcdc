"""Loops over rows of complex64 samples."""

from __future__ import annotations

import math

import numpy as np

from .._base.native import natively
from .._base.phasor import phasor
from .._base.rays import Array


@natively
def turn(rows: list[Array], steps: Array, firsts: Array, turned: list[Array]) -> None:
    """turned[r][n] = rows[r][n] exp(j 2π (firsts[r] + steps[r] n)). They may be the same rows."""
    for row, step, first, result in zip(rows, steps, firsts, turned, strict=True):
        coarse = phasor((step * np.arange(0.0, row.size, 128) + first) % 1).astype(np.complex64)
        fine = phasor(step * np.arange(128.0) % 1).astype(np.complex64)
        np.multiply(row, np.outer(coarse, fine).ravel()[: row.size], out=result)


@natively
def tame(samples: Array, largest: float, tamed: Array) -> None:
    """Copies the samples, with 0 for each that is not finite or not below `largest`."""
    with np.errstate(all="ignore"):
        tamed[:] = samples
        tamed[~(np.abs(tamed) < largest)] = 0


@natively
def deal(samples: Array, rows: Array) -> None:
    """Gives the samples to the rows in turn."""
    rows[:] = samples.reshape(-1, len(rows)).T


@natively
def row_powers(rows: Array) -> Array:
    """The mean of each row's squared magnitudes, as float64."""
    parts = np.ascontiguousarray(rows, np.complex64).view(np.float32)
    return np.einsum("ij,ij->i", parts, parts).astype(float) / rows.shape[1]


@natively
def slope_share(taps: Array, slope: Array, samples: float) -> float:
    """The greatest of the rows' |slope|² / |taps + samples × slope|², or infinity for zeros."""
    axes = tuple(range(1, taps.ndim))
    change, energy = (
        np.sum(np.abs(rows).astype(float) ** 2, axes) for rows in (slope, taps + samples * slope)
    )
    return float(np.max(change / energy)) if (energy > 0).all() else math.inf


@natively
def add_weighted(samples: Array, weight: complex, sums: Array) -> None:
    sums += samples * np.complex64(weight)


@natively
def weighted_sums(rows: Array, weights: Array, group: int) -> Array:
    """Each row times its weight, summed in groups."""
    weighted = rows * weights.astype(np.complex64)[:, None]
    return weighted.reshape(-1, group, rows.shape[1]).sum(axis=1)


def floor_of(powers: Array) -> float:
    """The mean power of the noise, from the median."""
    return float(np.partition(powers, powers.size // 2)[powers.size // 2]) / math.log(2)


@natively
def denoised(response: Array, width: int) -> Array:
    """Wiener's estimate, from the power of an odd `width` of taps. Taps of noise alone become 0."""
    powers = response.real**2 + response.imag**2
    floor, near = floor_of(powers), np.convolve(powers, np.ones(width) / width, "same") + 1e-30
    return response * ((1 - floor / near) * (near > 2.5 * floor)).astype(np.float32)


@natively
def lag_sums(rows: Array, group: int) -> tuple[Array, Array]:
    """Each row times the conjugate of the one before, summed in groups; and each row's energy."""
    products = rows[:-1].conj() * rows[1:]
    parts = rows.view(np.float32)
    return products.reshape(-1, group, rows.shape[1]).sum(axis=1), np.sum(parts * parts, axis=1)
