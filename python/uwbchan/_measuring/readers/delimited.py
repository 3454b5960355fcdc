"""The header and the numbers of a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import bisect
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..._base.kinds import show
from ..._base.rays import Array
from .checks import check_count
from .names import role_of

_LOOKS = 200
_ROWS_AT_A_TIME = 20_000
_GROUPED = re.compile(r"(?<=\d)['’ \N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """The columns that hold numbers. `places` are their numbers in the file, from 1."""

    names: list[str]  # none, without a header
    places: list[int]
    _values: Array
    _faults: dict[int, str]

    def __len__(self) -> int:
        return len(self._values)

    def values(self, columns: Sequence[int]) -> Array:
        """A cell that is no number is an error only in a column that is asked for."""
        for column in self._faults.keys() & set(columns):
            raise ValueError(self._faults[column])
        values = self._values[:, columns]
        return values if np.iscomplexobj(values) and values.imag.any() else values.real

    def column(self, column: int) -> Array:
        return self.values([column])[:, 0]

    def picked(self, columns: list[int], names: list[str]) -> Table:
        return Table(names, [self.places[n] for n in columns], self.values(columns), {})


def _number(cell: str, decimal: str) -> complex:
    text = _GROUPED.sub("", cell.replace("\N{MINUS SIGN}", "-")).strip("'").removeprefix("=")
    if text.startswith("(") and not text.lower().endswith(("i)", "j)")):
        raise ValueError(cell)  # an accountant's minus, which Python would read as plus
    grouping = "." if decimal == "," else ","
    if grouping in text:
        if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", text):
            raise ValueError(cell)
        text = text.replace(grouping, "")
    text = re.sub(r"\s*([-+])\s*", r"\1", text.replace(decimal, "."))
    return complex(re.sub(r"\*?[iIJ](?=\)?$)", "j", text))


def _is_number(cell: str) -> bool:
    for decimal in ".,":
        try:
            _number(cell, decimal)
        except ValueError:
            continue
        return cell.lower() not in ("i", "j")  # a heading, beside q
    return False


def _rows(lines: list[str], delimiter: str | None) -> Iterator[Row]:
    """The numbered lines that hold anything, as cells, without empty ones at the end."""
    if delimiter is None:
        split = ((number, line.split()) for number, line in enumerate(lines, 1))
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        split = ((reader.line_num, cells) for cells in reader)
    for number, cells in split:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield number, cells


def _is_data(cells: list[str]) -> bool:
    """Whether half of the row is numbers. One bad cell must not make it pass for a title."""
    filled = [cell.strip() for cell in cells[:: len(cells) // 20 + 1] if cell.strip()]
    return 2 * sum(map(_is_number, filled)) >= len(filled) and not _is_comment(cells)


def _fills(cells: list[str], width: int) -> bool:
    """Whether a row is wide enough for the table, or has nothing in it that a title would."""
    nearly = len(cells) >= max(0.9 * width, 10)
    return nearly or len(cells) >= width or (len(cells) > 1 and all(map(_is_number, cells)))


def _is_comment(cells: list[str]) -> bool:
    start = cells[0].lstrip()
    if len(cells) < 3 and re.match(r"(BEGIN|END)\b", start):  # round an analyser's block of data
        return True
    return start.startswith(("#", "%", "!")) and not re.match(
        r"#[A-Z/0]{3,}[!?]?$", start
    )  # #DIV/0!


def _delimiter(lines: list[str]) -> str | None:
    """The first mark that makes most rows into several numbers. None stands for white space."""
    for delimiter in ("\t", ";", "|", None, ","):
        rows = [cells for _, cells in itertools.islice(_rows(lines, delimiter), _LOOKS)]
        rows = [cells for cells in rows if not _is_comment(cells)]
        data = [cells for cells in rows if len(cells) > 1 and _is_data(cells)]
        if not data or (rows[-1] not in data and len(data) < len(rows) / 2):
            continue
        if delimiter is None and any(re.search(r",$|[ij.]\d*\)?,", cell) for cell in data[-1]):
            continue
        # `0,5` under a one-word heading is one number with a decimal comma.
        above = rows[rows.index(data[0]) - 1]
        lone = len(above) == 1 and len(above[0].split()) == 1 and not _is_data(above)
        halves = all(len(cells) == 2 and cells[1][:1].isdigit() for cells in data)
        whole = not any("." in cell for cells in data for cell in cells)
        return ";" if delimiter == "," and lone and halves and whole else delimiter
    return ";"  # one column


def read_table(text: str) -> Table:
    """Titles, comments and columns of text are left."""
    if "\0" in text[:4096]:
        raise ValueError("it is not text: name a NumPy or MATLAB file .npy, .npz or .mat")
    lines = text.split("\n")
    try:
        rows = _rows(lines, _delimiter(lines))
        start = _from_header(list(itertools.islice(rows, _LOOKS)))
        numbered = next(([own] for _, own in start[:-1] if _counts_up(own)), [])
        if numbered:
            start = start[[own for _, own in start].index(numbered[0]) + 1 :]
        sample = [cells for _, cells in start if _is_data(cells)]
        if not sample:
            raise ValueError("it holds no table of numbers, and is no other kind of response file")
        used = [
            column
            for column, cells in enumerate(itertools.zip_longest(*sample[-9:], fillvalue=""))
            if any(_is_number(cell.strip()) for cell in cells)
        ]
        width = max(used, default=0) + 1
        first = next(n for n, (_, own) in enumerate(start) if _is_data(own) and _fills(own, width))
        above = (cells[cells[0] in ("#", "%") :] for _, cells in start[:first])
        headings = [cells for cells in (*numbered, *above) if len(cells) >= width]
        data = (
            row
            for row in itertools.chain(start[first:], rows)
            if not _is_comment(row[1]) and row[1] not in headings
        )
        blocks, decimal, faults = [], None, dict[int, str]()
        while block := list(itertools.islice(data, _ROWS_AT_A_TIME)):
            block = [_pick(row, used or [0], faults) for row in block]
            decimal = decimal or _decimal_mark(block)
            blocks.append(_numbers(block, decimal, faults))
            check_count(len(blocks) * blocks[0].size)
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): save it again as CSV") from None
    return Table(
        _names(headings, used), [n + 1 for n in used or [0]], np.concatenate(blocks), faults
    )


def _counts_up(cells: list[str]) -> bool:
    """Whether a row is a header whose taps are named 0, 1, 2, ..., as pandas writes them."""
    words = [cell.strip() for cell in cells]
    for first in (0, 1):
        if str(first) in words[:200]:
            at = words.index(str(first))
            counts = words[at : at + 16] == [str(n) for n in range(first, first + 16)]
            if counts and not any(map(_is_number, words[:at])):
                return True
    return False


def _from_header(start: list[Row]) -> list[Row]:
    """Without the lines above a known header, which may hold numbers too, as `Run,3` does."""
    for number, (_, cells) in enumerate(start[:-1]):
        if _known_names(cells) >= 2 and not _is_data(cells):
            # Unless this is a repeat of a header, or a remark, in the middle of the numbers.
            earlier = (own for _, own in start[:number])
            if not any(len(own) >= len(cells) and all(map(_is_number, own)) for own in earlier):
                return start[number:]
    return start


def _known_names(cells: list[str]) -> int:
    return sum(bool(role_of(cell)[0]) for cell in cells[:50])


def _names(headings: list[list[str]], used: list[int]) -> list[str]:
    """The heading with the most known names, with the line of units under it if there is one."""
    known = list(map(_known_names, headings))
    names, *below = headings[-1 - int(np.argmax(known[::-1] or [0])) :] or [[]]
    for column, name in enumerate(names):
        needed = role_of(name)[0] in ("delay", "frequency", "real", "imag", "gain", "phase")
        if needed and column not in used and len(used) < 16:  # beside many taps, it is a remark
            raise ValueError(f"its column {show(name)} holds no numbers: fill it or remove it")
    if not names:
        return []
    return [
        f"{names[n]} {below[0][n]}"
        if below and role_of(f"{names[n]} {below[0][n]}")[0]
        else names[n]
        for n in used
    ]


def _pick(row: Row, used: list[int], faults: dict[int, str]) -> Row:
    number, cells = row
    if len(cells) <= used[-1]:
        fault = (
            f"line {number} has {len(cells)} values where the others have {used[-1] + 1}: "
            "complete or remove it"
        )
        for column in range(bisect.bisect_left(used, len(cells)), len(used)):
            faults.setdefault(column, fault)
        cells = cells + ["nan"] * (used[-1] + 1 - len(cells))
    return number, cells if len(cells) == len(used) else [cells[column] for column in used]


def _decimal_mark(block: list[Row]) -> str:
    text = "\n".join("\n".join(cells) for _, cells in block)
    # A mark cannot be one between thousands if it follows a lone 0, or lacks three digits after.
    certain = (re.search(rf"\d\{mark}(?!\d{{3}}(?![\deE]))\d|\b0\{mark}\d", text) for mark in ".,")
    point, comma = map(bool, certain)
    if "," in text and not (point or comma):
        raise ValueError(
            "its commas could mark decimals or thousands: save it without thousands separators, "
            "and with points for decimals"
        )
    return "," if comma and not point else "."


def _numbers(block: list[Row], decimal: str, faults: dict[int, str]) -> Array:
    if decimal == ".":
        with suppress(ValueError):
            return np.array([cells for _, cells in block], float)
    values = np.empty((len(block), len(block[0][1])), complex)
    for row, (number, cells) in enumerate(block):
        for column, cell in enumerate(cells):
            try:
                values[row, column] = _number(cell.strip(), decimal)
            except ValueError:
                values[row, column] = np.nan
                faults.setdefault(
                    column,
                    f"line {number} has {show(cell)}, which is not a number with {decimal!r} for "
                    "decimals like the others: correct it",
                )
    return values if values.imag.any() else values.real
