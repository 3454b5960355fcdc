"""Our extension: a link whose response is a function of where its two ends are.

Independent responses stand on a triangular grid. The ends a and b give the link the point a + R b
on it, seen from above, where R is a quarter turn. The three nearest responses share each cluster's
power. docs/extensions.md has the method.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._base import random
from .._base.phasor import phasor
from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch, ranks
from .antenna_pair import AntennaPair
from .process import Pace
from .redraw import RAYS_A_BATCH
from .scene import RayPaths
from .walk import PAPER_PACE

_FREE_DETOUR = 4.0  # metres, from which on an echo no longer runs beside the direct path
_BITS = 21  # of a response's number, for each axis of the grid
_TO_GRID = np.array([[1, 0], [-1 / math.sqrt(3), 2 / math.sqrt(3)]])


class Field:
    """Takes the place of a fading process. Time changes nothing, and a redraw gives a new room."""

    pace, smooth, stride = Pace(), False, 1

    def __init__(self, pair: AntennaPair) -> None:
        self._pair, self._turns_a_metre = pair, pair.fading.center_freq / SPEED_OF_LIGHT
        self.batch_size = max(1, int(RAYS_A_BATCH / pair.fading.model.mean_rays))

    def at(self, room: int, ends: Array) -> Iterator[tuple[RayBatch, RayPaths]]:
        """For `ends` as a scene has them. A batch has a row of gains for each of its instants."""
        raise NotImplementedError

    def _turned(self, ends: Array, directions: Array, freedom: Array | float) -> Array:
        """Phasors of k w (u·a + v·b + d), for `directions` u and v as (6, waves).

        The distance then adds -k d. So a wave with a `freedom` w of 0 follows the direct path, and
        none turns faster than the two speeds allow.
        """
        apart = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
        metres = np.einsum("ix,xw->iw", ends.reshape(-1, 6), directions) + apart
        return phasor(metres * (freedom * self._turns_a_metre))


def unit_vectors(turns: Array, heights: Array) -> Array:
    """As (3, count)."""
    level = np.sqrt(1 - heights**2) * phasor(turns)
    return np.array([level.real, level.imag, heights])


@dataclass(frozen=True)
class _Triangle:
    """The rays of three responses as one, in order of delay. Their clusters are numbered together.

    Attributes:
        direct: How many of the first rays make the direct path.
        claims, energies: Of each cluster, as (responses, clusters).
    """

    corners: tuple[int, ...]
    rays: RayBatch
    paths: RayPaths
    cells: Array  # each ray's place in `claims`, flattened
    directions: Array
    direct: int
    claims: Array
    energies: Array
    shadowing_db: Array


class RayField(Field):
    """For a model that draws rays."""

    _last: _Triangle | None = None

    def at(self, room: int, ends: Array) -> Iterator[tuple[RayBatch, RayPaths]]:
        corners, weights = self._on_the_grid(room, ends)
        changes = np.flatnonzero((corners[1:] != corners[:-1]).any(axis=1)) + 1
        for start, end in itertools.pairwise([0, *changes.tolist(), len(ends)]):
            triangle = self._triangle(tuple(corners[start].tolist()))
            for first in range(start, end, self.batch_size):
                some = slice(first, min(first + self.batch_size, end))
                yield self._within(triangle, weights[some], ends[some]), triangle.paths

    def _on_the_grid(self, room: int, ends: Array) -> tuple[Array, Array]:
        """The numbers of the three nearest responses, and their barycentric weights."""
        points = ends[:, 0, :2] + ends[:, 1, 1::-1] * (-1, 1)
        points = points @ _TO_GRID / (self._pair.fading.coherence_time * PAPER_PACE)
        cells = np.floor(points)
        (x, y), (i, j) = (points - cells).T, cells.astype(np.int64).T
        is_upper = x + y > 1
        weights = np.array([np.abs(1 - x - y), np.minimum(x, 1 - y), np.minimum(y, 1 - x)]).T
        i, j = np.array([[i + is_upper, i + 1, i], [j + is_upper, j, j + 1]]) % 2**_BITS
        return (((room % 2**_BITS << _BITS) + j << _BITS) + i).T, weights

    def _triangle(self, corners: tuple[int, ...]) -> _Triangle:
        triangle = self._last  # another thread may put its own there
        if triangle is None or triangle.corners != corners:
            triangle = self._last = self._draw(corners)
        return triangle

    def _draw(self, corners: tuple[int, ...]) -> _Triangle:
        pair, indices = self._pair, np.array(corners)
        rays = pair.draw(indices)
        count = int(rays.clusters.max()) + 1
        cells = rays.per_ray(np.arange(3) * count) + rays.clusters
        keys = random.words(rays.per_ray(pair.keys("field", indices)), ranks(rays.counts))
        word = random.words(keys, np.arange(2)[:, None])
        both = unit_vectors(random.turns(word), 2 * random.uniform(word) - 1)
        order = np.argsort(rays.delays, kind="stable")
        gains = pair.obstructed(rays).gains[order]
        return _Triangle(
            corners,
            RayBatch(rays.delays[order], gains, rays.clusters[order], np.array([order.size])),
            pair.paths(rays, indices).take(order),
            cells[order],
            both.swapaxes(0, 1).reshape(6, -1)[:, order],
            int(np.count_nonzero(rays.delays == 0)),
            random.exponential(random.words(pair.keys("claims", indices)[:, None], range(count))),
            np.bincount(cells, rays.powers(), 3 * count).reshape(3, count),
            pair.shadowing_db(indices),
        )

    def _within(self, triangle: _Triangle, weights: Array, ends: Array) -> RayBatch:
        # Steep and by chance, since even shares would average the responses' deviations away.
        shares = (weights[..., None] ** 2 * triangle.claims) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        wanted = weights @ triangle.energies.sum(axis=1)
        energy = np.einsum("irc,rc->i", shares, triangle.energies)
        shadowing_db = weights @ triangle.shadowing_db / np.linalg.norm(weights, axis=1)
        shares *= (wanted / np.maximum(energy, 1e-300) * 10 ** (shadowing_db / 10))[:, None, None]

        gains = self._turned(
            ends, triangle.directions, np.minimum(triangle.paths.longer / _FREE_DETOUR, 1)
        )
        gains *= triangle.rays.gains
        gains *= np.sqrt(shares).reshape(len(ends), -1)[:, triangle.cells]
        if triangle.direct:  # one ray with the power of all, and no phase but that of the distance
            size = np.linalg.norm(gains[:, : triangle.direct], axis=1)
            gains[:, : triangle.direct] = 0
            gains[:, 0] = size
        rays = replace(triangle.rays, gains=gains, shadowing_db=shadowing_db[:, None])
        return self._pair.with_steady_direct_ray(rays)
