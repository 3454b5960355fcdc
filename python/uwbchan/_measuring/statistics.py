"""The delay statistics of a batch of responses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.rays import Array, RayBatch

PAPER_FLOOR_DB = 30.0


@dataclass(frozen=True)
class DelayStatistics:
    """The delay spread and its kin. A value for each response. Delays count from its first ray."""

    rms_delay_spread_ns: Array
    w90_ns: Array
    mean_excess_delay_ns: Array


def delay_statistics(rays: RayBatch, floor_db: float | None = PAPER_FLOOR_DB) -> DelayStatistics:
    """Rays more than `floor_db` below the strongest are dropped first, as in the paper.

    W90 runs from the first ray to the one with which 90 % of the energy has arrived.
    """
    power, delays = rays.powers().astype(float), rays.delays * 1e9
    kept: Array = np.ones(power.size, bool)
    if floor_db is not None:
        strongest = np.maximum.reduceat(power, rays.starts)
        kept = power >= rays.per_ray(strongest) * 10 ** (-floor_db / 10)
        power *= kept
    power /= rays.per_ray(np.maximum(rays.total(power), np.finfo(float).tiny))
    delays -= rays.per_ray(np.minimum.reduceat(np.where(kept, delays, np.inf), rays.starts))
    mean = rays.total(power * delays)
    spread = np.sqrt(rays.total(power * (delays - rays.per_ray(mean)) ** 2))
    arrived = np.cumsum(power)
    before = arrived[rays.starts] - power[rays.starts]
    last = np.minimum(np.searchsorted(arrived, before + 0.9), rays.starts + rays.counts - 1)
    return DelayStatistics(spread, delays[last], mean)


def path_counts(power: Array) -> tuple[Array, Array]:
    """NP10dB and NP85% of each row of sampled powers, as IEEE 802.15.3a defines them."""
    within_10_db = np.sum(power > power.max(axis=1, keepdims=True) / 10, axis=1)
    gathered = np.cumsum(np.sort(power, axis=1)[:, ::-1], axis=1)
    return within_10_db, 1 + np.sum(gathered < 0.85 * gathered[:, -1:], axis=1)
