"""The header and the numbers of a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import array
import bisect
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._base.kinds import show
from ..._base.rays import Array
from .checks import AS_AN_ARRAY, Source, check_count
from .names import role_of

_LOOKS = 200
_CELLS_AT_A_TIME = 60_000
_HEX = re.compile(r"(0x)?[0-9a-f]{2,8}", re.IGNORECASE)
_WITH_A_UNIT = re.compile(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*([pnuµμm]?[sV]|[kMG]?Hz|dBm?|deg|°)\s*")
_NEEDED = ("delay", "frequency", "real", "imag", "gain", "phase")
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none"}
_GROUPED = re.compile(r"(?<=\d)['’ \N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """The columns that hold numbers. `places` are their numbers in the file, from 1."""

    names: list[str]  # none, without a header
    places: list[int]
    _values: Array
    _faults: dict[int, str]
    passed_over: str = ""  # the text of the file that is no part of it, in words
    _splits: dict[int, str] = field(default_factory=dict)  # text just before these columns
    lines: Sequence[int] = ()  # each row's number in the file
    names_with_units: Sequence[str] = ()  # from a line under the names, whatever the names mean
    text_names: Sequence[str] = ()  # of the columns that hold no numbers

    def __len__(self) -> int:
        return len(self._values)

    def values(self, columns: Sequence[int]) -> Array:
        """A cell that is no number is an error only in a column that is asked for."""
        for column in self._faults.keys() & set(columns):
            raise ValueError(self._faults[column])
        for column in (n for n in self._splits if n in columns and n - 1 in columns):
            raise ValueError(self._splits[column])
        run = len(columns) > 0 and list(columns) == list(range(columns[0], columns[-1] + 1))
        values = self._values[:, slice(columns[0], columns[-1] + 1) if run else columns]
        return values if np.iscomplexobj(values) and values.imag.any() else values.real

    def column(self, column: int) -> Array:
        return self.values([column])[:, 0]

    def picked(self, columns: list[int], names: list[str]) -> Table:
        return Table(
            names, [self.places[n] for n in columns], self.values(columns), {}, self.passed_over
        )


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


def _rows(lines: Iterable[str], delimiter: str | None) -> Iterator[Row]:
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


def _refuse_other_kinds(start: str) -> None:
    if start.startswith("PK\3\4") or start[2:3] == "\x11":
        raise ValueError("it is a spreadsheet or an archive: save the sheet as CSV, or unpack it")
    if "\0" in start[:4096]:
        raise ValueError(
            f"it is not text: name a NumPy or MATLAB file .npy, .npz or .mat, {AS_AN_ARRAY}"
        )
    words = re.findall(r"[^\s,;:]+", start)[-2000:-1]
    in_hex = [word for word in words if _HEX.fullmatch(word)]
    lettered = sum(not _is_number(word) for word in in_hex)
    if len(in_hex) > max(0.8 * len(words), 30) and lettered > 0.1 * len(in_hex):
        raise ValueError(
            "it is hex, whose word size and byte order only you know: load it yourself, and give "
            "the array to uwbchan.read_responses(array, samp_rate)"
        )


class _TableStart(NamedTuple):
    """What the start of a file shows.

    Attributes:
        first_rows: The rows of the table among those that were looked at.
        headings: The lines of names above them.
        used, words: The columns of numbers and of text, from 0.
        sample: A row of the table.
    """

    first_rows: list[Row]
    headings: list[list[str]]
    used: list[int]
    words: list[int]
    sample: list[str]


def read_table(source: Source, with_gaps: bool = False) -> Table:
    """Titles, comments and columns of text are left, and counted.

    `with_gaps`, a cell that is empty, missing or N/A is NaN, and no fault.
    """
    _refuse_other_kinds(source.start)
    lines = source.lines()
    try:
        first_lines = list(
            itertools.islice(lines, 5 * _LOOKS if source.start.count("\n") > 50 else 50)
        )
        rows = _rows(itertools.chain(first_lines, lines), _delimiter(first_lines))
        start = list(itertools.islice(rows, min(_LOOKS, len(first_lines))))
        header = _find_header(start, first_lines, with_gaps)
        _refuse_units(_needed_words(header))
        rows = itertools.chain(header.first_rows, rows)
        values, faults, line_numbers = _parse(rows, header, with_gaps)
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): save it again as CSV") from None
    names, with_units = _names(header.headings, header.used)
    places, passed_over = [n + 1 for n in header.used or [0]], _passed_over(header, first_lines)
    last_heading = enumerate(header.headings[-1] if header.headings else [])
    text_names = [name for n, name in last_heading if n not in header.used and name.strip()]
    return Table(
        names,
        places,
        values,
        faults,
        passed_over,
        _splits(header),
        line_numbers,
        with_units,
        text_names,
    )


def _find_header(start: list[Row], first_lines: list[str], with_gaps: bool) -> _TableStart:
    start = _from_header(start)
    headings = []
    if (
        numbered := next((n for n, row in enumerate(start[:-1]) if _counts_up(row[1])), None)
    ) is not None:
        headings, start = [start[numbered][1]], start[numbered + 1 :]
    samples = [cells for _, cells in start if _is_data(cells)]
    if not samples:
        _refuse_units(cell for line in first_lines[-3:] for cell in re.split("[,;\t]", line))
        raise ValueError(
            f"it holds no table of numbers: check that it is the right file, {AS_AN_ARRAY}"
        )
    if with_gaps:
        samples.sort(key=lambda cells: sum(map(_is_number, cells)))
    columns = itertools.zip_longest(*samples[-9:], fillvalue="")
    used = [n for n, cells in enumerate(columns) if any(_is_number(cell.strip()) for cell in cells)]
    width = max(used, default=0) + 1
    first = next(
        n for n, (_, cells) in enumerate(start) if _is_data(cells) and _fills(cells, width)
    )
    headings += [cells[cells[0] in ("#", "%") :] for _, cells in start[:first]]
    words = [n for n, cell in enumerate(samples[-1]) if n not in used and cell.strip()]
    wide_enough = [cells for cells in headings if len(cells) >= width]
    return _TableStart(start[first:], wide_enough, used, words, samples[-1])


def _needed_words(header: _TableStart) -> list[str]:
    """A row's cells of text in columns whose names call for numbers."""
    names = header.headings[-1] if header.headings and len(header.used) < 16 else []
    return [
        header.sample[n] for n in header.words if n < len(names) and role_of(names[n])[0] in _NEEDED
    ]


