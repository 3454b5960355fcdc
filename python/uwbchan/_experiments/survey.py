"""Many responses of a model, and their statistics."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._base.rays import Array, RayBatch
from .._fading.responses import Responses
from .._fading.scene import Place
from .._measuring.statistics import PAPER_FLOOR_DB, DelayStatistics, delay_statistics
from .._settings.settings import Settings


def ray_batches(model: Any, count: int, **settings: Any) -> Iterator[RayBatch]:
    return Responses(Settings(model, 1e6, **settings).fading).batches(0, count, Place())


def tap_rows(model: Any, samp_rate: float, count: int, **settings: Any) -> Array:
    return Responses(Settings(model, samp_rate, **settings).fading).taps(0, count, Place())[:, 0, 0]


def pooled(batches: Iterable[RayBatch], floor_db: float | None = PAPER_FLOOR_DB) -> DelayStatistics:
    parts = [vars(delay_statistics(rays, floor_db)).values() for rays in batches]
    return DelayStatistics(*map(np.concatenate, zip(*parts, strict=True)))
