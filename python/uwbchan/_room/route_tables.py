"""A route's table from a file, as people and their loggers write it."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.kinds import counted, show
from .._base.rays import Array
from .._measuring.readers.checks import Source
from .._measuring.readers.delimited import Table, read_table
from .route_columns import HEADER, PLAIN, TUM, Column, columns_of, meaning_of, time_in

_STAMP = re.compile(
    r"(?<![\d:.])(?:(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
    r"|\d\d?[-/.]\d\d?[-/.](?:20)?(?P<only_year>\d\d))[ T_])?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)"
    r"(?:[.:](?P<part>\d+))?"
    r"(?: ?(?P<half>[AP])M)?(?:Z| UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minutes>\d\d))?"
)
_DECIMAL_COMMA = re.compile(r"(?<=:\d\d:\d\d),(?=\d)")
_DAY_NS = 86_400 * 10**9
_FIRST_LINES = 1000
_ROS_STAMP = "field.header.stamp"


class RouteTable(NamedTuple):
    """The columns that a route uses and their raw values, both by what they mean.

    Attributes:
        lines: Each row's number in the file.
        unused: The names of the other columns.
        remarks: What else the user should know of how it was read.
    """

    columns: dict[str, Column]
    values: dict[str, Array]
    lines: Sequence[int]
    unused: list[str]
    remarks: list[str]


class _Log(Source):
    """A file whose dates and clocks read as nanoseconds, and whose header names all its columns."""

    def lines(self) -> Iterator[str]:
        lines = super().lines()
        for line in itertools.islice(lines, _FIRST_LINES):
            yield _STAMP.sub(_nanoseconds, _with_points(_with_all_names(line)))
        for line in lines:
            yield _STAMP.sub(_nanoseconds, _with_points(line)) if self.stamps else line

    @cached_property
    def stamps(self) -> set[float]:
        """The dates and clocks of its first lines, by which their column is known."""
        start = "".join(map(_with_points, itertools.islice(super().lines(), _FIRST_LINES)))
        return {float(_nanoseconds(match)) for match in _STAMP.finditer(start)}


def read_route_table(path: Path) -> RouteTable:
    source = _Log(path)
    table = read_table(source, with_gaps=True)
    names, remarks = list(table.names_with_units), list[str]()
    if not names:
        names, remarks = _names_without_a_header(source, table)
    columns = columns_of(names)
    # ROS's stamp, in nanoseconds, says when a pose was measured, and `%time` only when it came.
    if _ROS_STAMP in names and np.ptp(table.column(names.index(_ROS_STAMP))) > 1e6:
        columns["time_s"] = Column(_ROS_STAMP, "", 1)
    places = [names.index(column.name) for column in columns.values()]
    values = dict(zip(columns, table.values(places).real.T, strict=True))
    first_times = {time for time in values["time_s"][:10].tolist() if not math.isnan(time)}
    if source.stamps and first_times <= source.stamps:
        columns["time_s"] = time_in(columns["time_s"], "ns")._replace(unit="clock time")
        past_midnight = np.diff(values["time_s"], prepend=0) < -_DAY_NS / 2
        values["time_s"] = values["time_s"] + _DAY_NS * np.cumsum(past_midnight, dtype=float)
    elif not columns["time_s"].unit and any(re.match(r"\s*(field\.|p_RS_R)", n) for n in names):
        columns["time_s"] = time_in(columns["time_s"], "ns")  # as ROS and EuRoC always have it
    unused = [name for place, name in enumerate(names) if place not in places]
    return RouteTable(columns, values, table.lines, [*unused, *table.text_names], remarks)


def _names_without_a_header(source: Source, table: Table) -> tuple[list[str], list[str]]:
    """The names that the columns' number and order give them, and remarks on those."""
    count = len(table.places)
    for line in itertools.islice(source.lines(), table.lines[0] - 1):
        if _is_header(line):
            meanings = [meaning_of(name) for name in _cells(line)]
            plain = [each and each[1].factor == 1 and each[0] for each in meanings]
            if tuple(plain) != PLAIN[: len(plain)]:
                raise ValueError(
                    f"its header {show(line.strip())} names {counted(len(meanings), 'column')}, "
                    f"and its rows have {count}: name each column, a row's number too"
                )
    values = table.values(range(count)).real
    if count == len(TUM) and np.nanmedian(abs(np.linalg.norm(values[:, 4:], axis=1) - 1)) < 0.02:
        return list(TUM), ["it has no header, so its columns are taken in TUM's order"]
    if not 3 <= count <= len(PLAIN):
        raise ValueError(f"its route has {count} columns and no header: {HEADER}")
    remarks = [f"it has no header, so its columns are taken in the usual order{table.passed_over}"]
    if count > 3 and len(values) > 3 and np.all(np.diff(values[:, 0]) == 1):
        remarks.append("if its first column is a row's number, name the columns")
    return ["time", *PLAIN[1:count]], remarks


def _cells(line: str) -> list[str]:
    """Of a header, whose names may hold spaces if other marks part them."""
    cells = re.split(r"[,;\t|]", line.strip("#% \r\n"))
    return cells if len(cells) > 1 else cells[0].split()


def _is_header(line: str) -> bool:
    letters = {re.sub(r"\(.*|\[.*|[^a-z]", "", cell.lower()) for cell in _cells(line)}
    return any({f"{stem}x", f"{stem}y"} <= letters for stem in ("", "pos", "position", "t", "p"))


def _with_all_names(line: str) -> str:
    """A name that stands over several columns leaves empty cells at a header's end."""
    if (ending := re.search(r'(?:[,;\t](?:"")?)+(?=\s*$)', line)) and _is_header(line):
        names = (f"{mark}(unnamed)" for mark in ending[0].replace('"', ""))
        return line[: ending.start()] + "".join(names) + "\n"
    return line


def _with_points(line: str) -> str:
    """In its clocks, unless commas part its cells."""
    return _DECIMAL_COMMA.sub(".", line) if re.search(r'[;\t"]', line) else line


def _nanoseconds(stamp: re.Match[str]) -> str:
    """From 1970 for a date, and from midnight for a clock.

    If the year comes last, day and month could be either way round. Only the time of day matters
    to a route, so the day is then taken for the year's first.
    """
    hours = int(stamp["hour"])
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"] == "P")
    seconds = 3600 * hours + 60 * int(stamp["minute"]) + int(stamp["second"])
    if stamp["only_year"]:
        seconds += 86_400 * (date(2000 + int(stamp["only_year"]), 1, 1) - date(1970, 1, 1)).days
    elif stamp["year"]:
        try:
            day = date(*(int(stamp[name]) for name in ("year", "month", "day")))
        except ValueError:
            return stamp[0]  # which the table then reports as no number
        seconds += 86_400 * (day - date(1970, 1, 1)).days
        if stamp["sign"]:
            ahead = 3600 * int(stamp["zone"]) + 60 * int(stamp["zone_minutes"])
            seconds -= ahead if stamp["sign"] == "+" else -ahead
    part = stamp["part"] or ""
    return str(seconds * 10**9 + int(part[:9].ljust(9, "0")))