def _parse(
    rows: Iterator[Row], header: _TableStart, with_gaps: bool
) -> tuple[Array, dict[int, str], Sequence[int]]:
    """The values, the first fault of each column, and each row's line in the file."""
    used, faults = header.used or [0], dict[int, str]()
    data = (row for row in rows if not _is_comment(row[1]) and row[1] not in header.headings)
    blocks, decimal, line_numbers = [], None, array.array("q")
    while block := list(itertools.islice(data, _CELLS_AT_A_TIME // (used[-1] + 1) + 1)):
        if with_gaps:
            block = [(number, _filled(cells, used[-1] + 1)) for number, cells in block]
        block = [_pick(row, used, faults) for row in block]
        decimal = decimal or _decimal_mark(block)
        blocks.append(_numbers(block, decimal, faults))
        line_numbers.extend(number for number, _ in block)
        check_count(len(blocks) * blocks[0].size)
    return np.concatenate(blocks), faults, line_numbers


def _splits(header: _TableStart) -> dict[int, str]:
    """Text among unnamed numbers. It shifts a column only if those on both sides are asked for."""
    used = header.used
    return {
        bisect.bisect(used, n): f"its column {n + 1} has {show(header.sample[n])} among numbers: "
        "correct it, or pick the taps with --columns"
        for n in header.words
        if not header.headings and used[:1] < [n] < used[-1:]
    }


def _passed_over(header: _TableStart, first_lines: list[str]) -> str:
    titles = first_lines[: header.first_rows[0][0] - 1 - bool(header.headings)]
    left = {
        "column of text": len(header.words),
        "line above": sum(bool(title.strip(",;\t \n")) for title in titles),
    }
    return "".join(
        f", passing over {count} {what.replace(' ', 's ' if count > 1 else ' ', 1)}"
        for what, count in left.items()
        if count
    )


def _refuse_units(cells: Iterable[str]) -> None:
    for cell in filter(_WITH_A_UNIT.fullmatch, cells):
        raise ValueError(
            f"its cells have units, as in {show(cell.strip())}: leave the bare numbers there, and "
            "put the unit in the header, as in delay_ns"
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
            earlier = (row_cells for _, row_cells in start[:number])
            if not any(
                len(row_cells) >= len(cells) and all(map(_is_number, row_cells))
                for row_cells in earlier
            ):
                return start[number:]
    return start


def _known_names(cells: list[str]) -> int:
    return sum(bool(role_of(cell)[0]) for cell in cells[:50])


def _names(headings: list[list[str]], used: list[int]) -> tuple[list[str], list[str]]:
    """The heading with the most known names, and the same with any line of units under it.

    The first has a unit only where the result is a known name.
    """
    known = list(map(_known_names, headings))
    names, *below = headings[-1 - int(np.argmax(known[::-1] or [0])) :] or [[]]
    for column, name in enumerate(names):
        needed = role_of(name)[0] in _NEEDED
        if needed and column not in used and len(used) < 16:  # beside many taps, it is a remark
            raise ValueError(f"its column {show(name)} holds no numbers: fill it or remove it")
    if not names:
        return [], []
    with_units = [f"{names[n]} {below[0][n]}" if below else names[n] for n in used]
    pairs = zip(used, with_units, strict=True)
    return [joined if role_of(joined)[0] else names[n] for n, joined in pairs], with_units


def _filled(cells: list[str], width: int) -> list[str]:
    filled = ["nan" if cell.strip().lower() in _NO_VALUE else cell for cell in cells]
    return filled + ["nan"] * (width - len(cells))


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
