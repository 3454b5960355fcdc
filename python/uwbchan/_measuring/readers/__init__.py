"""Reads measured responses, whatever recorded them. Each format is a module that is a `Reader`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from ..._base.kinds import SAMP_RATE, Choice, Maybe, Text
from ..._files.documents import about, check_size
from ..measurement import Measurement
from . import arrays, decaranging, pulson, tables, touchstone
from .checks import MAX_TEXT_BYTES, Source
from .layout import LAYOUTS

MAX_BINARY_BYTES = 2_000_000_000


class Reader(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Measurement: ...


_READERS: tuple[Reader, ...] = (arrays, touchstone, decaranging, pulson, tables)


def read_responses(
    path: str | os.PathLike[str],
    samp_rate: float | None = None,
    layout: str | None = None,
    variable: str | None = None,
    columns: str | None = None,
) -> Measurement:
    """Read a DecaRanging or PulsON log, or a .npy, .npz, .mat, HDF5, CSV or Touchstone file.

    The other arguments settle what a file leaves open; an error names the one that is needed.

    Args:
        samp_rate: Samples per second of the responses.
        layout: "rows" or "columns" (a response in each), "iq" (two columns make one), or
            "antennas" (the longest of three or more axes is the delay).
        variable: Which array of a .npz, .mat or HDF5 file holds them, such as "scans.cir".
        columns: Which columns of a table do, such as "CIR*", "16:1031" or "delay_ns=1,gain=3".
    """
    source = Source(
        Path(path).expanduser(),
        Maybe(SAMP_RATE).read("samp_rate", samp_rate),
        Maybe(Choice(LAYOUTS)).check("layout", layout),
        variable,
        Text().check("columns", columns) or None,
    )
    check_size(source.path, MAX_BINARY_BYTES if arrays.recognises(source) else MAX_TEXT_BYTES)
    with about(source.path):
        reader = next(own for own in _READERS if own.recognises(source))
        if source.columns and reader is not tables:
            raise ValueError("it is no table: drop --columns")
        return replace(reader.read(source), name=str(source.path))
