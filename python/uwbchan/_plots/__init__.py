"""Pictures, drawn with Matplotlib and no window."""

from __future__ import annotations

import io
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._base.optional import need
from .._base.rays import Array
from .._files.atomic import check_folder, writing

_ENDINGS = (".png", ".pdf", ".svg")


def check_picture(path: Path) -> None:
    """Fail now, before the work that the picture would show."""
    if path.suffix.lower() not in _ENDINGS:
        raise ValueError(f"{path} names no kind of picture: end it with .png, .pdf or .svg")
    check_folder(path)
    need("matplotlib.figure")


def new_figure(rows: int, columns: int) -> tuple[Any, list[Any]]:
    figure = need("matplotlib.figure").Figure((6.4 * columns, 4.0 * rows), constrained_layout=True)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
    # A notebook shows a figure that pyplot did not make only if it has this.
    figure._repr_png_ = partial(_png, figure)
    return figure, axes


def _png(figure: Any) -> bytes:
    with io.BytesIO() as file:
        figure.savefig(file, format="png", dpi=100)
        return file.getvalue()


def save(figure: Any, path: Path, inputs: Iterable[Path] = ()) -> None:
    check_picture(path)
    with writing(path, inputs=inputs) as (file,):
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics, and without what no font draws."""
    return "".join(letter if letter.isprintable() else " " for letter in text).replace("$", r"\$")


def decibels(power: Array) -> Array:
    return 10 * np.log10(np.maximum(power, 1e-30))
