"""Run a link over models, SNRs and seeds, and write a CSV file and a picture.

bpsk gives the bit error rate of impulse-radio BPSK with a RAKE receiver, against Eb/N0. ranging
gives the error of two-way ranging, against the SNR of one chip. Each seed is one response. After
an interruption, the same command goes on where it stopped.
"""

from __future__ import annotations

import argparse
import csv
import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._base.kinds import Maybe, Whole
from .._base.log import log
from .._channel.settings import SPECS
from .._experiments import links, summary
from .._experiments.journal import Row
from .._experiments.sweep import MAX_RUNS, sweep
from .._files.atomic import refuse_overwrite, write_bytes
from .._plots import save
from .._plots.sweeps import error_rate_figure, ranging_figure
from .common import BESIDE, add_jobs, add_settings, given_settings, picture_beside, progress, table

VERSION = 1
_SNRS = {"bpsk": ["0:14:2"], "ranging": ["-10", "10"]}
_MAX_SNRS = 1000
_DISTANCE = 5.0


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("link", choices=_SNRS)
    add("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    add("--plot", type=Path, metavar="PICTURE", help=f"the curves{BESIDE}")
    models = "default: lab-fs lab-us; awgn is no fading"
    add("--models", nargs="+", default=["lab-fs", "lab-us"], metavar="NAME", help=models)
    snrs = "values, or FIRST:LAST:STEP (default: 0:14:2 for bpsk, -10 10 for ranging)"
    add("--snr-db", nargs="+", dest="snrs", metavar="DB", help=snrs)
    add("--seeds", default="200", metavar="N", help="seeds from 0 on (default 200)")
    add("--bits", default="2000", metavar="N", help="bpsk: bits a seed (default 2000)")
    add("--fingers", metavar="N", help="bpsk: strongest taps that the RAKE combines (default all)")
    add_jobs(parser)
    names = ("samp_rate", "center_freq", "shadowing", "cluster_fading", "distance", "first_path_db")
    add_settings(parser, names)


def _read_snrs(texts: list[str]) -> list[float]:
    values: list[float] = []
    for text in texts:
        first, *rest = (SPECS["snr_db"].kind.read("--snr-db", part) for part in text.split(":"))
        last, step = (*rest, 1.0)[:2] if rest else (first, 1.0)
        if len(rest) > 2 or None in (first, last, step) or not 0 <= last - first < step * _MAX_SNRS:
            raise ValueError(
                f"--snr-db is {text}: give a number, or FIRST:LAST:STEP that rises in at most "
                f"{_MAX_SNRS} steps"
            )
        values += np.arange(first, last + step / 1e6, step).round(9).tolist()
    return values


def _csv(rows: list[Row]) -> bytes:
    text = io.StringIO()
    names = dict.fromkeys(["model", "snr_db", *rows[0], "format_version"])
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # A spreadsheet would run a file's name as a formula if it starts like one.
        model = f"./{row['model']}" if row["model"][0] in "=+-@\t\r" else row["model"]
        writer.writerow({**row, "model": model, "format_version": VERSION})
    return text.getvalue().encode()


def run(options: argparse.Namespace) -> None:
    refuse_overwrite(options.output, inputs := list(map(Path, options.models)))
    if options.output.suffix.lower() != ".csv":
        raise ValueError(f"the output is {options.output}: end it with .csv")
    picture = picture_beside(options.output, options.plot)
    snrs = _read_snrs(options.snrs or _SNRS[options.link])
    seeds, settings = Whole(1, MAX_RUNS).read("--seeds", options.seeds), given_settings(options)
    link: Any = links.ranging
    if options.link == "bpsk":
        bits = Whole(1, 10**10).read("--bits", options.bits)
        fingers = Maybe(Whole(1)).read("--fingers", options.fingers)
        link = partial(links.bpsk, bits=bits, fingers=fingers)
    else:
        settings.setdefault("distance", _DISTANCE)

    journal = options.output.with_name(f"{options.output.name}.resume")
    if journal.exists():
        log.warning("going on from %s", journal)
    with progress(len(options.models) * len(snrs) * seeds, " runs") as bar:
        how = {"jobs": options.jobs, "resume": journal, "progress": bar.update}
        rows = sweep(link, options.models, snrs, seeds, **how, **settings)

    is_bpsk = options.link == "bpsk"
    gathered = summary.error_rates(rows) if is_bpsk else summary.ranging_errors(rows)
    write_bytes(options.output, _csv(gathered if is_bpsk else rows))
    if picture:
        save(error_rate_figure(gathered) if is_bpsk else ranging_figure(rows), picture, inputs)
    journal.unlink()
    cells = [[f"{v:.3g}" if isinstance(v, float) else str(v) for v in r.values()] for r in gathered]
    print(table([list(gathered[0]), *cells]))
    print(f"Wrote {options.output}" + (f" and {picture}" if picture else ""))
