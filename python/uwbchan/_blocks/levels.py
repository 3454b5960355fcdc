"""The levels at a block's ports, for a monitor. Nothing is measured until one asks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.rays import Array
from .._measuring.power_meter import decibels

_SAMPLES_A_READING = 2**16


class LevelProbe:
    """The mean power of the first samples that follow each reading, at the ports that were read."""

    def __init__(self) -> None:
        self._sums: dict[int, tuple[int, float]] = {}  # a count of samples, and their energy
        self._levels: dict[int, float | None] = {}

    def see(self, ports: Sequence[Array] | Mapping[int, Array], count: int) -> None:
        """The first `count` samples of each port have passed."""
        for port, (seen, energy) in tuple(self._sums.items()):
            if seen < _SAMPLES_A_READING and (not isinstance(ports, Mapping) or port in ports):
                samples = ports[port][: min(count, _SAMPLES_A_READING - seen)]
                parts = samples.view(np.float32)
                self._sums[port] = (
                    seen + samples.size,
                    energy + float(np.einsum("i,i", parts, parts)),
                )

    def read(self, port: int) -> float | None:
        """In dBFS. It is the last level if no samples have come since, and None if not finite."""
        seen, energy = self._sums.get(port, (0, 0.0))
        self._sums[port] = 0, 0.0
        if seen:
            self._levels[port] = decibels(energy / seen) if np.isfinite(energy) else None
        return self._levels.get(port)


class BlockLevels:
    """A probe for a block's `inputs`, and one for its `outputs`."""

    def __init__(self) -> None:
        self.inputs, self.outputs = LevelProbe(), LevelProbe()

    def with_counters(self, overview: dict[str, Any], samples: int, clipped: int) -> dict[str, Any]:
        """The overview with what a block has of a bridge's counters, at the overview's ports."""
        counters = {
            "samples": samples,
            "clipped": clipped,
            "input_dbfs": self.inputs.read(overview["sender"]),
            "output_dbfs": self.outputs.read(overview["receiver"]),
        }
        return {**overview, "counters": counters}
