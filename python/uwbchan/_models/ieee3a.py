"""The IEEE 802.15.3a model: overlapping clusters of log-normal rays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base import random
from .._base.kinds import Flag
from .._base.rays import RayBatch, ranks
from .base import AMPLITUDE_NEPERS_PER_DB, NS, RATE, SPREAD, TIME, DrawRequest, Model, parameter

DECAYS_KEPT = 10
_MEASURED_METRES = {"ieee3a-cm1": (0, 4), "ieee3a-cm2": (0, 4), "ieee3a-cm3": (4, 10)}


@dataclass(frozen=True)
class Ieee3a(Model):
    """IEEE 802.15.3a's model: Saleh and Valenzuela's clusters, with log-normal rays."""

    line_of_sight: bool = parameter(Flag(), "the first cluster is at 0, not at a random time")
    cluster_rate_per_ns: float = parameter(RATE, "Λ, arrival rate of clusters")
    ray_rate_per_ns: float = parameter(RATE, "λ, arrival rate of rays in a cluster")
    cluster_decay_ns: float = parameter(TIME, "Γ, time constant of the clusters' power")
    ray_decay_ns: float = parameter(TIME, "γ, time constant of the power in a cluster")
    cluster_fading_std_db: float = parameter(SPREAD, "σ1, log-normal fading of a cluster")
    ray_fading_std_db: float = parameter(SPREAD, "σ2, log-normal fading of a ray")
    shadowing_std_db: float = parameter(SPREAD, "σx, log-normal fading of the whole response")

    origin = "IEEE 802.15.3a"
    is_memoryless = True

    @property
    def bandwidth(self) -> float:
        return 6e9  # the report samples at 0.167 ns

    @property
    def band(self) -> tuple[float, float]:
        return (3.1e9, 10.6e9)

    @property
    def distances(self) -> tuple[float, float]:
        return _MEASURED_METRES.get(self.name, super().distances)

    @property
    def shadowing_spread_db(self) -> float:
        return self.shadowing_std_db

    @property
    def has_direct_ray(self) -> bool:
        return self.line_of_sight

    @property
    def max_delay(self) -> float:
        return DECAYS_KEPT * (self.cluster_decay_ns + self.ray_decay_ns) * NS

    @property
    def mean_rays(self) -> float:
        clusters = 1 + DECAYS_KEPT * self.cluster_decay_ns * self.cluster_rate_per_ns
        return clusters * (1 + DECAYS_KEPT * self.ray_decay_ns * self.ray_rate_per_ns)

    def draw(self, request: DrawRequest) -> RayBatch:
        rate, limit = self.cluster_rate_per_ns, DECAYS_KEPT * self.cluster_decay_ns
        starts, word = random.arrivals(
            request.keys, lambda w: random.exponential(w) / rate, rate, limit
        )
        if not self.line_of_sight:
            # An exponential cut off at the limit: the same as redrawing an empty response.
            starts -= np.log1p(random.uniform(word[:, :1]) * np.expm1(-rate * limit)) / rate
        kept = starts < limit
        clusters, starts, word = kept.sum(axis=1), starts[kept], word[kept]

        ray_rate, length = self.ray_rate_per_ns, DECAYS_KEPT * self.ray_decay_ns
        offsets, ray_word = random.arrivals(
            random.words(word, 0), lambda w: random.exponential(w) / ray_rate, ray_rate, length
        )
        kept = offsets < length
        sizes, offsets, ray_word = kept.sum(axis=1), offsets[kept], ray_word[kept]

        cluster_db = self.cluster_fading_std_db * random.normal(random.words(word, 1))
        ray_db = self.ray_fading_std_db * random.normal(random.words(ray_word, 0))
        # The report also subtracts a constant from every level. Scaling cancels it.
        level = (np.repeat(cluster_db, sizes) + ray_db) * AMPLITUDE_NEPERS_PER_DB
        level -= (
            np.repeat(starts / self.cluster_decay_ns, sizes) + offsets / self.ray_decay_ns
        ) / 2
        rays = RayBatch(
            (np.repeat(starts, sizes) + offsets) * NS,
            random.with_sign(np.exp(level), ray_word),
            np.repeat(ranks(clusters), sizes),
            np.add.reduceat(sizes, np.cumsum(clusters) - clusters),
        )
        return rays.in_order().normalised()
