"""The analysis of a file of measured responses."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.kinds import Choice
from .._base.log import log
from .._base.rays import Array, RayBatch
from .detection import RULES, Detection, are_magnitudes, detect
from .likeness import looks_like_responses
from .measurement import Measurement
from .pulses import magnitudes_share, occupied_share, pulse_share
from .readers import read_responses
from .statistics import delay_statistics, path_counts

VERSION = 1

Source = str | os.PathLike[str] | Measurement


def as_measurement(source: Source) -> Measurement:
    return source if isinstance(source, Measurement) else read_responses(source)


def bandwidth_of(measurement: Measurement) -> float:
    """In Hz: the sounder's, where the kind of file fixes it, or else what the responses fill."""
    if measurement._rays is not None:
        return measurement.samp_rate
    if measurement._pulse is not None:
        return measurement.samp_rate * pulse_share(measurement._pulse)
    # Noise fills every frequency, so it goes first.
    step = -(-len(measurement.responses) // 200)
    share = magnitudes_share if are_magnitudes(measurement.responses) else occupied_share
    return measurement.samp_rate * share(detect(measurement.responses[::step], 1).signal)


def detect_in(measurement: Measurement, bandwidth: float, rule: str = "adaptive") -> Detection:
    exact = measurement._rays is not None or measurement._true_level
    found = detect(measurement.responses, measurement.samp_rate / bandwidth, rule, exact)
    if exact:
        return found
    if not looks_like_responses(measurement.responses):
        log.warning(
            "%s does not look like impulse responses, which are quiet, rise fast and then decay: "
            "check its layout and its columns. It was read as %s",
            *(measurement.name, measurement.read_as),
        )
        return found
    if ghosts := found.had_ghost.sum():
        log.warning(
            "%s: in %d of %d responses a lone, weak peak long before the rest is taken for a "
            "correlator's ghost, and left out",
            *(measurement.name, ghosts, found.had_ghost.size),
        )
    for flags, problem in (
        (found.lacks_noise, "have no noise to measure, so a weak first path may be noise"),
        (found.ends_in_echo, "end before their echo does, so their delay figures are too low"),
    ):
        if flags.any():
            counts = (measurement.name, flags.sum(), flags.size)
            log.warning("%s: %d of %d responses %s: record more samples", *counts, problem)
    return found


def aligned(found: Detection, lead: int = 0) -> Array:
    """The signal of each response from `lead` samples before its first path to its last sample."""
    last = found.signal.shape[1] - np.argmax(found.signal[:, ::-1] != 0, axis=1)
    index = found.first_path[:, None] + np.arange(-lead, max(np.max(last - found.first_path), 1))
    inside = (index >= 0) & (index < found.signal.shape[1])
    return np.take_along_axis(found.signal, index * inside, axis=1) * inside


@dataclass(frozen=True)
class Analysis:
    """Measured responses, with what was found in them."""

    measurement: Measurement
    found: Detection
    report: dict[str, Any]


def analyse_in_full(measurement: Measurement, rule: str) -> Analysis:
    bandwidth = bandwidth_of(measurement)
    found = detect_in(measurement, bandwidth, Choice(RULES).check("first_path", rule))
    rows, rays = aligned(found), measurement._rays
    statistics = delay_statistics(rays or RayBatch.of_nonzero(rows, measurement.samp_rate))
    within_10_db, holding_85 = path_counts(np.abs(rows) ** 2)
    noise = np.where(found.lacks_noise | bool(rays), np.nan, found.noise_power)
    columns = {
        "noise_floor_db": 10 * np.log10(noise),
        "snr_db": 10 * np.log10(found.peak_power / noise),
        "first_path_index": 0 * found.first_path if rays else found.first_path,
        **vars(statistics),
        "np10db": within_10_db,
        "np85": holding_85,
    }
    if measurement.radio_first_paths is not None:
        columns["radio_first_path_index"] = measurement.radio_first_paths

    def plain(value: Any) -> Any:
        return value.item() if np.isfinite(value) else None  # JSON has no NaN

    report = {
        "version": VERSION,
        "file": measurement.name,
        "read_as": measurement.read_as,
        "samp_rate": measurement.samp_rate,
        "center_freq": measurement.center_freq,
        "bandwidth": bandwidth,
        "first_path_rule": rule,
        "skipped": measurement.skipped,
        "summary": {
            name: {"mean": plain(known.mean()), "std": plain(known.std())}
            for name, values in columns.items()
            for known in [values[np.isfinite(values)] if np.isfinite(values).any() else values]
        },
        "responses": [
            dict(zip(columns, map(plain, row), strict=True))
            for row in zip(*columns.values(), strict=True)
        ],
    }
    return Analysis(measurement, found, report)


def analyze(source: Source, first_path: str = "adaptive") -> dict[str, Any]:
    """The figures of each response and their summary, as `uwbchan analyze --json` prints them.

    Args:
        source: A file, or what `read_responses` gave.
        first_path: "adaptive", or "paper" for the first sample 10 dB above the mean noise.
    """
    return analyse_in_full(as_measurement(source), first_path).report
