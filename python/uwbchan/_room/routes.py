"""Routes as users give them: a list of points, a table in a file, or an array."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import Number, show
from .._base.rays import Array
from .._files.documents import about, check_size

MAX_WAYPOINTS = 1_000_000
MAX_SPEED = 70.0  # m/s, so that two nodes together stay within a walk's
LONGEST = 1e7  # seconds. A route that starts later counts from an epoch.
METRES = Number(-1e7, 1e7, "m")
DEGREES = Number(-1e6, 1e6, "degrees")
_SECONDS = Number(0, 1e10, "s")

_COLUMNS = ("time_s", "x", "y", "z", "heading_deg")
_LENGTHS = {"": 1, "m": 1, "cm": 1e-2, "mm": 1e-3}
# For each column: what people call it, and what a value in each unit is multiplied by.
_SPELLINGS: dict[str, tuple[str, Mapping[str, float]]] = {
    "time_s": ("timestamp|time|t", {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}),
    **{axis: (f"(?:position|pos)?{axis}", _LENGTHS) for axis in "xyz"},
    "heading_deg": ("heading|yaw", {"deg": 1, "degrees": 1, "rad": math.degrees(1)}),
}
_HEADER = "name the columns time_s, x and y, and z and heading_deg if it has them"


class Waypoints(NamedTuple):
    """A route, in seconds, metres and degrees.

    Rising `times` as written, with a row of `points` for each. An unknown heading is NaN.
    """

    times: Array
    points: Array
    degrees: Array
    file: Path | None = None


def read_position(value: Any) -> list[float]:
    """Two or three coordinates, which may come as one text."""
    parts = value.strip("[]() ").replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(parts, (list, tuple, np.ndarray)) or np.shape(parts) not in ((2,), (3,)):
        raise ValueError(f"position is {show(value)}: give [x, y] or [x, y, z] in metres")
    return [METRES.read("position", part) for part in parts]


def read_route(route: Any, folder: Path) -> Waypoints:
    """A file is looked for in `folder` first."""
    if isinstance(route, (str, os.PathLike)):
        path = folder / route if (folder / route).is_file() else Path(route).expanduser()
        return _from_file(path)
    if isinstance(route, (list, tuple)) and any(isinstance(point, Mapping) for point in route):
        return _from_points(route)
    names = list(map(str, getattr(getattr(route, "dtype", None), "names", None) or ()))
    if hasattr(route, "keys"):  # a dict of columns, or a data frame
        names = list(route.keys())
    try:
        table = np.array([route[name] for name in _known(names)], float).T if names else route
        values = np.array(table, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2:
        raise ValueError(
            f"its route is {show(route)}: give a list of points, a table's file, or an array with "
            "a row of time_s, x, y and perhaps z and heading_deg for each point"
        )
    return _from_columns(_known(names), values, lambda row: f"row {row + 1}")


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
    from .._measuring.readers.checks import MAX_TEXT_BYTES, Source
    from .._measuring.readers.delimited import read_table

    check_size(path, MAX_TEXT_BYTES)
    with about(path):
        table = read_table(Source(path))
        names = table.names_with_units
        used = [names.index(name) for name in _known(names)] or range(len(table.places))
        values = table.values(used).real
        route = _from_columns(_known(names), values, lambda row: f"line {table.lines[row]}")
    return route._replace(file=path)


def _meaning(name: Any) -> tuple[str, float] | None:
    """The column that a name such as `X (cm)` stands for, and its factor."""
    letters = re.sub(r"[^a-z]", "", re.sub("[µμ]", "u", str(name).lower()).replace("°", "deg"))
    for column, (stems, units) in _SPELLINGS.items():
        if (match := re.fullmatch(f"(?:{stems})({'|'.join(units)}|)", letters)) is not None:
            if match[1] not in units:
                raise ValueError(f"the unit of {name!r} is unclear: name it {name}_deg or _rad")
            return column, units[match[1]]
    return None


def _known(names: Sequence[Any]) -> list[Any]:
    """The names that a route uses. Other columns are left."""
    known = [name for name in names if _meaning(name)]
    columns = [meaning[0] for meaning in map(_meaning, known) if meaning]
    if names and (len(set(columns)) < len(columns) or not {"time_s", "x", "y"} <= set(columns)):
        raise ValueError(f"its columns are {show(', '.join(map(str, names)))}: {_HEADER}")
    return known


def _from_columns(names: Sequence[Any], values: Array, place: Callable[[int], str]) -> Waypoints:
    """Without `names`, the columns are in the order of `_COLUMNS`."""
    if not names and not 3 <= values.shape[1] <= len(_COLUMNS):
        raise ValueError(f"its route has {values.shape[1]} columns and no header: {_HEADER}")
    rows = np.zeros((len(values), len(_COLUMNS)))
    rows[:, -1] = np.nan
    for meaning, column in zip(map(_meaning, names or _COLUMNS), values.T, strict=False):
        assert meaning is not None
        rows[:, _COLUMNS.index(meaning[0])] = column * meaning[1]
    return _checked(rows, place)


def _checked(rows: Array, place: Callable[[int], str]) -> Waypoints:
    """`rows` have the values of `_COLUMNS`, and `place` says where a row stands."""
    if not 0 < len(rows) <= MAX_WAYPOINTS:
        raise ValueError(f"its route has {len(rows)} points: give 1 to {MAX_WAYPOINTS}")
    times, points, degrees = rows[:, 0].copy(), np.asfortranarray(rows[:, 1:4]), rows[:, 4]
    if times[0] > _SECONDS.high:
        raise ValueError(
            f"{place(0)}: its time is {times[0]:g}, which is too late for seconds: name the column "
            "time_ms, time_us or time_ns"
        )
    columns = [times, *points.T, np.where(np.isnan(degrees), 0, degrees)]
    for name, kind, values in zip(
        _COLUMNS, (_SECONDS, *[METRES] * 3, DEGREES), columns, strict=True
    ):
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
