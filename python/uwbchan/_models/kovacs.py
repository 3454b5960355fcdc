"""The model of Kovács, Nguyen, Eggers and Olesen. docs/model.md gives the readings chosen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base import random
from .._base.kinds import Number
from .._base.rays import Array, RayBatch, ranks
from .base import AMPLITUDE_NEPERS_PER_DB, NS, RATE, SPREAD, DrawRequest, Model, parameter

KNEE_NS = 50.0
CLUSTER_FLOOR_DB = -20.0
RAY_FLOOR_DB = -50.0

_SLOPE = Number(0.001, 20, "dB/ns")
# Table I: 8 × 14 × 2.3 m, 15 × 17 × 2.3 m and 12 × 17 × 11 m.
_VOLUMES = {"lab-fs": 258.0, "can-fs": 587.0, "haa-fs": 2244.0}


@dataclass(frozen=True)
class Kovacs(Model):
    """The paper's model of Kovács et al., in free space or held by a user."""

    cluster_rate_per_ns: float = parameter(RATE, "Λ, arrival rate of clusters")
    ray_rate_per_ns: float = parameter(RATE, "λ, arrival rate of rays in a cluster")
    early_cluster_decay_db_per_ns: float = parameter(_SLOPE, "Γ1, fall of the peaks up to 50 ns")
    late_cluster_decay_db_per_ns: float = parameter(_SLOPE, "Γ2, fall of the peaks after 50 ns")
    ray_decay_db_per_ns: float = parameter(_SLOPE, "γ, fall of the rays in a cluster")
    tail_decay_db_per_ns: float = parameter(_SLOPE, "γt, fall of the rays in the last cluster")
    ray_power_scale: float = parameter(Number(0.01, 100), "σr, Weibull scale; scaling cancels it")
    ray_power_shape: float = parameter(Number(0.1, 100), "ηr, Weibull shape of a ray's power")
    cluster_fading_std_db: float = parameter(SPREAD, "σc, log-normal fading of a cluster")
    shadowing_std_db: float = parameter(SPREAD, "σx, log-normal fading of the whole response")

    origin = "Kovács et al."
    has_cluster_options = True

    @property
    def bandwidth(self) -> float:
        return 2.5e9

    @property
    def band(self) -> tuple[float, float]:
        return (3e9, 6e9)

    @property
    def shadowing_spread_db(self) -> float:
        return self.shadowing_std_db

    @property
    def has_user(self) -> bool:
        return self.name.endswith("-us")

    @property
    def room_volume(self) -> float | None:
        return _VOLUMES.get(self.name)

    @cached_property
    def last_cluster_ns(self) -> float:
        """When the mean cluster peak reaches its floor."""
        early = self.early_cluster_decay_db_per_ns
        left_db = -CLUSTER_FLOOR_DB - early * KNEE_NS
        return KNEE_NS + left_db / (self.late_cluster_decay_db_per_ns if left_db > 0 else early)

    @cached_property
    def max_delay(self) -> float:
        # The tail's end is piecewise linear in its start, so it is greatest at a corner.
        starts = np.array([0, min(KNEE_NS, self.last_cluster_ns), self.last_cluster_ns])
        ends = starts + (self.peak_db(starts) - RAY_FLOOR_DB) / self.tail_decay_db_per_ns
        return float(ends.max()) * NS

    @property
    def mean_rays(self) -> float:
        return 1 + (self.ray_rate_per_ns + self.cluster_rate_per_ns) * self.max_delay / NS

    def peak_db(self, start_ns: Array) -> Array:
        """The mean level of a cluster's first ray: two lines that meet at the knee."""
        early = np.minimum(start_ns, KNEE_NS)
        return -self.early_cluster_decay_db_per_ns * early - self.late_cluster_decay_db_per_ns * (
            start_ns - early
        )

    def _arrivals(self, request: DrawRequest) -> tuple[Array, random.Words, Array]:
        """A row of times for each response, their words, and which of them start a cluster."""

        def poisson(keys: random.Words, rate: float, until: float) -> tuple[Array, random.Words]:
            return random.arrivals(keys, lambda w: random.exponential(w) / rate, rate, until)

        if request.cluster_keys is None:
            # Clusters never overlap, so all arrivals are one Poisson process of rate Λ + λ, in
            # which each starts a cluster with chance Λ / (Λ + λ). That yields them in order.
            rate = self.cluster_rate_per_ns + self.ray_rate_per_ns
            grid, word = poisson(request.keys, rate, self.max_delay / NS)
            marked = random.chance(word, self.cluster_rate_per_ns / rate)
            marked[:, 0] = True
            return grid, word, marked
        starts, _ = poisson(request.cluster_keys, self.cluster_rate_per_ns, self.last_cluster_ns)
        times, word = poisson(request.keys, self.ray_rate_per_ns, self.max_delay / NS)
        # The arrival at 0 is no ray, so its word is free to give the clusters their own fades.
        word = np.hstack([random.words(word[:, :1], np.arange(starts.shape[1])), word[:, 1:]])
        grid = np.hstack([starts, times[:, 1:]])
        order = np.argsort(grid, axis=1, kind="stable")
        grid, word = (np.take_along_axis(rows, order, axis=1) for rows in (grid, word))
        return grid, word, order < starts.shape[1]

    def draw(self, request: DrawRequest) -> RayBatch:
        grid, word, marked = self._arrivals(request)
        width = grid.shape[1]
        times, word = grid.ravel(), word.ravel()

        marks = np.flatnonzero(marked)
        first = marks[times[marks] <= self.last_cluster_ns]
        owner = first // width
        is_tail = np.append(owner[1:] != owner[:-1], True)
        start = times[first]
        peak_db = self.peak_db(start)
        slope = np.where(is_tail, self.tail_decay_db_per_ns, self.ray_decay_db_per_ns)
        span = np.diff(first, append=times.size)

        kept = times <= np.repeat(start + (peak_db - RAY_FLOOR_DB) / slope, span)
        kept[marks] = False  # clusters below the floor, which are not rays of the tail either
        kept[first] = True
        chosen = np.flatnonzero(kept)
        firsts = np.searchsorted(chosen, first)
        cluster = np.repeat(np.arange(first.size), np.diff(firsts, append=chosen.size))
        delays = times.take(chosen)
        ray_word = random.words(word.take(chosen), 0)

        fading_db = self.cluster_fading_std_db * random.normal(random.words(word[first], 1))
        intercept_db = peak_db + slope * start
        level = np.log(random.exponential(ray_word))
        level *= 0.5 / self.ray_power_shape
        if request.cluster_fading == "whole":
            intercept_db += fading_db
        else:
            level[firsts] += fading_db * AMPLITUDE_NEPERS_PER_DB
        level += (intercept_db * AMPLITUDE_NEPERS_PER_DB).take(cluster)
        level -= (slope * AMPLITUDE_NEPERS_PER_DB).take(cluster) * delays

        numbers = ranks(np.bincount(owner))
        return RayBatch(
            delays * NS,
            random.with_sign(np.exp(level, out=level), ray_word),
            numbers.take(cluster),
            np.diff(firsts[numbers == 0], append=chosen.size),
            owners=owner.take(cluster),
        ).normalised()
