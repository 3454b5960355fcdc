"""Our extension: a user who walks through a channel that changes smoothly.

Independent responses stand one coherence distance apart along the route. Between two of them,
the clusters of the one behind fade out and those of the one ahead fade in, while each ray's phase
turns with the distance walked in its direction. docs/extensions.md has the method.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._base import random
from .._base.kinds import exact
from .._base.phasor import phasor
from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch
from .antenna_pair import AntennaPair
from .process import Pace
from .redraw import RAYS_A_BATCH
from .scene import RayPaths

PAPER_PACE = 1.0  # m/s, at which the coherence time was measured
# Linear interpolation then loses at most 0.08 dB midway, and its images are 54 dB down.
UPDATES_A_WAVELENGTH = 24
_MIN_UPDATES_A_LEG = 32
# The share of a leg in which one cluster changes over.
_CHANGEOVER = 0.5


def _quarter_turn(progress: Array) -> Array:
    """From 0 to π/2, starting and ending gently. Its sine and cosine keep power constant."""
    return np.pi / 4 * (1 - np.cos(np.pi * np.clip(progress, 0, 1)))


@dataclass(frozen=True)
class _WalkLeg:
    """The rays of two neighbouring responses as one, with gains as they are at the leg's start."""

    number: int
    rays: RayBatch
    paths: RayPaths
    direct: int  # how many of the first rays make the direct path, if that follows the distance
    turns_an_update: Array
    cluster_ahead: Array
    cluster_begins: Array
    cluster_energy: Array
    energies: Array
    shadowing_db: Array


class Walk:
    """A fading process whose responses change smoothly with the distance walked."""

    smooth = True

    def __init__(self, pair: AntennaPair) -> None:
        fading = pair.fading
        self._pair = pair
        metres = fading.coherence_time * PAPER_PACE
        self._wavelengths = metres * fading.center_freq / SPEED_OF_LIGHT
        self._updates = max(_MIN_UPDATES_A_LEG, math.ceil(self._wavelengths * UPDATES_A_WAVELENGTH))
        self._last: _WalkLeg | None = None
        self.pace = Pace(a_metre=self._updates / exact(metres))
        self.stride = 2 * self._updates
        self.batch_size = max(1, int(RAYS_A_BATCH / fading.model.mean_rays))

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        end = first + count
        while first < end:
            number, step = divmod(first, self._updates)
            size = min(end - first, self._updates - step, self.batch_size)
            yield self._along(self._leg(number), np.arange(step, step + size))
            first += size

    def paths(self, rays: RayBatch, first: int) -> RayPaths:
        return self._leg(first // self._updates).paths

    def moments(
        self, first: int, rows: Array, shares: Array
    ) -> Iterator[tuple[RayBatch, RayPaths]]:
        done = 0
        while done < rows.size:
            number, step = divmod(first + int(rows[done]), self._updates)
            steps = rows[done : done + self.batch_size] - rows[done]
            steps = steps[steps < min(self._updates - step, self.batch_size)]
            # One step beyond a leg's last is the next leg's first, in this one's rays.
            rays = self._along(leg := self._leg(number), step + np.arange(steps[-1] + 2))
            gains, later = rays.gains[steps], rays.gains[steps + 1]
            later -= gains
            later *= shares[done : done + steps.size, None]
            gains += later
            yield replace(rays, gains=gains, shadowing_db=None), leg.paths
            done += steps.size

    def _leg(self, number: int) -> _WalkLeg:
        leg = self._last  # another thread may put its own there
        if leg is None or leg.number != number:
            leg = self._last = self._draw_leg(number)
        return leg

    def _draw_leg(self, number: int) -> _WalkLeg:
        indices = np.array([number, number + 1])
        both = self._pair.draw(indices)
        paths = self._pair.paths(both, indices)
        turns = self._wavelengths * np.cos(paths.angles[0])
        ahead = both.per_ray(np.array([0, 1]))
        gains = self._pair.obstructed(both).gains
        if self._wavelengths:
            gains = gains * phasor(-turns * ahead)

        behind = both.clusters[: both.counts[0]].max() + 1
        clusters = both.clusters + ahead * behind
        numbers = np.arange(clusters.max() + 1)
        cluster_ahead = numbers >= behind
        # Clusters of the same number hand over together, so that no part of the profile empties.
        word = random.words(
            self._pair.keys("changeover", indices[:1]), numbers - cluster_ahead * behind
        )
        order = np.argsort(both.delays, kind="stable")
        return _WalkLeg(
            number,
            RayBatch(both.delays[order], gains[order], clusters[order], np.array([order.size])),
            paths.take(order),
            int(np.count_nonzero(both.delays == 0)) * self._pair.fading.anchored,
            turns[order] / self._updates,
            cluster_ahead,
            random.uniform(word) * (1 - _CHANGEOVER),
            np.bincount(clusters, both.powers()),
            both.total(both.powers()),
            self._pair.shadowing_db(indices),
        )

    def _along(self, leg: _WalkLeg, steps: Array) -> RayBatch:
        progress = steps[:, None] / self._updates
        turn = _quarter_turn((progress - leg.cluster_begins) / _CHANGEOVER)
        weights = np.sin(np.where(leg.cluster_ahead, turn, np.pi / 2 - turn))

        overall = _quarter_turn(progress)
        shares = np.hstack([np.cos(overall), np.sin(overall)])
        wanted = np.sum(shares**2 * leg.energies, axis=1, keepdims=True)
        energy = np.sum(weights**2 * leg.cluster_energy, axis=1, keepdims=True)
        shadowing_db = np.sum(shares * leg.shadowing_db, axis=1, keepdims=True)
        weights *= np.sqrt(wanted / np.maximum(energy, 1e-300)) * 10 ** (shadowing_db / 20)

        gains = weights[:, leg.rays.clusters] * leg.rays.gains
        if self._wavelengths:
            gains *= _phasors(leg.turns_an_update, steps)
        if leg.direct:  # one ray with the power of both, and no phase but that of the distance
            size = np.linalg.norm(gains[:, : leg.direct], axis=1)
            gains[:, : leg.direct] = 0
            gains[:, 0] = size
        rays = replace(leg.rays, gains=gains, shadowing_db=shadowing_db)
        return self._pair.with_steady_direct_ray(rays)


def _phasors(turns: Array, steps: Array) -> Array:
    """exp(j 2π turns steps) for consecutive steps, by products: far cheaper than sines."""
    result = np.empty((steps.size, turns.size), complex)
    result[0] = phasor(turns * steps[0])
    done, factor = 1, phasor(turns) if steps.size > 1 else None
    while factor is not None and done < steps.size:
        more = min(done, steps.size - done)
        np.multiply(result[:more], factor, out=result[done : done + more])
        done, factor = done + more, factor * factor
    return result
