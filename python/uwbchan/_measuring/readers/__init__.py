"""Reads measured responses, whatever recorded them. Each format has a `FormatReader`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._base.kinds import SAMP_RATE, Choice, Maybe, Text, show
from ..._files.documents import about, check_size
from ..measurement import Measurement
from . import arrays, decaranging, pulson, records, tables, touchstone
from .checks import MAX_TEXT_BYTES, Rate, Source, from_samples
from .layout import LAYOUTS, as_rows

MAX_BINARY_BYTES = 2_000_000_000
_LAYOUT = Maybe(Choice(LAYOUTS))


class FormatReader(Protocol):
    """Recognises and reads one format of measured responses."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Measurement: ...


_READERS: tuple[FormatReader, ...] = (arrays, touchstone, decaranging, pulson, records, tables)


def read_responses(
    path: str | os.PathLike[str] | ArrayLike,
    samp_rate: float | None = None,
    layout: str | None = None,
    variable: str | None = None,
    columns: str | None = None,
) -> Measurement:
    """Read a DecaRanging or PulsON log, a table, a file of arrays or JSON, or a Touchstone file.

    In place of a path, an array with a response in each row is taken as it is.
    The other arguments settle what a file leaves open; an error names the one that is needed.

    Args:
        samp_rate: Samples per second of the responses.
        layout: "rows" or "columns" (a response in each), "iq" (two columns make one),
            "antennas" (the longest of three or more axes is the delay), "pairs" or "halves" (of
            real and imaginary parts), or "spectra".
        variable: Which array of a .npz, .mat, HDF5 or JSON file holds them, such as "scans.cir",
            or which two hold their real and imaginary parts, such as "poll.i,poll.q".
        columns: Which columns of a table do, such as "CIR*", "16:1031" or "delay_ns=1,gain=3".
    """
    if not isinstance(path, (str, os.PathLike)):
        if variable or columns or samp_rate is None:
            raise ValueError("an array needs samp_rate, and has no variable or columns")
        return _of_array(
            path, SAMP_RATE.read("samp_rate", samp_rate), _LAYOUT.check("layout", layout)
        )
    source = Source(
        Path(path).expanduser(),
        Maybe(SAMP_RATE).read("samp_rate", samp_rate),
        _LAYOUT.check("layout", layout),
        variable,
        Text().check("columns", columns) or None,
    )
    check_size(source.path, MAX_BINARY_BYTES if arrays.recognises(source) else MAX_TEXT_BYTES)
    with about(source.path):
        reader = next(candidate for candidate in _READERS if candidate.recognises(source))
        if source.columns and reader is records:  # whose columns are named arrays
            source = replace(source, variable=source.columns, columns=None)
        if source.columns and reader is not tables:
            raise ValueError("it is no table: drop --columns")
        return replace(reader.read(source), name=str(source.path))


def _of_array(given: ArrayLike, samp_rate: float, layout: str | None) -> Measurement:
    try:
        values = np.array(given)
    except ValueError:  # rows of several lengths
        values = np.array(None)
    if (
        values.dtype.kind not in "iufc"
        or not values.size
        or not 0 < values.ndim <= (8 if layout else 2)
    ):
        raise ValueError(
            f"the responses are {show(given)}: give a file's name, or numbers with a row for each "
            "response, all equally long"
        )
    with about("the array"):
        rows, how = as_rows(values, layout) if layout else (np.atleast_2d(values), LAYOUTS["rows"])
        return from_samples(
            rows, Rate(samp_rate, "samp_rate"), f"an array, {how}", name="the array"
        )
