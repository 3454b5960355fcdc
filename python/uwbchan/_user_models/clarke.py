"""Taps that fade with Clarke's spectrum as the user walks.

Over x wavelengths, a tap's fading part is a sum of N waves from evenly spread directions:

    w(x) = Σ exp(2πj (x cos α[n] + φ[n])) / √N,    α[n] = 2π (n + u) / N

Each leg of the way draws u and φ anew, and hands over to the next with a constant power. So one
run has the statistics that a fixed set of waves has only over many seeds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base import random
from .._base.kinds import exact
from .._base.phasor import phasor
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT, Array, RayBatch
from .._fading.antenna_pair import AntennaPair
from .._fading.process import Pace
from .._fading.scene import RayPaths
from .._fading.walk import UPDATES_A_WAVELENGTH

_WAVES = 63  # odd, so that no two have opposite Doppler shifts
_WAVELENGTHS_A_LEG = 32
_UPDATES_A_LEG = _WAVELENGTHS_A_LEG * UPDATES_A_WAVELENGTH
_WAVES_A_BATCH = 100_000


class ClarkeWalk:
    """A fading process for taps at `delays`, with the amplitudes `steady` and `fading`."""

    smooth = True
    stride = 2 * _UPDATES_A_LEG

    def __init__(self, pair: AntennaPair, delays: Array, steady: Array, fading: Array) -> None:
        ones = RayBatch(
            delays, np.ones(delays.size), np.zeros(delays.size, int), np.array([delays.size])
        )
        self._pair, self._rays, self._paths = pair, ones, pair.paths(ones, np.zeros(1, int))
        obstruction = pair.obstructed(ones).gains
        self._steady, self._fading = steady * obstruction, fading * obstruction
        carrier = exact(pair.fading.center_freq or DEFAULT_CARRIER)
        self.pace = Pace(a_metre=UPDATES_A_WAVELENGTH * carrier / exact(SPEED_OF_LIGHT))
        self.batch_size = max(1, _WAVES_A_BATCH // (_WAVES * delays.size))

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        end = first + count
        while first < end:
            leg, step = divmod(first, _UPDATES_A_LEG)
            size = min(end - first, _UPDATES_A_LEG - step, self.batch_size)
            yield replace(self._rays, gains=self._gains(leg, np.arange(step, step + size)))
            first += size

    def paths(self, rays: RayBatch, first: int) -> RayPaths:
        return self._paths

    def moments(
        self, first: int, rows: Array, shares: Array
    ) -> Iterator[tuple[RayBatch, RayPaths]]:
        for row in np.unique(rows).tolist():
            leg, step = divmod(first + row, _UPDATES_A_LEG)
            now, later = self._gains(leg, np.array([step, step + 1]))
            gains = now + (later - now) * shares[rows == row, None]
            yield replace(self._rays, gains=gains), self._paths

    def _gains(self, leg: int, steps: Array) -> Array:
        """A row for each of so many updates into a leg."""
        turn = np.pi / 2 * steps[:, None] / _UPDATES_A_LEG
        behind, ahead = self._waves(leg, steps), self._waves(leg + 1, steps - _UPDATES_A_LEG)
        return self._steady + self._fading * (np.cos(turn) * behind + np.sin(turn) * ahead)

    def _waves(self, leg: int, steps: Array) -> Array:
        keys = random.words(self._pair.keys("waves", np.array([leg])), np.arange(self._steady.size))
        phases = random.turns(random.words(keys[:, None], np.arange(_WAVES)))
        angles = 2 * np.pi * (np.arange(_WAVES) + random.uniform(keys)[:, None]) / _WAVES
        wavelengths = steps[:, None, None] / UPDATES_A_WAVELENGTH
        return phasor(wavelengths * np.cos(angles) + phases).sum(axis=-1) / np.sqrt(_WAVES)
