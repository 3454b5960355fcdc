"""Measured responses, and the checks that every reader's numbers pass."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.kinds import Number, counted
from .._base.log import log
from .._base.rays import DEFAULT_CARRIER, Array, RayBatch, Rays
from .._fading.sampler import Sampler
from .._models.base import MAX_DELAY

MAX_VALUES = 100_000_000
MAX_LENGTH = 2**20
LAYOUTS = {
    "rows": "a response in each row",
    "columns": "a response in each column",
    "iq": "one response, as a real and an imaginary column",
}
# Where a list of rays has to be sampled, it is at the paper's resolution.
RAY_RATE = 2.5e9
_LARGEST = 1e30  # instruments write 9.9e37 for an overflow
_RATE = Number(1e3, 1e12, "S/s")


@dataclass(frozen=True, eq=False)
class Measurement:
    """Impulse responses from a file. It can serve as a channel's model.

    Attributes:
        responses: A row of samples for each response, as recorded. Ray lists are sampled.
        samp_rate: Of those samples.
        center_freq: In Hz, if the file says.
        skipped: The records that were left out, counted by reason.
        radio_first_paths: The receiver's own first-path indices, if it logged any.
    """

    responses: Array
    samp_rate: float
    center_freq: float | None = None
    skipped: dict[str, int] = field(default_factory=dict)
    radio_first_paths: Array | None = None
    name: str = "measurement"
    _pulse: Array | None = None  # the sounder's, where its kind of file fixes it
    _rays: RayBatch | None = None  # the file's own, if it lists rays
    _true_level: bool = False  # the samples are a channel's gain, in no arbitrary unit
    _steady_gain: bool = True  # no automatic gain control came between responses

    def __repr__(self) -> str:
        count, size = self.responses.shape
        carrier = f" around {self.center_freq / 1e9:g} GHz" if self.center_freq else ""
        skipped = f", {sum(self.skipped.values())} skipped" if self.skipped else ""
        return (
            f"<Measurement {self.name!r}: {counted(count, 'response')} of {size} samples at "
            f"{self.samp_rate / 1e6:g} MS/s{carrier}{skipped}>"
        )


def log_skipped(measurement: Measurement) -> None:
    for reason, count in measurement.skipped.items():
        log.warning("%s: skipped %s: %d", measurement.name, reason, count)


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file."""

    samp_rate: float | None
    layout: str | None
    variable: str | None

    def rate(self, recorded: float | None) -> float:
        if recorded is not None:
            return _RATE.check("its sample rate", recorded)
        if self.samp_rate is None:
            raise ValueError("it does not say its sample rate: give --samp-rate")
        return self.samp_rate

    def agree_with(self, measurement: Measurement) -> None:
        if self.samp_rate and not math.isclose(self.samp_rate, measurement.samp_rate, rel_tol=1e-3):
            raise ValueError(
                f"it is sampled at {measurement.samp_rate:.10g} S/s, not at {self.samp_rate:.10g}: "
                "drop --samp-rate"
            )


def check_count(values: int) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"it holds {values:.3g} values, and the limit is {MAX_VALUES:.0e}: split it"
        )


def _in_range(rows: Array) -> Array:
    peak = np.abs(rows).max(axis=-1, initial=0).astype(float)
    return (peak > 1 / _LARGEST) & (peak < _LARGEST)


def _usable(rows: list[bool] | Array, skipped: dict[str, int]) -> dict[str, int]:
    skipped = {**skipped, "empty or not finite": len(rows) - int(np.sum(rows))}
    skipped = {reason: count for reason, count in skipped.items() if count}
    if not np.any(rows):
        reasons = "".join(f", {count} {reason}" for reason, count in skipped.items())
        raise ValueError(f"it holds no usable response{reasons}: record it again")
    return skipped


def from_samples(rows: Array, samp_rate: float, **more: Any) -> Measurement:
    check_count(rows.size)
    if rows.shape[1] > MAX_LENGTH:
        raise ValueError(
            f"its responses have {rows.shape[1]} samples, and the limit is {MAX_LENGTH}: check "
            "that it holds impulse responses, not a recording of a signal"
        )
    good = _in_range(rows)
    more["skipped"] = _usable(good, more.get("skipped", {}))
    if more.get("radio_first_paths") is not None:
        more["radio_first_paths"] = more["radio_first_paths"][good]
    complex_ = np.iscomplexobj(rows) and rows.imag.any()
    rows = rows[good].astype(complex) if complex_ else rows[good].real.astype(float)
    return Measurement(rows, samp_rate, **more)


def from_rays(lists: list[tuple[Array, Array]], hints: Hints, **more: Any) -> Measurement:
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
    samp_rate = hints.samp_rate or RAY_RATE
    # With silence after it, in which the analysis looks for the noise.
    sampler = Sampler(samp_rate, DEFAULT_CARRIER, False, math.inf, 1.4 * longest + 32 / samp_rate)
    check_count(len(responses) * sampler.length)
    pieces = (RayBatch.of(responses[start : start + 16]) for start in range(0, len(responses), 16))
    rows = np.concatenate([sampler.taps(piece) for piece in pieces])
    return Measurement(rows, samp_rate, skipped=skipped, _rays=rays, **more)


def as_rows(values: Array, hints: Hints) -> Array:
    """An array of unknown layout, with a response in each row."""
    values = values.squeeze()
    pairs = not np.iscomplexobj(values) and values.ndim > 1 and values.shape[-1] == 2
    if hints.layout == "iq" and not pairs:
        raise ValueError(
            f"its shape is {values.shape}, which has no two real columns: drop --layout"
        )
    if hints.layout == "iq" or (pairs and values.ndim == 3):
        values, pairs = values[..., 0] + 1j * values[..., 1], False
    if values.ndim > 2:
        raise ValueError(f"its shape is {values.shape}: save one link at a time, in two dimensions")
    if values.ndim < 2 or hints.layout in ("rows", "iq"):
        return np.atleast_2d(values)
    if hints.layout == "columns":
        return values.T
    if pairs:
        raise ValueError(
            "it has two columns: give --layout iq if they are real and imaginary parts, or "
            "--layout columns if they are two responses"
        )
    # Power gathers at a few delays, but is spread over the responses.
    size = np.abs(values).astype(float)
    power = np.where(size < _LARGEST, size, 0) ** 2
    along, down = (
        np.mean(sums**2) / max(np.mean(sums) ** 2, 1e-300) for sums in (power.sum(0), power.sum(1))
    )
    if max(along, down) < 1.5 * min(along, down):
        raise ValueError(
            f"its shape is {values.shape}, and either axis could be the delay: give --layout rows "
            "or --layout columns, for where a response lies"
        )
    return values if along > down else values.T


def grid_rate(times: Array) -> float | None:
    """The sample rate of evenly spaced times, allowing for rounded digits; otherwise None."""
    if times.size < 8 or not times[-1] > times[0]:
        return None
    step = (times[-1] - times[0]) / (times.size - 1)
    even = np.abs(times - times[0] - step * np.arange(times.size)).max() < 0.05 * step
    return float(f"{1 / step:.10g}") if even else None


def in_seconds(times: Array, unit: str | None, name: str) -> Array:
    if unit:
        return times * {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}[unit]
    if np.nanmax(np.abs(times), initial=0) > 1e-3:
        raise ValueError(f"the unit of {name!r} is unclear: name it delay_ns, delay_ps or delay_s")
    return times
