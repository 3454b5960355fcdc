"""What the columns of a route's table mean, by the names that people and their tools give them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import show
from .._base.rays import Array

PLAIN = ("time_s", "x", "y", "z", "heading_deg")
QUATERNION = ("qx", "qy", "qz", "qw")
TUM = (*PLAIN[:4], *QUATERNION)
HEADER = "name the columns time_s, x and y, and z and heading_deg if it has them"

# For each quantity, what a value in each unit is multiplied by.
_UNITS: dict[str, Mapping[str, float]] = {
    "time": {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"": 1, "m": 1, "cm": 1e-2, "mm": 1e-3},
    "angle": {"deg": 1, "degrees": 1, "rad": math.degrees(1)},
    "number": {"": 1},
}
_IN_WORDS = {
    "(?:secs|seconds?)$": "s",
    "(?:millis|msec)$": "ms",
    "(?:micros|usec)$": "us",
    "(?:nanos|nsec)$": "ns",
    "millimet(?:er|re)s?$": "mm",
    "centimet(?:er|re)s?$": "cm",
    "met(?:er|re)s?$": "m",
    "radians?$": "rad",
    "degree$": "deg",
}
# For each column: its quantity, and its names by their letters. Of two, the earlier is taken.
_NAMES: dict[str, tuple[str, tuple[str, ...]]] = {
    "time_s": ("time", ("timestamp|time|t", "(?:field)?(?:header)?stamp|datetime|date")),
    **{
        axis: (
            "length",
            (
                f"(?:position|pos)?{axis}",
                f"(?:t|p|prsr|fieldpoint|.*position|.*translation){axis}|{axis}pos(?:ition)?",
                *(["height|altitude|alt"] if axis == "z" else []),
            ),
        )
        for axis in "xyz"
    },
    "heading_deg": ("angle", ("heading|yaw",)),
    **{
        f"q{axis}": ("number", (f"(?:q|qrs|quat|.*quaternion|.*orientation|.*rotation){axis}",))
        for axis in "xyzw"
    },
}
_EPOCH_SECONDS = (1e9, 4.2e9)  # the years 2001 to 2103


class Column(NamedTuple):
    """A table's column by its `name`, whose values are in `unit`. An empty one is the usual unit.

    Of several that mean the same, the one with the lowest `rank` is taken.
    """

    name: Any
    unit: str
    factor: float
    rank: int = 0


def columns_of(names: Sequence[Any]) -> dict[str, Column]:
    """Those that a route uses, by what each means."""
    found: dict[str, list[Column]] = {}
    for meaning, column in filter(None, map(meaning_of, names)):
        found.setdefault(meaning, []).append(column)
    if "heading_deg" in found or not found.keys() >= set(QUATERNION):
        found = {meaning: columns for meaning, columns in found.items() if meaning in PLAIN}
    best = {
        meaning: [each for each in columns if each.rank == min(other.rank for other in columns)]
        for meaning, columns in found.items()
    }
    if not best.keys() >= set(PLAIN[:3]) or any(len(best.get(name, ())) > 1 for name in PLAIN[:3]):
        raise ValueError(f"its columns are {show(', '.join(map(str, names)))}: {HEADER}")
    for name, columns in best.items():
        if len(columns) > 1 and name in PLAIN and columns[0].rank == 0:
            raise ValueError(
                f"both {columns[0].name!r} and {columns[1].name!r} give {name}: keep one"
            )
    return {meaning: columns[0] for meaning, columns in best.items()}


def meaning_of(name: Any) -> tuple[str, Column] | None:
    """What a name such as `X (cm)` stands for."""
    letters = re.sub(r"[^a-z]", "", re.sub("[µμ]", "u", str(name).lower()).replace("°", "deg"))
    shortened = letters
    for words, unit in _IN_WORDS.items():
        shortened = re.sub(words, unit, shortened)
    for meaning, (quantity, patterns) in _NAMES.items():
        units = _UNITS[quantity]
        for rank, pattern in enumerate(patterns):
            if match := re.fullmatch(f"(?:{pattern})({'|'.join(units)}|)", shortened):
                if (unit := match[1]) not in units:
                    raise ValueError(f"the unit of {name!r} is unclear: name it {name}_deg or _rad")
                return meaning, Column(name, unit, units[unit], 2 * rank + (shortened != letters))
    return None


def time_in(column: Column, unit: str) -> Column:
    return column._replace(unit=unit, factor=_UNITS["time"][unit])


def with_unit_of_epoch(column: Column, first: float) -> Column:
    """A time without a unit gets the one in which its `first` value is a date of our century."""
    for unit in () if column.unit else ("ms", "us", "ns"):
        if _EPOCH_SECONDS[0] <= first * _UNITS["time"][unit] <= _EPOCH_SECONDS[1]:
            return time_in(column, unit)
    return column


def yaw_deg(x: Array, y: Array, z: Array, w: Array) -> Array:
    """Where a quaternion of any length turns the x axis, from above. NaN if it has no length."""
    east: Array = w * w + x * x - y * y - z * z
    north: Array = 2 * (w * z + x * y)
    return np.where((east == 0) & (north == 0), np.nan, np.degrees(np.arctan2(north, east)))
