"""No room at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.rays import RayBatch
from .base import DrawRequest, Model


@dataclass(frozen=True)
class Awgn(Model):
    """One ray of gain 1, so that only the noise, the distance and the gains act."""

    origin = "our extension"

    @property
    def fades(self) -> bool:
        return False

    @property
    def max_delay(self) -> float:
        return 0.0

    @property
    def mean_rays(self) -> float:
        return 1.0

    def draw(self, request: DrawRequest) -> RayBatch:
        count = request.keys.size
        return RayBatch(np.zeros(count), np.ones(count), np.zeros(count, int), np.ones(count, int))
