"""Find the noise floor, SNR, first path and delay statistics of each measured response.

FILE is a DecaRanging or PulsON log, or a .npy, .npz, .mat, HDF5, CSV, JSON or Touchstone file.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

from .._files.atomic import refuse_overwrite, writing
from .._files.export import check_ending, ray_arrays, write_responses
from .._measuring.detection import RULES
from .._measuring.replay import prepared, prepared_rays
from .._measuring.report import Analysis, analyse_in_full
from .._plots import check_picture, save
from .._plots.responses import analysis_figure
from .common import table
from .reading import add_reading, read

_HEADINGS = {
    "noise_floor_db": "noise dB",
    "snr_db": "SNR dB",
    "first_path_index": "first path",
    "radio_first_path_index": "radio's",
    "rms_delay_spread_ns": "τrms ns",
    "w90_ns": "W90 ns",
    "mean_excess_delay_ns": "mean delay ns",
    "np10db": "NP10dB",
    "np85": "NP85%",
}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="also draw the responses")
    parser.add_argument(
        "--save", type=Path, metavar="OUT",
        help="also write them aligned and cleared of noise, as a .npz, .mat or .csv file that "
        "serves as a model with no further option",
    )  # fmt: skip
    rules = "; ".join(f"{name}: {meaning}" for name, meaning in RULES.items())
    parser.add_argument("--first-path", choices=RULES, default="adaptive", help=rules)
    add_reading(parser)


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_picture(options.plot)
    if options.save:
        check_ending(options.save)
        refuse_overwrite(options.save, [options.file])
    analysis = analyse_in_full(read(options.file, options), options.first_path)
    if options.plot:
        save(analysis_figure(analysis), options.plot, [options.file])
    if options.save:
        with writing(options.save) as (file,):
            write_responses(file, check_ending(options.save), _arrays(analysis), {})
    print(json.dumps(analysis.report, indent=1) if options.json else _text(analysis.report))


def _arrays(analysis: Analysis) -> dict[str, Any]:
    measurement = analysis.measurement
    if measurement._rays is not None:
        return ray_arrays(list(prepared_rays(measurement, measurement._rays)))
    taps, lead = prepared(measurement, analysis.report["bandwidth"])
    rates = {"samp_rate": measurement.samp_rate, "center_freq": measurement.center_freq or 0.0}
    return {"taps": taps, "delay": lead, **rates}


def _text(report: dict[str, Any]) -> str:
    def cell(value: float | None) -> str:
        return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.1f}"

    names = [name for name in _HEADINGS if name in report["summary"]]
    rows = [["", *(_HEADINGS[name] for name in names)]]
    for number, response in enumerate(report["responses"]):
        rows.append([str(number), *(cell(response[name]) for name in names)])
    for figure in ("mean", "std"):
        rows.append([figure, *(cell(report["summary"][name][figure]) for name in names)])
    skipped = "".join(f"; skipped {reason}: {count}" for reason, count in report["skipped"].items())
    return (
        f"{table(rows)}\nRead as {report['read_as']}\n"
        f"{len(report['responses'])} responses at {report['samp_rate'] / 1e6:g} "
        f"MS/s, about {report['bandwidth'] / 1e6:.0f} MHz wide{skipped}"
    )
