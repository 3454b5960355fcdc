"""The header and the numbers of a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator

import numpy as np

from .._kinds import show
from .._rays import Array
from .measurement import check_count

_LOOKS = 200
_ROWS_AT_A_TIME = 20_000
_GROUPED = re.compile(r"(?<=\d)['’ \N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))")

Row = tuple[int, list[str]]


def _number(cell: str, decimal: str) -> complex:
    text = _GROUPED.sub("", cell.replace("\N{MINUS SIGN}", "-")).strip("'").removeprefix("=")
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
    return all(_is_number(cell.strip()) for cell in cells[:20] if cell.strip())


def _delimiter(lines: list[str]) -> str | None:
    """The first mark that makes rows into several numbers. None stands for white space."""
    for delimiter in ("\t", ";", "|", None, ","):
        rows = [cells for _, cells in itertools.islice(_rows(lines, delimiter), _LOOKS)]
        data = [cells for cells in rows if _is_data(cells) and len(cells) > 1]
        if data and len(data) >= sum(map(_is_data, rows)) / 2:
            # `0,5` under a one-word heading is one number with a decimal comma.
            above = rows[rows.index(data[0]) - 1]
            lone = len(above) == 1 and len(above[0].split()) == 1 and not _is_data(above)
            halves = all(len(cells) == 2 and cells[1][:1].isdigit() for cells in data)
            whole = not any("." in cell for cells in data for cell in cells)
            return ";" if delimiter == "," and lone and halves and whole else delimiter
    return ";"  # one column


def read_table(text: str) -> tuple[list[str], Array]:
    """The column names, if there are any, and the numbers. Titles and comments are passed over."""
    if "\0" in text[:4096]:
        raise ValueError("it is not text: name a NumPy or MATLAB file .npy, .npz or .mat")
    lines = text.split("\n")
    try:
        delimiter = _delimiter(lines)
        rows = _rows(lines, delimiter)
        above: list[list[str]] = []
        for first in itertools.islice(rows, _LOOKS):
            if _is_data(first[1]):
                break
            above.append([cell.strip() for cell in first[1]])
        else:
            raise ValueError("it holds no table of numbers, and is no other kind of response file")
        width = len(first[1])
        header = next((cells for cells in reversed(above) if len(cells) == width), [])
        data = (
            row
            for row in itertools.chain([first], rows)
            if not row[1][0].lstrip().startswith(("#", "%")) and row[1] != header
        )
        blocks, decimal = [], None
        while block := list(itertools.islice(data, _ROWS_AT_A_TIME)):
            decimal = decimal or _decimal_mark(block)
            blocks.append(_numbers(block, first[1], decimal))
            check_count(len(blocks) * blocks[0].size)
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): save it again as CSV") from None
    used = [bool(cell.strip()) for cell in first[1]]
    return list(itertools.compress(header, used)), np.concatenate(blocks)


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


def _numbers(block: list[Row], first: list[str], decimal: str) -> Array:
    """The columns that the first row fills."""
    used = [bool(cell.strip()) for cell in first]
    for number, cells in block:
        if len(cells) != len(first):
            raise ValueError(
                f"line {number} has {len(cells)} values where the first row has {len(first)}: "
                "complete or remove it"
            )
    table = [cells if all(used) else list(itertools.compress(cells, used)) for _, cells in block]
    try:
        if decimal == ".":
            return np.array(table, float)
    except ValueError:
        pass
    values = np.empty((len(table), sum(used)), complex)
    for row, ((number, _), cells) in enumerate(zip(block, table, strict=True)):
        for column, cell in enumerate(cells):
            try:
                values[row, column] = _number(cell.strip(), decimal)
            except ValueError:
                raise ValueError(
                    f"line {number} has {show(cell)}, which is not a number with {decimal!r} for "
                    "decimals like the others: correct it"
                ) from None
    return values if values.imag.any() else values.real
