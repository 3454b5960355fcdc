"""Estimate the parameters of the paper's model from measured responses, and write a model file.

Parameters that the data cannot support are named, and come from one of the paper's rooms.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from .._files.atomic import refuse_overwrite, writing
from .._measuring.fitting import PACED, ROUNDS, Fit, fit_with_progress
from .._measuring.measurement import reading_of
from .._plots import save
from .._plots.responses import fit_figure
from .._settings.model_file import model_text
from .._settings.resolve import MODEL_ENDINGS
from .common import BESIDE, picture_beside, progress, table
from .reading import add_reading, read


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL.yaml")
    parser.add_argument(
        "--plot", type=Path, metavar="PICTURE", help=f"measured against refitted{BESIDE}"
    )
    add_reading(parser)


def _remarks(fit: Fit) -> dict[str, str]:
    remarks = dict.fromkeys(fit.parameters, "fitted")
    remarks.update({name: f"fitted, ±{error:.0%}" for name, error in fit.uncertainty.items()})
    for name, reason in fit.unsupported.items():
        scaled = ", scaled to the delay spread" if name in PACED else ""
        remarks[name] = f"NOT SUPPORTED ({reason}): from {fit.base}{scaled}"
    return remarks


def run(options: argparse.Namespace) -> None:
    refuse_overwrite(options.output, options.files)
    if options.output.suffix.lower() not in MODEL_ENDINGS:
        raise ValueError(f"{options.output} would not be taken for a model file: end it with .yaml")
    picture = picture_beside(options.output, options.plot)
    measurements = [read(path, options) for path in options.files]
    print(*map(reading_of, measurements), sep="\n", flush=True)
    with writing(options.output) as (file,):
        with progress(ROUNDS, " rounds") as bar:
            fit = fit_with_progress(measurements, bar.update)
        remarks = _remarks(fit)
        file.write(model_text(fit.model, fit.base, remarks).encode())
    if picture:
        save(fit_figure(fit), picture, options.files)

    rows = [[name, f"{value:.3g}", remarks[name]] for name, value in fit.parameters.items()]
    print(f"{fit.model.title}, {fit.distinct} of them distinct", table(rows, left=3), sep="\n")
    rows = [["mean (std), as the sounder sees it", "τrms ns", "W90 ns"]]
    for label, figures in fit.statistics.items():
        rows.append([label, *("{:.1f} ({:.1f})".format(*pair) for pair in figures.values())])
    print(
        "",
        table(rows),
        f"Wrote {options.output}" + (f" and {picture}" if picture else ""),
        sep="\n",
    )
