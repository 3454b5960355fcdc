"""What upright cylinders do to rays that bounce once, in C++ or else in NumPy.

A leg of length D, between points at r1 and r2 from an axis and φ apart, has the gain

    1 + Σ series[n] h_n(k r1) h_n(k r2) cos(n φ) √(D / r1 r2) exp(-j k (r1 + r2 - D)) / h_0(k D)

h_n is Hankel's function of the second kind over the limit of order 0 for large arguments. Orders
0 and 1 come from Padé approximants of their asymptotic series, and the others from the
recurrence, which is stable.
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


class Cylinder(NamedTuple):
    """Its effect fades from the height of the `shoulders` to nothing at that of the `head`."""

    series: Array
    wavenumber: float
    nearest: float  # a point that is closer to the axis is moved out to this radius
    shoulders: float
    head: float


@natively
def shade(ends: Array, bounces: Array, axes: Array, cylinder: Cylinder) -> Array:
    """The product over both legs and all cylinders, as complex64 of the shape (instants, rays).

    Args:
        ends: Of the shape (instants, 2, 3).
        bounces: Of the shape (instants, 3, rays), or (1, 3, rays) if they do not move.
        axes: Of the shape (instants, cylinders, 2).
    """
    gains = np.ones((len(ends), bounces.shape[-1]), complex)
    for axis in axes.swapaxes(0, 1):
        near, far, bounce = (
            _Point(own, axis, cylinder)
            for own in (ends[:, 0, :, None], ends[:, 1, :, None], bounces)
        )
        gains *= _leg(near, bounce, cylinder) * _leg(far, bounce, cylinder)
    return gains.astype(np.complex64)


class _Point:
    def __init__(self, places: Array, axis: Array, cylinder: Cylinder) -> None:
        place = places[:, 0] - axis[:, :1] + 1e-9 + 1j * (places[:, 1] - axis[:, 1:])
        self.radius, self.height = np.maximum(np.abs(place), cylinder.nearest), places[:, 2]
        self.direction = place / np.maximum(np.abs(place), 1e-12)
        self.place = self.direction * self.radius


def _first_orders(u: Array) -> tuple[Array, Array]:
    """h_0 and h_1, at 1 / u."""
    a, b, c, d = (np.polyval([*own, 1], -1j * u) for own in _PADE)
    return a / b, 1j * c / d


def _leg(a: _Point, b: _Point, cylinder: Cylinder) -> Array:
    k = cylinder.wavenumber
    inverses = [1 / (k * own.radius) for own in (a, b)]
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
    below = np.clip((cylinder.head - height) / (cylinder.head - cylinder.shoulders), 0, 1)
    direct, _ = _first_orders(1 / np.maximum(k * length, 0.1))
    total *= np.sqrt(length / (a.radius * b.radius)) / direct
    total *= phasor((length - a.radius - b.radius) * k / (2 * np.pi))
    return 1 + total * below**2 * (3 - 2 * below)
