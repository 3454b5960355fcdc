"""Gives either engine the `interference` of its levels, between the noise and the limit."""

from __future__ import annotations

import math
from typing import Any

from .._base.rays import Array
from . import Engine
from .levels import Levels

_PIECE = 2**18  # which is still in the cache for the second pass, and long enough for threads


class InterferedEngine:
    """An `Engine`, which leaves all else to the `bare` one."""

    def __init__(self, bare: Engine) -> None:
        self._bare, self._is_interfered = bare, False

    def __getattr__(self, name: str) -> Any:
        method = vars(self)[name] = getattr(self._bare, name)
        return method

    def set_levels(self, levels: list[Levels], origin: int) -> None:
        self._is_interfered = any(level.interference for level in levels)
        if self._is_interfered:
            self._limits = [Levels(0, limit=level.limit) for level in levels]
            self._levels = levels = [level._replace(limit=math.inf) for level in levels]
            self._origin = origin
        self._bare.set_levels(levels, origin)

    def process(self, inputs: list[Array], outputs: list[Array], position: int) -> int:
        if not self._is_interfered:
            return self._bare.process(inputs, outputs, position)
        clipped = 0
        for done in range(0, len(inputs[0]), _PIECE):
            sent, heard = ([x[done : done + _PIECE] for x in ports] for ports in (inputs, outputs))
            self._bare.process(sent, heard, position + done)
            for output, samples in enumerate(heard):
                clipped += self._interfere(output, samples, position + done)
        return clipped

    def finish(self, output: int, samples: Array, position: int) -> int:
        clipped = self._bare.finish(output, samples, position)
        return self._interfere(output, samples, position) if self._is_interfered else clipped

    def _interfere(self, output: int, samples: Array, position: int) -> int:
        """Gives the count of samples clipped."""
        if interference := self._levels[output].interference:
            interference.add(samples, position, self._origin)
        if self._limits[output].limit == math.inf:
            return 0
        self._bare.set_levels(self._limits, 0)
        clipped = self._bare.finish(output, samples, position)
        self._bare.set_levels(self._levels, self._origin)
        return clipped
