"""The figures by which `fit` compares measured responses with simulated ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.rays import Array, RayBatch
from .detection import Detection
from .report import aligned
from .statistics import delay_statistics, path_counts

# Edges of the bins of the delay profile, and the cell in which clusters show, in ns.
_EDGES = np.array([0, 1.5, 4, 8, 14, 22, 34, 50, 70, 95, 125, 160, 210])
_CELL = 3.0
_CELLS = 20
_LAGS = (1, 2, 3, 5, 8)
_FLOOR = 1e-3
_ALIKE = 0.8


@dataclass(frozen=True)
class Features:
    """Figures of measured responses that tell a clear path from a blocked one.

    A value or a row for each response. Only `energy_db` depends on its level.
    """

    rms_delay_spread_ns: Array
    w90_ns: Array
    energy_db: Array
    snr: Array
    shape: Array

    @classmethod
    def joined(cls, parts: list[Features]) -> Features:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def features_of(found: Detection, samp_rate: float, time_scale: float = 1.0) -> Features:
    """`time_scale` stretches the bins, for rooms unlike the paper's."""
    rows = aligned(found)
    statistics = delay_statistics(RayBatch.of_nonzero(rows, samp_rate))
    power = np.abs(rows) ** 2
    energy = np.maximum(power.sum(axis=1), 1e-300)
    power /= energy[:, None]
    arrived = np.pad(np.cumsum(power, axis=1), ((0, 0), (1, 0)))

    def log_shares(edges: Array) -> Array:
        index = np.minimum(np.ceil(edges * time_scale * 1e-9 * samp_rate), power.shape[1])
        return np.log(np.diff(arrived[:, index.astype(int)], axis=1) + _FLOOR)

    profile, cells = log_shares(_EDGES), log_shares(np.arange(_CELLS + 1) * _CELL)
    # A cluster shows as a sudden rise and a slow fall.
    changes = [cells[:, lag:] - cells[:, :-lag] for lag in _LAGS]
    times = np.log(np.column_stack(list(vars(statistics).values())) + 0.1)
    counts = np.log(np.column_stack([*path_counts(power), 1 / np.sum(power**2 + 1e-300, axis=1)]))
    first = np.log(power[:, :2].sum(axis=1) + _FLOOR)
    shape = np.column_stack(
        [
            *(statistics.rms_delay_spread_ns, statistics.w90_ns, times, counts, profile, first),
            *(times[:, :2] ** 2, counts[:, 2] ** 2, profile[:, :3] ** 2, first**2),
            *(np.mean(np.abs(change), axis=1) for change in changes),
            *(np.mean(np.maximum(change, 0) ** 2, axis=1) for change in changes[:3]),
            np.mean(changes[0] > 1.5, axis=1),
        ]
    )
    return Features(
        statistics.rms_delay_spread_ns,
        statistics.w90_ns,
        10 * np.log10(energy),
        found.peak_power / found.noise_power,
        shape,
    )


def count_distinct(signals: list[Array], share: float, magnitudes: bool) -> int:
    """How many responses are unlike each of the responses shortly before.

    They are compared by the size of their spectrum over the middle of the `share` of the sample
    rate that they fill, which neither a shift in time nor the carrier's phase changes. In the
    spectrum of `magnitudes` the lowest frequencies are left out. They hold the room's mean decay,
    which all its responses share.
    """
    size = max(rows.shape[1] for rows in signals)
    frequencies = np.abs(np.fft.fftfreq(size, 1.0)) / share
    band = (frequencies >= (0.07 if magnitudes else 0)) & (frequencies <= 0.4)
    recent, distinct = np.zeros((0, band.sum())), 0
    for row in (row for rows in signals for row in rows):
        ripple = np.abs(np.fft.fft(row, size))[band]
        ripple -= ripple.mean()
        ripple /= max(np.linalg.norm(ripple), 1e-300)
        if not np.any(np.sum(recent * ripple, axis=1) > _ALIKE):
            recent, distinct = np.vstack([recent[-63:], ripple]), distinct + 1
    return distinct
