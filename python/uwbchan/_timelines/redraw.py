"""The paper's dynamics: independent responses, with shadowing held over several."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .._clock import exact
from .._rays import RayBatch
from .link import Link

# Arrays of about this many rays stay in the processor's cache.
RAYS_A_BATCH = 36_000


class Redraw:
    smooth = False
    stride = 1

    def __init__(self, link: Link) -> None:
        self._link = link
        self.rate = exact(link.settings.update_rate)
        self._held = max(1, int(exact(link.settings.coherence_time) * self.rate + Fraction(1, 2)))
        self.batch_size = max(1, int(RAYS_A_BATCH / link.settings.model.mean_rays))

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        for start in range(first, first + count, self.batch_size):
            indices = np.arange(start, min(start + self.batch_size, first + count))
            yield self._link.draw(indices).shadowed(self._link.shadowing_db(indices // self._held))
