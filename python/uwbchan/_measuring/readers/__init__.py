"""One reader for measured responses, whatever recorded them."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from ..._base.kinds import SAMP_RATE, Choice, Maybe
from ..._files.documents import about, check_size, read_text
from ..measurement import LAYOUTS, Hints, Measurement
from . import arrays, decaranging, tables, touchstone

MAX_BINARY_BYTES = 2_000_000_000
MAX_TEXT_BYTES = 400_000_000


def read_responses(
    path: str | os.PathLike[str],
    samp_rate: float | None = None,
    layout: str | None = None,
    variable: str | None = None,
) -> Measurement:
    """Read a DecaRanging log, .npy, .npz, .mat, CSV or Touchstone file.

    The other arguments settle what a file leaves open; an error names the one that is needed.

    Args:
        samp_rate: Samples per second of the responses.
        layout: "rows" or "columns" (a response in each), or "iq" (two columns make one).
        variable: Which array of a .npz or .mat file holds them.
    """
    file = Path(path).expanduser()
    hints = Hints(
        Maybe(SAMP_RATE).read("samp_rate", samp_rate),
        Maybe(Choice(LAYOUTS)).check("layout", layout),
        variable,
    )
    ending = file.suffix.lower()
    binary = ending in arrays.ENDINGS
    check_size(file, MAX_BINARY_BYTES if binary else MAX_TEXT_BYTES)
    with about(file):
        if binary:
            measurement = arrays.read(file, hints)
        else:
            text = read_text(file, MAX_TEXT_BYTES)
            if touchstone.ENDING.fullmatch(ending):
                measurement = touchstone.read(text, ending)
            elif decaranging.recognises(text):
                measurement = decaranging.read(text)
            else:
                measurement = tables.read(text, hints)
        hints.agree_with(measurement)
    return replace(measurement, name=str(file))
