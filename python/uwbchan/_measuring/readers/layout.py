"""Forms the readings that a bare array could have, and takes the one that gives responses."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.log import log
from ..._base.rays import Array
from ..likeness import (
    MOST_ROWS,
    is_woven,
    likeness,
    looks_like_responses,
    may_be_responses,
    some_of,
)
from .checks import AS_AN_ARRAY, Source
from .spectra import LEAD, in_time

LAYOUTS = {
    "rows": "a response in each row",
    "columns": "a response in each column",
    "iq": "one response, as a real and an imaginary column",
    "antennas": "three or more axes, the longest the delay, and none of real and imaginary parts",
    "pairs": "real and imaginary parts in turn",
    "halves": "all the real parts, then all the imaginary ones",
    "spectra": "frequency sweeps, whose points times their step is the sample rate",
}
_CURE = (
    "give --layout rows or --layout columns (or pairs, halves or "
    f"spectra), --columns or --variable, {AS_AN_ARRAY}"
)
_MAX_ANTENNAS = 8
_CLEARLY = 1.5
_SHORTEST = 16  # samples in a response that is made of two parts


def _halves(rows: Array) -> Array:
    return rows[:, : rows.shape[1] // 2] + 1j * rows[:, rows.shape[1] // 2 :]


def _middle(rows: Array) -> Array:
    if np.iscomplexobj(rows):
        return _middle(rows.real) + 1j * _middle(rows.imag)
    return np.median(rows, axis=1, keepdims=True)


def _has_an_offset(rows: Array) -> bool:
    """Whether the rows stand off from 0, and are responses without that.

    Real rows must stand further off, since the noise in magnitudes does so by itself.
    """
    middle = _middle(rows)
    spread = np.median(np.abs(rows - middle), axis=1, keepdims=True)
    stands_off = np.abs(middle) > (2 if np.iscomplexobj(rows) else 6) * spread
    return bool(np.mean(stands_off) > 0.5) and looks_like_responses(rows - middle)


_FORMS: dict[str, Callable[[Array], Array]] = {
    "": lambda rows: rows,
    "offset": lambda rows: rows - _middle(rows),
    "pairs": lambda rows: rows[:, ::2] + 1j * rows[:, 1::2],
    "halves": _halves,
    "spectra": in_time,
}


class _Interpretation(NamedTuple):
    """One way to read a bare array, and how much that looks like responses."""

    score: float
    axis: int
    form: str


def _along(values: Array, axis: int) -> Array:
    return np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])


def _reading(values: Array, axis: int) -> _Interpretation:
    """The best along one axis. The plain one wins where the others are not clearly better."""
    rows = _along(values, axis)
    rows = rows[:: -(-len(rows) // MOST_ROWS)] + 0.0
    weights = {"": 1.0}
    with np.errstate(all="ignore"):  # rows that are not finite are skipped later
        is_long = rows.shape[1] >= 2 * _SHORTEST
        if is_long and _has_an_offset(rows):
            weights = {"offset": 1} if np.iscomplexobj(rows) else {"": 1, "offset": 1 / _CLEARLY}
        if is_long and np.isrealobj(rows) and not rows.shape[1] % 2 and (rows < 0).any():
            weights["halves"] = 1 / _CLEARLY
            if is_woven(rows):
                weights |= {"": 1 / _CLEARLY**4, "pairs": 1 / _CLEARLY}
        scores = {form: weight * likeness(_FORMS[form](rows)) for form, weight in weights.items()}
    form = max(scores, key=scores.__getitem__)
    return _Interpretation(scores[form], axis, form)


def _best(values: Array, axes: list[int]) -> list[_Interpretation]:
    """For each axis, with the best first."""
    return sorted((_reading(values, axis) for axis in axes), reverse=True)


def _gives_responses(values: Array, reading: _Interpretation) -> bool:
    with np.errstate(all="ignore"):
        return looks_like_responses(_FORMS[reading.form](_along(values, reading.axis)))


def delay_axis(values: Array) -> int | None:
    """None if that is unclear."""
    first, second, *_ = _best(values, list(range(values.ndim)))
    return first.axis if first.score >= _CLEARLY * second.score else None


def _choose(values: Array, layout: str | None, along_rows: bool) -> _Interpretation:
    axes = list(range(values.ndim)) if len(values) > 1 and not along_rows else [1]
    if layout in _FORMS:
        return _given_form(values, axes, layout)
    if layout:
        axis = {"columns": 0, "antennas": int(np.argmax(values.shape))}.get(layout, -1)
        axes = [axis % values.ndim] if len(axes) > 1 else axes
    first, *others = _best(values, axes)
    if layout and first.form in LAYOUTS:
        log.warning(
            "it is read as --layout %s says, but it looks more like %s: for that, give --layout %s",
            *(layout, LAYOUTS[first.form], first.form),
        )
        return first._replace(form="")
    rivals = [other for other in others if first.score < _CLEARLY * other.score]
    if not rivals:
        return first
    likely = [reading for reading in (first, *rivals) if _gives_responses(values, reading)]
    if len(likely) != 1 or values.shape[likely[0].axis] < max(values.shape):
        raise ValueError(
            f"its shape is {values.shape}, and no reading clearly gives responses: {_CURE}"
        )
    return likely[0]


def _given_form(values: Array, axes: list[int], form: str) -> _Interpretation:
    def fits(size: int) -> bool:
        return size >= 2 * LEAD if form == "spectra" else np.isrealobj(values) and not size % 2

    readings = [
        _Interpretation(likeness(_FORMS[form](_along(values, axis)[:MOST_ROWS])), axis, form)
        for axis in axes
        if fits(values.shape[axis])
    ]
    if not readings:
        raise ValueError(
            f"its shape is {values.shape}, which cannot be {LAYOUTS[form]}: drop --layout"
        )
    may_be_a_mistake = form == "spectra" and not _are_sweeps(_along(values, max(readings).axis))
    if may_be_a_mistake and _gives_responses(values, _best(values, axes)[0]):
        log.warning(
            "it is read as --layout spectra says, but it looks like responses as it stands: if it "
            "holds those, drop --layout"
        )
    return max(readings)


def as_rows(values: Array, layout: str | None, along_rows: bool = False) -> tuple[Array, str]:
    """An array with a response in each row, and the layout that it had, in words.

    `along_rows` is for a table whose header shows the axis.
    """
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
    if pairs and not layout:
        raise ValueError(
            "it has two columns: give --layout iq if they are real and imaginary parts, or "
            "--layout columns if they are two responses"
        )
    values = np.atleast_2d(values)
    if not values.size:
        return values.reshape(0, 1), "nothing"
    form = ""
    try:
        _, axis, form = _choose(values, layout, along_rows)
    finally:  # settings among the taps are also the likelier cause of an unclear reading
        if not (layout or along_rows) and form != "offset":
            _refuse_metadata(values)
    rows = _FORMS[form](_along(values, axis))
    parts += {"": "", "offset": ", less an offset"}.get(form, f", as {LAYOUTS.get(form)}")
    if values.ndim > 2:
        return rows, f"shape {shape} with the delay along axis {axis + 1}{parts}"
    return rows, (
        "one response" if len(rows) == 1 else LAYOUTS["rows" if axis else "columns"]
    ) + parts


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


def refuse_if_no_responses(rows: Array, how: str, source: Source) -> None:
    """For a bare array, where nothing but the shape of its rows speaks for the reading."""
    if not (source.layout or source.variable or source.columns or may_be_responses(rows)):
        raise ValueError(
            f"as {how} it does not look like impulse responses, which are quiet, rise fast and "
            f"then decay: {_CURE}"
        )
    if not source.layout and _are_sweeps(rows):
        raise ValueError(
            f"as {how} it looks more like frequency sweeps than like impulse responses: give "
            "--layout spectra for sweeps, or else --layout rows or --layout columns"
        )


def _are_sweeps(rows: Array) -> bool:
    """Whether their transform is clearly more like responses, and is quiet before delay 0.

    Wide pulses have a compact transform too, but that lies on both sides of 0.
    """
    if np.isrealobj(rows) or rows.shape[1] < 2 * LEAD or not (sample := some_of(rows)).size:
        return False
    responses = in_time(sample)
    powers = np.sum(np.abs(responses) ** 2, axis=0)
    is_causal = powers[: LEAD + 1].sum() < 0.05 * powers.sum()
    return bool(is_causal and likeness(responses) > _CLEARLY**2 * max(likeness(sample), 1))
