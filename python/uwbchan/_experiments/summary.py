"""A sweep's runs, gathered for each model and SNR."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.special

from .journal import Row

_TAIL = 0.025


def groups(rows: list[Row]) -> Iterator[tuple[Any, list[Row]]]:
    for key, own in itertools.groupby(rows, lambda row: (row["model"], row["snr_db"])):
        yield key, list(own)


def interval(errors: list[int], bits: list[int]) -> tuple[float, float]:
    """The 95 % interval of an error rate, from the counts of each seed.

    Errors bunch in the seeds whose channel is faded, so bits are no independent trials. This is
    the Clopper-Pearson interval for as many independent ones as would scatter the seeds alike.
    """
    total, rate = sum(bits), sum(errors) / sum(bits)
    trials = float(total)
    if len(bits) > 1 and 0 < rate < 1:
        variance = np.var(np.divide(errors, bits), ddof=1) / len(bits)
        widening = scipy.special.stdtrit(len(bits) - 1, _TAIL) / scipy.special.ndtri(_TAIL)
        trials = min(trials, rate * (1 - rate) / max(variance * widening**2, 1e-300))
    wrong, right = rate * trials, (1 - rate) * trials
    low = scipy.special.betaincinv(wrong, right + 1, _TAIL) if wrong else 0.0
    high = scipy.special.betaincinv(wrong + 1, right, 1 - _TAIL) if right else 1.0
    return float(low), float(high)


def error_rates(rows: list[Row]) -> list[Row]:
    summary = []
    for (model, snr_db), own in groups(rows):
        errors, bits = ([row[name] for row in own] for name in ("errors", "bits"))
        low, high = interval(errors, bits)
        summary.append(
            {
                **{"model": model, "snr_db": snr_db, "bits": sum(bits), "errors": sum(errors)},
                **{"ber": sum(errors) / sum(bits), "ber_low": low, "ber_high": high},
                "bound": float(np.mean([row.get("bound", np.nan) for row in own])),
            }
        )
    return summary


def ranging_errors(rows: list[Row]) -> list[Row]:
    summary = []
    for (model, snr_db), own in groups(rows):
        errors = np.array([row["error_m"] for row in own])
        summary.append(
            {
                **{"model": model, "snr_db": snr_db, "median_m": float(np.median(errors))},
                "90 % within m": float(np.percentile(np.abs(errors), 90)),
                "rms_m": float(np.sqrt(np.mean(errors**2))),
            }
        )
    return summary
