"""Taps that fade with Clarke's spectrum as the user walks.

Over x wavelengths, a tap's fading part is a sum of N waves from evenly spread directions:

    w(x) = Σ exp(2πj (x cos α[n] + φ[n])) / √N,    α[n] = 2π (n + u) / N

Each leg of the way draws u and φ anew, and hands over to the next with a constant power. So one
run has the statistics that a fixed set of waves has only over many seeds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._base import random
from .._base.kinds import exact
from .._base.phasor import phasor
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT, Array, RayBatch
from .._fading.antenna_pair import AntennaPair
from .._fading.field import Field, unit_vectors
from .._fading.process import Pace
from .._fading.scene import RayPaths
from .._fading.walk import UPDATES_A_WAVELENGTH

_WAVES = 63  # odd, so that no two have opposite Doppler shifts
_WAVELENGTHS_A_LEG = 32
_UPDATES_A_LEG = _WAVELENGTHS_A_LEG * UPDATES_A_WAVELENGTH
_WAVES_A_BATCH = 100_000
_HIGHEST = 0.25  # the sine of a wave's elevation in a room, for a node that only rises


class ClarkeWalk:
    """A fading process for taps at `delays`, with the amplitudes `steady` and `fading`."""

    smooth = True
    stride = 2 * _UPDATES_A_LEG

    def __init__(self, pair: AntennaPair, delays: Array, steady: Array, fading: Array) -> None:
        self._rays, self._paths, self._steady, self._fading = _taps_of(pair, delays, steady, fading)
        self._pair = pair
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


class ClarkeField(Field):
    """The same taps between two places in a room. Each wave has a direction at either end."""

    def __init__(self, pair: AntennaPair, delays: Array, steady: Array, fading: Array) -> None:
        super().__init__(pair)
        self._rays, self._paths, self._steady, self._fading = _taps_of(pair, delays, steady, fading)
        self.batch_size = max(1, _WAVES_A_BATCH // (_WAVES * delays.size))

    def at(self, room: int, ends: Array) -> Iterator[tuple[RayBatch, RayPaths]]:
        directions, phasors = _waves_in(self._pair, room, self._steady.size)
        for first in range(0, len(ends), self.batch_size):
            waves = self._turned(ends[first : first + self.batch_size], directions, 1.0)
            sums = np.einsum("itw,tw->it", waves.reshape(-1, *phasors.shape), phasors)
            yield replace(self._rays, gains=self._steady + self._fading * sums), self._paths


@lru_cache(maxsize=64)
def _waves_in(pair: AntennaPair, room: int, taps: int) -> tuple[Array, Array]:
    """Evenly spread at each end, and paired by chance."""
    keys = random.words(pair.keys("waves", np.array([room])), np.arange(3 * taps))
    word = random.words(keys[:, None], np.arange(_WAVES)).reshape(3, taps, _WAVES)
    turns = (word[:2].argsort() + random.uniform(keys[: 2 * taps]).reshape(2, taps, 1)) / _WAVES
    both = unit_vectors(turns, _HIGHEST * (2 * random.turns(word[:2]) - 1))
    return both.swapaxes(0, 1).reshape(6, -1), phasor(random.turns(word[2])) / np.sqrt(_WAVES)


def _taps_of(
    pair: AntennaPair, delays: Array, steady: Array, fading: Array
) -> tuple[RayBatch, RayPaths, Array, Array]:
    """Rays of gain 1, their paths, and the two amplitudes with `first_path_db`."""
    count = delays.size
    ones = RayBatch(delays, np.ones(count), np.zeros(count, int), np.array([count]))
    obstruction = pair.obstructed(ones).gains
    return ones, pair.paths(ones, np.zeros(1, int)), steady * obstruction, fading * obstruction
