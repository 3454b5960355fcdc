"""One pair of antennas: its own share of the seed, and the paths of its rays."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base import random
from .._base.phasor import phasor
from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch, ranks
from .._models.base import DrawRequest
from .config import FadingConfig
from .propagation import shadowing_std_db
from .scene import RayPaths


class AntennaPair:
    """One input and one output of a link, with their own share of the seed.

    Draws from input `tx` to output `rx`. Pair (0, 0) is the single channel.
    """

    def __init__(self, fading: FadingConfig, rx: int = 0, tx: int = 0) -> None:
        self.fading, self.elements = fading, (rx, tx)
        self._rays_key = random.root_key(fading.seed, "rays", rx, tx)
        self._shadowing_key = random.root_key(fading.seed, "shadowing", tx)
        self._shadowing_std_db = shadowing_std_db(fading)
        self._first_path_gain = 10 ** (fading.first_path_db / 20)

    def keys(self, purpose: str, indices: Array) -> random.Words:
        """A key for each draw, independent of its rays and of other purposes."""
        return random.words(random.root_key(self._rays_key, purpose), indices)

    def draw(self, indices: Array, periods: Array | None = None) -> RayBatch:
        """Responses without shadowing. They are independent, unless they share their `periods`.

        With `room_volume` the direct ray is left at 0, and the echoes have an energy of 1.
        """
        fading = self.fading
        keys = random.words(self._rays_key, indices)
        held = self.keys("clusters", periods) if periods is not None else None
        rays = fading.model.draw(
            DrawRequest(
                keys, indices, fading.cluster_fading, fading.replay, fading.center_freq, held
            )
        )
        if fading.room_volume:
            return replace(rays, gains=rays.gains * (rays.delays > 0)).normalised()
        return rays

    def obstructed(self, rays: RayBatch) -> RayBatch:
        """With `first_path_db` applied."""
        if not self.fading.first_path_db:
            return rays
        gains, (numbers, _) = rays.gains.copy(), self.fading.model.paths(rays)
        gains[numbers == 0] *= self._first_path_gain
        return replace(rays, gains=gains)

    def with_steady_direct_ray(self, rays: RayBatch) -> RayBatch:
        """With `room_volume`, puts in the direct ray that `draw` left out. It changes `rays`."""
        if self.fading.room_volume:
            rays.gains[..., rays.starts[rays.delays[rays.starts] == 0]] = self._first_path_gain
        return rays

    def paths(self, rays: RayBatch, indices: Array) -> RayPaths:
        """The paths of the rays that were drawn for these indices."""
        word = random.words(rays.per_ray(self.keys("directions", indices)), ranks(rays.counts))
        numbers, delays = self.fading.model.paths(rays)
        if self.fading.anchored:  # it is one ray throughout
            word[delays == 0] = random.words(self.keys("directions", np.zeros(1, int)), 0)
        arrival, departure = 2 * np.pi * random.uniform(word), 2 * np.pi * random.turns(word)
        if (angle := self.fading.first_path_angle_deg) is not None:
            arrival[rays.starts] = departure[rays.starts] = math.radians(angle)
        word = random.words(rays.per_ray(self.keys("places", indices)), numbers)
        return RayPaths(delays * SPEED_OF_LIGHT, phasor(random.turns(word)), (departure, arrival))

    def shadowing_db(self, periods: Array) -> Array:
        """Independent levels, one for each numbered coherence period."""
        if not self._shadowing_std_db:
            return np.zeros(periods.shape)
        return self._shadowing_std_db * random.normal(random.words(self._shadowing_key, periods))
