"""The IEEE 802.15.4a models for 2 to 10 GHz: overlapping clusters of Nakagami rays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base import random
from .._base.kinds import Flag, Maybe, Number
from .._base.phasor import phasor
from .._base.random import Words
from .._base.rays import Array, RayBatch, ranks
from .base import NS, RATE, SPREAD, TIME, DrawRequest, Model, PathLoss, parameter

DECAYS_KEPT = 10
# The share of the energy that the taps leave out, on average. The promise is 1e-4; the rest is
# margin, because the estimate leaves out the rays' own fading.
_ENERGY_CUT = 4e-5
_SHARE = Maybe(Number(0, 1))
_MEASURED_METRES = {  # no parameters, since they change no response
    **dict.fromkeys(("ieee4a-cm1", "ieee4a-cm2"), (7, 20)),
    **dict.fromkeys(("ieee4a-cm3", "ieee4a-cm4"), (3, 28)),
    **dict.fromkeys(("ieee4a-cm5", "ieee4a-cm6"), (5, 17)),
    **dict.fromkeys(("ieee4a-cm7", "ieee4a-cm8"), (2, 8)),
}


@dataclass(frozen=True)
class _Clusters:
    """The clusters of several responses, end to end."""

    counts: Array
    words: Words
    numbers: Array
    starts: Array
    log_energies: Array
    decays: Array


@dataclass(frozen=True)
class Ieee4a(Model):
    """IEEE 802.15.4a's model: clusters of Nakagami rays, with a tilt and a path loss."""

    first_cluster_at_zero: bool = parameter(Flag(), "otherwise it comes at a random time")
    mean_clusters: float = parameter(Number(0, 100), "L, Poisson mean; there is always one")
    cluster_rate_per_ns: float | None = parameter(Maybe(RATE), "Λ, arrival rate of clusters")
    ray_rate_1_per_ns: float | None = parameter(Maybe(RATE), "λ1, one arrival rate of rays")
    ray_rate_2_per_ns: float | None = parameter(Maybe(RATE), "λ2, the other")
    ray_rate_1_chance: float | None = parameter(_SHARE, "β, chance that a gap takes λ1")
    dense_ray_rate_per_ns: float | None = parameter(Maybe(RATE), "1/Δ: rays on a grid instead")
    cluster_decay_ns: float | None = parameter(Maybe(TIME), "Γ, time constant of the clusters")
    ray_decay_ns: float | None = parameter(Maybe(TIME), "γ0, time constant in a cluster")
    ray_decay_growth: float = parameter(Number(0, 10), "kγ, growth of γ with the cluster's time")
    cluster_fading_std_db: float = parameter(SPREAD, "σc, log-normal fading of a cluster")
    first_cluster_rise_ns: float | None = parameter(Maybe(TIME), "γrise: the first one rises")
    first_cluster_decay_ns: float | None = parameter(Maybe(TIME), "γ1, its decay after the rise")
    first_cluster_dip: float | None = parameter(_SHARE, "χ, how far down its first ray starts")
    log_nakagami_mean: float = parameter(Number(-1, 10), "m0, mean of ln m")
    log_nakagami_std: float = parameter(Number(0, 3), "σm, standard deviation of ln m")
    first_ray_nakagami: float | None = parameter(Maybe(Number(0.5, 1e4)), "m of the very first ray")
    frequency_exponent: float = parameter(Number(-4, 4), "κ: amplitude goes as frequency^-κ")
    loss_at_1m_db: float = parameter(Number(0, 150, "dB"), "PL0")
    loss_exponent: float = parameter(Number(0, 10), "n")
    loss_shadowing_std_db: float = parameter(SPREAD, "σS, applied with the path loss")

    origin = "IEEE 802.15.4a"
    is_memoryless = True

    def __post_init__(self) -> None:
        rises = self.first_cluster_rise_ns is not None
        needed = ["first_cluster_decay_ns", "first_cluster_dip"] if rises else ["ray_decay_ns"]
        if self.mean_clusters or not self.first_cluster_at_zero:
            needed += ["cluster_rate_per_ns", "cluster_decay_ns", "ray_decay_ns"]
        if self.dense_ray_rate_per_ns is None:
            needed += ["ray_rate_1_per_ns", "ray_rate_1_chance"]
            needed += ["ray_rate_2_per_ns"] if self.ray_rate_1_chance != 1 else []
        for name in needed:
            if getattr(self, name) is None:
                raise ValueError(f"{name} is none, but the other parameters need it: give a number")
        super().__post_init__()

    @property
    def bandwidth(self) -> float:
        return 6e9  # the inverse of the reference program's dense grid

    @property
    def band(self) -> tuple[float, float]:
        return (2e9, 10e9)

    @property
    def distances(self) -> tuple[float, float]:
        return _MEASURED_METRES.get(self.name, super().distances)

    @property
    def tilt(self) -> float:
        return self.frequency_exponent

    @property
    def path_loss(self) -> PathLoss:
        return PathLoss(self.loss_at_1m_db, self.loss_exponent, self.loss_shadowing_std_db)

    @property
    def has_direct_ray(self) -> bool:
        return self.first_cluster_at_zero and self.first_cluster_rise_ns is None

    @cached_property
    def _ray_rates(self) -> tuple[float, float, float]:
        """λ1, λ2 and β."""
        first = self.dense_ray_rate_per_ns or self.ray_rate_1_per_ns or 0.0
        if self.dense_ray_rate_per_ns or self.ray_rate_2_per_ns is None:
            return first, first, 1.0
        return first, self.ray_rate_2_per_ns, self.ray_rate_1_chance or 0.0

    @property
    def _mean_ray_rate(self) -> float:
        first, second, chance = self._ray_rates
        return 1 / (chance / first + (1 - chance) / second)

    @cached_property
    def _survey(self) -> _Clusters:
        """The clusters of many responses: cheap, and enough to size the taps and the batches."""
        return self._draw_clusters(random.words(random.root_key(0, "survey"), np.arange(3000)))

    @cached_property
    def mean_rays(self) -> float:
        rays = 1 + DECAYS_KEPT * self._survey.decays * self._mean_ray_rate
        return float(rays.sum() / self._survey.counts.size)

    @cached_property
    def max_delay(self) -> float:
        clusters = self._survey
        firsts = np.cumsum(clusters.counts) - clusters.counts
        weights = np.exp(clusters.log_energies) * (1 / clusters.decays + self._mean_ray_rate)
        weights /= np.repeat(np.add.reduceat(weights, firsts), clusters.counts) * firsts.size
        if self.first_cluster_rise_ns is not None:
            # A rise moves energy into the cluster's tail.
            rise, dip = self.first_cluster_rise_ns, self.first_cluster_dip or 0.0
            weights[firsts] /= 1 - dip * rise / (rise + clusters.decays[firsts])
        low, high = 0.0, float(np.max(clusters.starts + DECAYS_KEPT * clusters.decays))
        for _ in range(16):
            middle = (low + high) / 2
            passed = np.clip((middle - clusters.starts) / clusters.decays, 0, DECAYS_KEPT)
            cut = np.sum(weights * (np.exp(-passed) - np.exp(-DECAYS_KEPT)))
            low, high = (middle, high) if cut > _ENERGY_CUT else (low, middle)
        return float(np.ceil(high)) * NS

    def _draw_clusters(self, keys: Words) -> _Clusters:
        counts: Array = np.ones(keys.size, np.intp)
        if self.mean_clusters:
            counts = np.maximum(1, random.poisson(random.words(keys, 0), self.mean_clusters))
        columns = np.arange(counts.max())
        word = random.words(keys[:, None], 1 + columns)
        gaps = random.exponential(word) / (self.cluster_rate_per_ns or np.inf)
        if self.first_cluster_at_zero:
            gaps[:, 0] = 0
        kept = columns < counts[:, None]
        starts, word, numbers = np.cumsum(gaps, axis=1)[kept], word[kept], ranks(counts)
        fading = self.cluster_fading_std_db * np.log(10) / 10 * random.normal(random.words(word, 0))
        # Counted from the first cluster, so that a late one cannot underflow a whole response.
        elapsed = starts - np.repeat(starts[numbers == 0], counts)
        decays = (self.ray_decay_ns or 0.0) + self.ray_decay_growth * starts
        if self.first_cluster_rise_ns is not None:
            decays[numbers == 0] = self.first_cluster_decay_ns
        log_energies = fading - elapsed / (self.cluster_decay_ns or np.inf)
        return _Clusters(counts, word, numbers, starts, log_energies, decays)

    def _draw_offsets(self, clusters: _Clusters) -> tuple[Array, Array, Words]:
        """How many rays each cluster has, each ray's delay in its cluster, and its word."""
        keys, lengths = random.words(clusters.words, 1), DECAYS_KEPT * clusters.decays
        first, second, chance = self._ray_rates
        if self.dense_ray_rate_per_ns:
            sizes = np.ceil(lengths * first).astype(np.intp)
            steps = ranks(sizes)
            return sizes, steps / first, random.words(np.repeat(keys, sizes), steps)
        offsets, word = random.arrivals(
            keys,
            lambda w: random.exponential(w) / np.where(random.chance(w, chance), first, second),
            self._mean_ray_rate * 1.3,
            lengths,
        )
        kept = offsets < lengths[:, None]
        return kept.sum(axis=1), offsets[kept], word[kept]

    def draw(self, request: DrawRequest) -> RayBatch:
        clusters = self._draw_clusters(request.keys)
        sizes, offsets, word = self._draw_offsets(clusters)
        numbers = np.repeat(clusters.numbers, sizes)
        counts = np.add.reduceat(sizes, np.cumsum(clusters.counts) - clusters.counts)

        level = np.repeat(clusters.log_energies - np.log(clusters.decays), sizes)
        power = np.exp(level - offsets / np.repeat(clusters.decays, sizes))
        if self.first_cluster_rise_ns is not None:
            rise, dip = self.first_cluster_rise_ns, self.first_cluster_dip or 0.0
            decay, rising = self.first_cluster_decay_ns or 0.0, numbers == 0
            power[rising] *= (1 - dip * np.exp(-offsets[rising] / rise)) * (
                (decay + rise) / (decay + rise * (1 - dip))
            )

        spread = self.log_nakagami_std * random.normal(random.words(word, 0))
        nakagami = np.exp(self.log_nakagami_mean + spread)
        if self.first_ray_nakagami is not None:
            nakagami[np.cumsum(counts) - counts] = self.first_ray_nakagami
        fading_word = random.words(word, 1)
        power *= random.gamma(fading_word, nakagami) / nakagami
        rays = RayBatch(
            (np.repeat(clusters.starts, sizes) + offsets) * NS,
            np.sqrt(power) * phasor(random.turns(fading_word)),
            numbers,
            counts,
        )
        return rays.in_order().normalised()
