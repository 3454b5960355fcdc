"""Routes as users give them: a list of points, a table in a file, or an array."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import Number, counted, show
from .._base.log import log
from .._base.rays import Array
from .._files.documents import about, check_size
from .route_columns import (
    HEADER,
    PLAIN,
    QUATERNION,
    Column,
    columns_of,
    with_unit_of_epoch,
    yaw_deg,
)

MAX_WAYPOINTS = 1_000_000
MAX_SPEED = 70.0  # m/s, so that two nodes together stay within a walk's
LONGEST = 1e7  # seconds. A route that starts later counts from an epoch.
METRES = Number(-1e7, 1e7, "m")
DEGREES = Number(-1e6, 1e6, "degrees")
_SECONDS = Number(0, 1e10, "s")

_SAME_PLACE = 0.5  # metres, within which two rows of about one time are of one thing


class Waypoints(NamedTuple):
    """A route, in seconds, metres and degrees.

    Rising `times` as written, with a row of `points` for each. An unknown heading is NaN.

    Attributes:
        heading_yields: Whether a node's own `heading_deg` may take the place of these headings.
    """

    times: Array
    points: Array
    degrees: Array
    file: Path | None = None
    heading_yields: bool = False


def read_position(value: Any) -> list[float]:
    """Two or three coordinates, which may come as one text."""
    parts = value.strip("[]() ").replace(",", " ").split() if isinstance(value, str) else value
    parts = parts.tolist() if isinstance(parts, np.ndarray) else parts
    is_a_row = isinstance(parts, (list, tuple)) and len(parts) in (2, 3)
    if not is_a_row or any(isinstance(part, (list, tuple)) for part in parts):
        raise ValueError(f"position is {show(value)}: give [x, y] or [x, y, z] in metres")
    return [METRES.read("position", part) for part in parts]


def read_route(route: Any, folder: Path) -> Waypoints:
    """A file is looked for in `folder` first."""
    if isinstance(route, (str, os.PathLike)):
        path = folder / route if (folder / route).is_file() else Path(route).expanduser()
        return _from_file(path)
    if isinstance(route, (list, tuple)) and any(isinstance(point, Mapping) for point in route):
        return _from_points(route)
    return _from_array(route)


def _from_array(route: Any) -> Waypoints:
    """Rows, or named columns: an array of records, a dict or a data frame."""
    names = list(getattr(getattr(route, "dtype", None), "names", None) or ())
    names = list(route.keys()) if hasattr(route, "keys") else names
    columns = columns_of(names) if names else {}
    try:
        table = (
            np.array([route[each.name] for each in columns.values()], float).T if names else route
        )
        values = np.array(table, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2:
        raise ValueError(
            f"its route is {show(route)}: give a list of points, a table's file, or an array with "
            "a row of time_s, x, y and perhaps z and heading_deg for each point"
        )
    if not names and not 3 <= values.shape[1] <= len(PLAIN):
        raise ValueError(f"its route has {values.shape[1]} columns and no header: {HEADER}")
    columns = columns or {name: Column(name, "", 1) for name in PLAIN[: values.shape[1]]}
    unused = [name for name in names if name not in [each.name for each in columns.values()]]
    by_meaning = dict(zip(columns, values.T, strict=True))
    return _from_columns("a route", columns, by_meaning, lambda row: f"row {row + 1}", unused, [])


def _from_points(points: Sequence[Any]) -> Waypoints:
    rows = []
    for number, point in enumerate(points, 1):
        with about(f"point {number}" if len(points) > 1 else None):
            keys = point.keys() - {"heading_deg"} if isinstance(point, Mapping) else None
            if keys != {"time_s", "position"}:
                raise ValueError(
                    f"its route has {show(point)}: give {{time_s: 0, position: [1, 2, 1]}}, with "
                    "heading_deg if wanted"
                )
            position = [*read_position(point["position"]), 0.0][:3]
            has_heading = "heading_deg" in point
            heading = DEGREES.read("heading_deg", point["heading_deg"]) if has_heading else np.nan
            rows.append([_SECONDS.read("time_s", point["time_s"]), *position, heading])
    return _checked(np.array(rows), lambda row: f"point {row + 1}")


def _from_file(path: Path) -> Waypoints:
    # Imported late, because the readers load much of SciPy.
    from .._measuring.readers.checks import MAX_TEXT_BYTES
    from .route_tables import read_route_table

    check_size(path, MAX_TEXT_BYTES)
    with about(path):
        columns, values, lines, unused, remarks = read_route_table(path)
        route = _from_columns(
            str(path), columns, values, lambda row: f"line {lines[row]}", unused, remarks
        )
    return route._replace(file=path)


def _from_columns(
    title: str,
    columns: dict[str, Column],
    values: Mapping[str, Array],
    place: Callable[[int], str],
    unused: Sequence[Any],
    remarks: Sequence[str],
) -> Waypoints:
    """`columns` and their raw `values` are by what they mean. Logs how they were read."""
    first = np.fmin.reduce(values["time_s"], initial=np.inf)
    columns["time_s"] = with_unit_of_epoch(columns["time_s"], first)
    rows = np.zeros((len(values["time_s"]), len(PLAIN)))
    rows[:, -1] = yaw_deg(*(values[name] for name in QUATERNION)) if "qw" in columns else np.nan
    for number, name in enumerate(PLAIN):
        if name in columns:
            rows[:, number] = values[name] * columns[name].factor
    whole = np.flatnonzero(~np.isnan(rows[:, :4]).any(axis=1))
    kept = whole[~_repeats(rows[whole])]
    route = _checked(rows[kept], lambda row: place(kept[row]))

    left_out = {"incomplete row": len(rows) - len(whole), "repeated row": len(whole) - len(kept)}
    notes = [f"left out {counted(n, what)}" for what, n in left_out.items() if n]
    if unused:
        # Those that differ only by a number, as a covariance's do, are named once.
        kinds = {re.sub(r"\d+$", "", name): name for name in map(str, reversed(unused))}
        names = ", ".join(show(name.strip()) for name in reversed(kinds.values()))
        notes.append(f"not used: {names}{' and their like' * (len(kinds) < len(unused))}")
    notes += remarks
    is_plain = not notes and all(column.name == name for name, column in columns.items())
    text = "; ".join([_in_words(columns), *notes])
    level = logging.INFO if is_plain else logging.WARNING
    log.log(level, "read %s as %s: %s", title, counted(len(kept), "point"), text)
    heading = columns.get("heading_deg")
    return route._replace(heading_yields=heading is None or heading.rank > 0)


def _in_words(columns: Mapping[str, Column]) -> str:
    def named(name: str, usual: str) -> str:
        return f"{show(str(columns[name].name).strip())} in {columns[name].unit or usual}"

    parts = [f"time from {named('time_s', 's')}"]
    parts += [f"{axis} from {named(axis, 'm')}" if axis in columns else "z = 0" for axis in "xyz"]
    if "heading_deg" in columns:
        parts.append(f"heading from {named('heading_deg', 'deg')}")
    return ", ".join([*parts, "heading from the quaternion"] if "qw" in columns else parts)


def _repeats(rows: Array) -> Array:
    """Which rows only tell the place of the one before again: at its time, or too soon after it."""
    if len(rows) < 2 or not np.isfinite(rows[:, :4]).all():
        return np.zeros(len(rows), bool)
    seconds, metres = np.diff(rows[:, 0]), np.linalg.norm(np.diff(rows[:, 1:4], axis=0), axis=1)
    too_soon = (seconds > 0) & (seconds < seconds.mean() / 4) & (metres > MAX_SPEED * seconds)
    return np.append(False, ((seconds == 0) | too_soon) & (metres <= _SAME_PLACE))


def _checked(rows: Array, place: Callable[[int], str]) -> Waypoints:
    """`rows` have the values of `PLAIN`, and `place` says where a row stands."""
    if not 0 < len(rows) <= MAX_WAYPOINTS:
        raise ValueError(f"its route has {len(rows)} points: give 1 to {MAX_WAYPOINTS}")
    times, points, degrees = rows[:, 0].copy(), np.asfortranarray(rows[:, 1:4]), rows[:, 4]
    if times[0] > _SECONDS.high:
        raise ValueError(
            f"{place(0)}: its time is {times[0]:g}, which is too late for seconds: name the column "
            "time_ms, time_us or time_ns"
        )
    columns = [times, *points.T, np.where(np.isnan(degrees), 0, degrees)]
    for name, kind, values in zip(PLAIN, (_SECONDS, *[METRES] * 3, DEGREES), columns, strict=True):
        for row in np.flatnonzero(~((values >= kind.low) & (values <= kind.high)))[:1]:
            with about(place(row)):
                kind.check(name, values[row])
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        fault = "repeats a time" if times[row] == times[row - 1] else "runs backwards"
        raise ValueError(
            f"its route {fault}, from {times[row - 1]:.15g} s to {times[row]:.15g} s at "
            f"{place(row)}: give rising times"
        )
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(times)
    for row in np.flatnonzero(speeds > MAX_SPEED)[:1] + 1:
        raise ValueError(
            f"it moves at {speeds[row - 1]:.3g} m/s before time_s {times[row]:.15g}, at "
            f"{place(row)}: keep to {MAX_SPEED:g} m/s, with the positions in metres"
        )
    return Waypoints(times, points, degrees)
