"""One pair of antennas: its own share of the seed, and the directions of its rays."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import _random as random
from .._models import Request
from .._phasor import phasor
from .._propagation import shadowing_std_db
from .._rays import SPEED_OF_LIGHT, Array, RayBatch, ranks
from .._settings import Settings


class Link:
    """Draws for the link from input `tx` to output `rx`. Link (0, 0) is the single channel."""

    def __init__(self, settings: Settings, rx: int = 0, tx: int = 0) -> None:
        self.settings = settings
        self._elements = (rx, tx)
        if settings.spacing is not None:
            rx = tx = 0
        self._rays_key = random.root_key(settings.seed, "rays", rx, tx)
        self._shadowing_key = random.root_key(settings.seed, "shadowing", tx)
        self._shadowing_std_db = shadowing_std_db(settings)

    def keys(self, purpose: str, indices: Array) -> random.Words:
        """A key for each draw, independent of its rays and of other purposes."""
        return random.words(random.root_key(self._rays_key, purpose), indices)

    def draw(self, indices: Array) -> RayBatch:
        """Independent responses, without shadowing."""
        settings = self.settings
        keys = random.words(self._rays_key, indices)
        rays = settings.model.draw(
            Request(keys, indices, settings.cluster_fading, settings.replay, settings.center_freq)
        )
        if settings.spacing is None or self._elements == (0, 0):
            return rays
        rx, tx = self._elements
        arrival, departure = self.directions(rays, indices)
        wavelengths = settings.spacing * settings.center_freq / SPEED_OF_LIGHT
        lead = wavelengths * (rx * np.sin(arrival) + tx * np.sin(departure))
        return replace(rays, gains=rays.gains * phasor(lead))

    def directions(self, rays: RayBatch, indices: Array) -> tuple[Array, Array]:
        """Each ray's angle from broadside at the fixed end and at the user's, in radians."""
        word = random.words(rays.per_ray(self.keys("directions", indices)), ranks(rays.counts))
        arrival, departure = 2 * np.pi * random.uniform(word), 2 * np.pi * random.turns(word)
        if (angle := self.settings.first_path_angle_deg) is not None:
            arrival[rays.starts] = departure[rays.starts] = math.radians(angle)
        return arrival, departure

    def shadowing_db(self, periods: Array) -> Array:
        """Independent levels, one for each numbered coherence period."""
        if not self._shadowing_std_db:
            return np.zeros(periods.shape)
        return self._shadowing_std_db * random.normal(random.words(self._shadowing_key, periods))
