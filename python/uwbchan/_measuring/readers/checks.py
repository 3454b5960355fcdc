"""What every reader is given, and the checks that its numbers pass."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.kinds import Number
from ..._base.rays import DEFAULT_CARRIER, Array, RayBatch, Rays
from ..._fading.sampler import Sampler
from ..._files.documents import read_lines
from ..._models.base import MAX_DELAY
from ..measurement import MAX_VALUES, Measurement

MAX_TEXT_BYTES = 400_000_000
MAX_LENGTH = 2**20
# Where a list of rays has to be sampled, it is at the paper's resolution.
RAY_RATE = 2.5e9
LARGEST = 1e30  # instruments write 9.9e37 for an overflow
AS_AN_ARRAY = "or load it yourself, and give the array to uwbchan.read_responses(array, samp_rate)"
_START = 200_000
_RATE = Number(1e3, 1e12, "S/s")


class Rate(NamedTuple):
    """A sample rate in S/s, and who gave it."""

    value: float
    source: str


@dataclass(frozen=True)
class Source:
    """A file, and what the user has said about it."""

    path: Path
    samp_rate: float | None = None
    layout: str | None = None
    variable: str | None = None
    columns: str | None = None

    @property
    def ending(self) -> str:
        return self.path.suffix.lower()

    def lines(self) -> Iterator[str]:
        return read_lines(self.path, MAX_TEXT_BYTES)

    @property
    def text(self) -> str:
        return "".join(self.lines())

    @cached_property
    def start(self) -> str:
        """Enough of its text to tell its kind."""
        parts, size = [], 0
        for line in self.lines():
            parts.append(line)
            if (size := size + len(line)) > _START:
                break
        return "".join(parts)[:_START]

    def rate(self, recorded: Rate | None) -> Rate:
        if recorded is None:
            if self.samp_rate is None:
                raise ValueError("it does not say its sample rate: give --samp-rate")
            return Rate(self.samp_rate, "--samp-rate")
        _RATE.check("its sample rate", recorded.value)
        if self.samp_rate and not math.isclose(self.samp_rate, recorded.value, rel_tol=1e-3):
            raise ValueError(
                f"it is sampled at {recorded.value:.10g} S/s, not at {self.samp_rate:.10g}: "
                "drop --samp-rate"
            )
        return recorded


def check_count(values: int) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"it holds {values:.3g} values, and the limit is {MAX_VALUES:.0e}: split it"
        )


def _in_range(rows: Array) -> Array:
    peak = np.abs(rows).max(axis=-1, initial=0).astype(float)
    return (peak > 1 / LARGEST) & (peak < LARGEST)


def _usable(rows: list[bool] | Array, skipped: dict[str, int]) -> dict[str, int]:
    skipped = {**skipped, "empty or not finite": len(rows) - int(np.sum(rows))}
    skipped = {reason: count for reason, count in skipped.items() if count}
    if not np.any(rows):
        reasons = "".join(f", {count} {reason}" for reason, count in skipped.items())
        raise ValueError(f"it holds no usable response{reasons}: record it again")
    return skipped


def from_samples(rows: Array, rate: Rate, how: str, **more: Any) -> Measurement:
    check_count(rows.size)
    if rows.shape[1] > MAX_LENGTH:
        raise ValueError(
            f"its responses have {rows.shape[1]} samples, and the limit is {MAX_LENGTH}: check "
            "that it holds impulse responses, not a recording of a signal"
        )
    step = 2**18 // max(rows.shape[1], 1) + 1
    good = np.concatenate(
        [_in_range(rows[n : n + step]) for n in range(0, max(len(rows), 1), step)]
    )
    more["skipped"] = _usable(good, more.get("skipped", {}))
    if more.get("radio_first_paths") is not None:
        more["radio_first_paths"] = more["radio_first_paths"][good]
    complex_ = np.iscomplexobj(rows) and rows.imag.any()
    rows = rows if good.all() else rows[good]
    rows = (
        np.ascontiguousarray(rows, complex) if complex_ else np.ascontiguousarray(rows.real, float)
    )
    kind = "complex" if complex_ else "magnitudes without phase" if rows.min() >= 0 else "real"
    line = f"{how}; {kind}; {rate.value / 1e6:.10g} MS/s, from {rate.source}"
    return Measurement(rows, rate.value, read_as=line, **more)


def from_rays(
    lists: list[tuple[Array, Array]], source: Source, how: str, **more: Any
) -> Measurement:
    """Each list of delays in seconds and gains is moved so that its first ray is at 0."""
    good = [bool(np.isfinite(delays).all() and _in_range(gains)) for delays, gains in lists]
    skipped = _usable(good, {})
    responses = []
    for (delays, gains), usable in zip(lists, good, strict=True):
        if usable:
            order = np.argsort(delays, kind="stable")
            order = order[gains[order] != 0]
            gains = gains[order] + 0.0 if gains.imag.any() else gains[order].real + 0.0
            responses.append(Rays(delays[order] - delays[order[0]], gains, order * 0, 0.0))
    rays = RayBatch.of(responses)
    if (longest := rays.delays.max()) > MAX_DELAY:
        raise ValueError(
            f"its delays span {longest:g} s, and the limit is {MAX_DELAY:g} s: check their unit"
        )
    samp_rate = source.samp_rate or RAY_RATE
    # With silence after it, in which the analysis looks for the noise.
    sampler = Sampler(samp_rate, DEFAULT_CARRIER, False, math.inf, 1.4 * longest + 32 / samp_rate)
    check_count(len(responses) * sampler.length)
    pieces = (RayBatch.of(responses[start : start + 16]) for start in range(0, len(responses), 16))
    rows = np.concatenate([sampler.taps(piece) for piece in pieces])
    line = f"{how}; rays, since the delays are no even grid of 8 or more"
    return Measurement(rows, samp_rate, skipped=skipped, read_as=line, _rays=rays, **more)


def grid_rate(times: Array) -> float | None:
    """The sample rate of evenly spaced times, some of them NaN or rounded; otherwise None."""
    steps = np.flatnonzero(np.isfinite(times))
    if steps.size < 8 or not times[steps[-1]] > times[steps[0]]:
        return None
    times, steps = times[steps] - times[steps[0]], steps - steps[0]
    step = times[-1] / steps[-1]
    return float(f"{1 / step:.10g}") if np.abs(times - step * steps).max() < 0.05 * step else None


def rate_of_axis(times: Array, name: str) -> Rate | None:
    rate = grid_rate(times)
    return Rate(rate, f"the spacing of {name}") if rate else None


def refuse_traced_paths(first_axis: str, others: Iterable[str]) -> None:
    """Beside delays, a time is no delay."""
    is_a_time = re.sub("[^a-z]", "", first_axis.lower()) in ("time", "times")
    if is_a_time and any(name.strip().lower().startswith("delay") for name in others):
        raise ValueError(
            "it has both times and delays, as traced paths do: give it as a model, with real and "
            "imaginary gains, or leave the times out"
        )


def without_filling(delays: Array, gains: Array) -> Array:
    """A ray tracer fills rows up with a delay of -1 and a gain of 0. Those get the last delay."""
    if delays.shape != gains.shape:
        return delays
    return np.where((delays == -1) & (gains == 0), np.nanmax(delays), delays)


def in_seconds(times: Array, unit: str | None, name: str) -> Array:
    if unit:
        return times * {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}[unit]
    if np.nanmax(np.abs(times), initial=0) > 1e-3:
        raise ValueError(
            f"the unit of {name!r} is unclear: name it delay_ns, delay_ps or delay_s, in the file "
            "or with --columns"
        )
    return times
