"""Which axis of an array is the delay."""

from __future__ import annotations

import numpy as np

from ..._base.rays import Array
from .checks import LARGEST

LAYOUTS = {
    "rows": "a response in each row",
    "columns": "a response in each column",
    "iq": "one response, as a real and an imaginary column",
    "antennas": "three or more axes, the longest the delay, and none of real and imaginary parts",
}
_MAX_ANTENNAS = 8
_CLEARLY = 1.5


def delay_axis(values: Array) -> int | None:
    """Power gathers at a few delays, but is spread over the responses. None if that is unclear."""
    size = np.abs(values).astype(float)
    power = np.where(size < LARGEST, size, 0) ** 2
    gathering = []
    for axis in range(values.ndim):
        sums = power.sum(axis=tuple(set(range(values.ndim)) - {axis}))
        gathering.append(np.mean(sums**2) / max(np.mean(sums) ** 2, 1e-300))
    *_, second, first = sorted(gathering)
    return int(np.argmax(gathering)) if first >= _CLEARLY * second else None


def as_rows(values: Array, layout: str | None) -> tuple[Array, str]:
    """An array with a response in each row, and the layout that it had, in words."""
    values, parts = values.squeeze(), ""
    shape = values.shape
    pairs = not np.iscomplexobj(values) and values.ndim > 1 and shape[-1] == 2
    if layout == "iq" and not pairs:
        raise ValueError(f"its shape is {shape}, which has no two real columns: drop --layout")
    if pairs and values.ndim > 2 and not layout and shape[-2] <= _MAX_ANTENNAS:
        raise ValueError(
            f"its shape is {shape}: give --layout antennas if the last axis counts antennas, or "
            "--layout columns if it is real and imaginary parts"
        )
    if layout == "iq" or (pairs and values.ndim > 2 and layout != "antennas"):
        values, pairs = values[..., 0] + 1j * values[..., 1], False
        parts = ", real and imaginary parts side by side"
    if values.ndim < 2:
        return np.atleast_2d(values), f"one response{parts}"
    if pairs and not layout:
        raise ValueError(
            "it has two columns: give --layout iq if they are real and imaginary parts, or "
            "--layout columns if they are two responses"
        )
    given = {"rows": -1, "iq": -1, "columns": 0, "antennas": int(np.argmax(values.shape))}
    axis = given[layout] % values.ndim if layout else delay_axis(values)
    if axis is None:
        raise ValueError(
            f"its shape is {shape}, and either axis could be the delay: give --layout rows "
            "or --layout columns, for whether that is the last or the first"
        )
    rows = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    if not layout:
        _refuse_metadata(values)
    if values.ndim > 2:
        return rows, f"shape {shape} with the delay along axis {axis + 1}{parts}"
    return rows, LAYOUTS["rows" if axis else "columns"] + parts


def _refuse_metadata(values: Array) -> None:
    """Settings repeat exactly from one record to the next, as no measured tap does."""
    if values.ndim == 2 and len(values) > 3:
        fixed = np.all(values == values[0], axis=0)
        if np.sum(fixed & (values[0] != 0) & (values[0] != 1)) > 1 and np.mean(fixed) < 0.9:
            numbers = ", ".join(map(str, np.flatnonzero(fixed & (values[0] != 0))[:5] + 1))
            raise ValueError(
                f"its columns {numbers} never change, so they look like settings, not taps: pick "
                "a table's taps with --columns, or give --layout if all are taps"
            )
