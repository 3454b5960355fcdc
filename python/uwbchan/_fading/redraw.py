"""The paper's dynamics: independent responses, with shadowing held over several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._base.kinds import exact
from .._base.random import root_key, words
from .._base.rays import DEFAULT_CARRIER, Array, RayBatch
from .._models.base import DrawRequest, Model
from .antenna_pair import AntennaPair
from .process import Pace
from .scene import RayPaths

# Arrays of about this many rays stay in the processor's cache.
RAYS_A_BATCH = 36_000


class Redraw:
    """A fading process whose responses are independent, `update_rate` a second."""

    smooth = False
    stride = 1

    def __init__(self, pair: AntennaPair) -> None:
        self._pair, self.pace = pair, Pace(a_second=exact(pair.fading.update_rate))
        periods = exact(pair.fading.coherence_time) * exact(pair.fading.update_rate)
        self._held = max(1, int(periods + Fraction(1, 2)))
        self.batch_size = max(1, int(RAYS_A_BATCH / pair.fading.model.mean_rays))

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        for start in range(first, first + count, self.batch_size):
            indices = np.arange(start, min(start + self.batch_size, first + count))
            pair, periods = self._pair, indices // self._held
            rays = pair.draw(indices, periods if pair.fading.hold_clusters else None)
            rays = pair.obstructed(rays).shadowed(pair.shadowing_db(periods))
            yield pair.with_steady_direct_ray(rays)

    def paths(self, rays: RayBatch, first: int) -> RayPaths:
        return self._pair.paths(rays, first + np.arange(rays.counts.size))

    def moments(
        self, first: int, rows: Array, shares: Array
    ) -> Iterator[tuple[RayBatch, RayPaths]]:
        for row, count in zip(*np.unique(rows, return_counts=True), strict=True):
            (rays,) = self.batches(index := first + int(row), 1)
            paths = self.paths(rays, index)
            for done in range(0, count, self.batch_size):
                shape = (min(count - done, self.batch_size), rays.gains.size)
                yield replace(rays, gains=np.broadcast_to(rays.gains, shape)), paths


def independent_rays(model: Model, count: int, seed: int) -> Iterator[RayBatch]:
    """The model's responses as it draws them: no shadowing, no antennas, no distance."""
    size = max(1, int(RAYS_A_BATCH / model.mean_rays))
    for start in range(0, count, size):
        indices = np.arange(start, min(start + size, count))
        keys = words(root_key(seed, "rays", 0, 0), indices)
        yield model.draw(DrawRequest(keys, indices, "peak", "loop", DEFAULT_CARRIER))
