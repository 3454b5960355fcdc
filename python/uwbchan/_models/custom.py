"""A user's Python object as a model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._base.kinds import Number
from .._base.rays import RayBatch, Rays
from .base import MAX_DELAY, MAX_MEAN_RAYS, SPREAD, DrawRequest, Model


class UserModel(Protocol):
    """What a user's own model has."""

    @property
    def max_delay(self) -> float: ...

    def draw(self, rng: np.random.Generator, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Custom(Model):
    """Wraps any object with `max_delay` and `draw(rng) -> (delays, gains)`."""

    source: Any

    def __post_init__(self) -> None:
        Number(0, MAX_DELAY, "s").check("max_delay", getattr(self.source, "max_delay", None))
        SPREAD.check("shadowing_std_db", getattr(self.source, "shadowing_std_db", 0))
        # A faulty object fails here, not in a running flowgraph.
        self._draw_one(0)

    # Dataclass equality would call two objects of one class the same model.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def max_delay(self) -> float:
        return float(self.source.max_delay)

    @property
    def mean_rays(self) -> float:
        return 500.0

    @property
    def shadowing_spread_db(self) -> float:
        return float(getattr(self.source, "shadowing_std_db", 0))

    @cached_property
    def has_direct_ray(self) -> bool:
        return all(self._draw_one(key).delays.min() == 0 for key in range(16))

    def draw(self, request: DrawRequest) -> RayBatch:
        return RayBatch.of([self._draw_one(int(key)) for key in request.keys]).in_order()

    def fingerprint(self) -> Any:
        drawn = RayBatch.of([self._draw_one(key) for key in range(16)])
        return [self.max_delay, self.shadowing_spread_db, drawn.digest()]

    def _draw_one(self, key: int) -> Rays:
        drawn = self.source.draw(np.random.Generator(np.random.PCG64(key)))
        try:
            delays, gains = drawn
            delays = np.array(delays, float, ndmin=1)
            gains = np.array(gains, complex if np.iscomplexobj(gains) else float, ndmin=1)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.name}.draw must return (delays, gains): {error}") from None
        if delays.ndim != 1 or delays.shape != gains.shape or not 0 < gains.size <= MAX_MEAN_RAYS:
            raise ValueError(
                f"{self.name}.draw gave delays of shape {delays.shape} and gains of shape "
                f"{gains.shape}: give from 1 to {MAX_MEAN_RAYS} of each, equally many"
            )
        if not (np.all(np.isfinite(gains)) and 0 <= delays.min() <= delays.max() <= self.max_delay):
            raise ValueError(
                f"{self.name}.draw gave delays from {delays.min():g} to {delays.max():g} s: keep "
                f"them from 0 to max_delay ({self.max_delay:g} s), and the gains finite"
            )
        return Rays(delays, gains, np.zeros(delays.size, int), 0.0)
