"""What upright cylinders do to rays that bounce once, in C++ or else in NumPy.

A leg of length D, between points at r1 and r2 from an axis and φ apart, has the gain g = 1 + s:

    s = Σ series[n] h_n(k r1) h_n(k r2) cos(n φ) √(D / r1 r2) exp(-j k (r1 + r2 - D)) / h_0(k D)

h_n is Hankel's function of the second kind over the limit of order 0 for large arguments. Orders
0 and 1 come from Padé approximants of their asymptotic series, and the others from the
recurrence, which is stable.

The scattered wave s comes late by the detour over the cylinder's surface. A share w of it stays
with the leg, whose gain is then 1 + w s, and the rest is an echo. w falls from 1 to 0 as the
detour grows from `merged` to `resolved`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.native import natively
from .._base.phasor import phasor
from .._base.rays import Array

_PADE = (
    (0.40574049, 1.9809783),
    (0.59867527, 2.1059783),
    (0.77907986, 2.0763889),
    (0.25824653, 1.7013889),
)
_MIRROR_STEPS = 2  # which find a detour of 0.3 m or more to 0.1 mm


class Cylinder(NamedTuple):
    """A body as the rays meet it.

    A body's effect fades from the height of the `shoulders` to nothing at that of the `head`.
    """

    series: Array
    wavenumber: float
    radius: float
    nearest: float  # a point that is closer to the axis is moved out to this radius
    shoulders: float
    head: float
    merged: float
    resolved: float
    greatest_gain: float  # of the product of a ray's factors that are above 1


@natively
def shade(ends: Array, bounces: Array, axes: Array, cylinder: Cylinder, off_axes: bool) -> Array:
    """The product over both legs and all cylinders, as complex64 of the shape (instants, rays).

    Args:
        ends: Of the shape (instants, 2, 3).
        bounces: Of the shape (instants, 3, rays), or (1, 3, rays) if they do not move.
        axes: Of the shape (instants, cylinders, 2).
        off_axes: Whether ray n bounces off cylinder n, which then does not shade it.
    """
    gains = np.ones((len(ends), bounces.shape[-1]), complex)
    boosts = np.ones(gains.shape)
    for number in range(axes.shape[1]):
        start, end, bounce = (
            _PolarPoint(places, axes[:, number, :, None], cylinder)
            for places in (ends[:, 0, :, None], ends[:, 1, :, None], bounces)
        )
        factors = _leg_gain(start, bounce, cylinder) * _leg_gain(end, bounce, cylinder)
        if off_axes:
            factors[:, number] = 1
        boost = np.maximum(np.abs(factors), 1)
        gains *= factors / boost
        boosts = np.minimum(boosts * boost, cylinder.greatest_gain)
    return (gains * boosts).astype(np.complex64)


@natively
def reflect(ends: Array, axes: Array, cylinder: Cylinder) -> tuple[Array, Array]:
    """Each cylinder's echo (1 - w) s of the leg between the ends, and its normal at the mirror.

    Both are complex64 of the shape (instants, cylinders). `shade` explains the arguments.
    """
    start, end = (_PolarPoint(ends[:, n, :, None], axes.swapaxes(1, 2), cylinder) for n in (0, 1))
    normals, kept = _mirror(start, end, cylinder)
    echoes = (1 - kept) * _scattered(start, end, cylinder)
    return echoes.astype(np.complex64), normals.astype(np.complex64)


def smooth_step(progress: Array) -> Array:
    """From 0 to 1 as `progress` is, starting and ending gently."""
    progress = np.clip(progress, 0, 1)
    return progress**2 * (3 - 2 * progress)


class _PolarPoint:
    """A point near a body. As an axis sees it. Its `place` and `direction` are complex numbers."""

    def __init__(self, places: Array, axes: Array, cylinder: Cylinder) -> None:
        place = places[:, 0] - axes[:, 0] + 1e-9 + 1j * (places[:, 1] - axes[:, 1])
        self.radius, self.height = np.maximum(np.abs(place), cylinder.nearest), places[:, 2]
        self.direction = place / np.maximum(np.abs(place), 1e-12)
        self.place = self.direction * self.radius


def _leg_gain(a: _PolarPoint, b: _PolarPoint, cylinder: Cylinder) -> Array:
    _, kept = _mirror(a, b, cylinder)
    return 1 + kept * _scattered(a, b, cylinder)


def _mirror(a: _PolarPoint, b: _PolarPoint, cylinder: Cylinder) -> tuple[Array, Array]:
    """The normal where the shortest way from a to b touches the surface, and the share w.

    That normal halves the angle between the way's two parts, so it cuts the line from a to b in
    the ratio of their lengths. A cylinder that is in the way gives a detour well below `merged`.
    """
    to_a, to_b = a.radius - cylinder.radius, b.radius - cylinder.radius
    for _ in range(_MIRROR_STEPS):
        normal = a.place * to_b + b.place * to_a
        normal /= np.maximum(np.abs(normal), 1e-12)
        to_a, to_b = (np.abs(point.place - cylinder.radius * normal) for point in (a, b))
    detour = to_a + to_b - np.abs(b.place - a.place)
    return normal, smooth_step((cylinder.resolved - detour) / (cylinder.resolved - cylinder.merged))


def _first_orders(u: Array) -> tuple[Array, Array]:
    """h_0 and h_1, at 1 / u."""
    a, b, c, d = (np.polyval([*coefficients, 1], -1j * u) for coefficients in _PADE)
    return a / b, 1j * c / d


def _scattered(a: _PolarPoint, b: _PolarPoint, cylinder: Cylinder) -> Array:
    k = cylinder.wavenumber
    inverses = [1 / (k * point.radius) for point in (a, b)]
    orders = list(map(_first_orders, inverses))
    angle = b.direction * a.direction.conj()
    total, turned = np.zeros_like(angle), np.ones_like(angle)
    for n, term in enumerate(cylinder.series):
        total += term * orders[0][0] * orders[1][0] * turned.real
        turned *= angle
        orders = [
            (after, (2 * n + 2) * u * after - now)
            for (now, after), u in zip(orders, inverses, strict=True)
        ]
    along = b.place - a.place
    length = np.abs(along)
    passes = np.clip(-(a.place * along.conj()).real / np.maximum(length**2, 1e-12), 0, 1)
    height = a.height + passes * (b.height - a.height)
    direct, _ = _first_orders(1 / np.maximum(k * length, 0.1))
    total *= np.sqrt(length / (a.radius * b.radius)) / direct
    total *= phasor((length - a.radius - b.radius) * k / (2 * np.pi))
    return total * smooth_step((cylinder.head - height) / (cylinder.head - cylinder.shoulders))
