"""Run a link over models, SNRs, distances and seeds, and write a CSV file and a picture.

bpsk gives the bit error rate of impulse-radio BPSK with a RAKE receiver, against Eb/N0, and ranging
the error of two-way ranging with a PN sequence. With real 802.15.4z frames and clocks, frames gives
the frame error rate, and ss-twr and ds-twr the error of single- and double-sided ranging. Their SNR
is that of one pulse. With --tx-power-dbm and --noise-figure-db the distance gives the SNR, and
frames also prints the level and the margin. Each seed is one response. After an
interruption, the same command goes on where it stopped.
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import hrp
from .._base.kinds import Maybe, Whole
from .._base.log import log, muted
from .._experiments import frames, links, summary
from .._experiments.journal import Row
from .._experiments.sweep import MAX_RUNS, sweep
from .._files.atomic import refuse_overwrite, write_bytes
from .._files.documents import csv_bytes, looks_like_a_formula
from .._link.geometry import BODY
from .._plots import save
from .._plots.sweeps import error_rate_figure, ranging_figure
from .._ranging.ranging import check_channel, reply_times, usual_config
from .._room.node import CLOCK_PPM
from .._settings.resolve import resolve
from .._settings.settings import Settings
from .._settings.specs import INTERFERER_SETTINGS, SPECS
from ..hrp._phy.config import usual_rate
from ..hrp._rx.model import receiver_model
from .common import (
    BESIDE,
    add_jobs,
    add_settings,
    flag_of,
    given_settings,
    picture_beside,
    progress,
    table,
)
from .frames import add_config, given_config

VERSION, VERSION_BY_DISTANCE = 1, 2
_SNRS = {
    "bpsk": ["0:14:2"],
    "ranging": ["-10", "10"],
    "frames": ["-8:12:2"],
    "ss-twr": ["0", "20"],
    "ds-twr": ["0", "20"],
}
_MAX_STEPS = 1000
_DISTANCE = 5.0
_BUDGET = ("tx_power_dbm", "noise_figure_db")
_SETTINGS = (
    *("samp_rate", "center_freq", "shadowing", "cluster_fading", "first_path_db", "room_volume"),
    *("path_loss", "path_loss_exponent", *_BUDGET, *BODY, *INTERFERER_SETTINGS),
)


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("link", choices=_SNRS)
    add("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    add("--plot", type=Path, metavar="PICTURE", help=f"the curves{BESIDE}")
    models = "default: lab-fs lab-us; awgn is no fading"
    add("--models", nargs="+", default=["lab-fs", "lab-us"], metavar="NAME", help=models)
    snrs = "values, or FIRST:LAST:STEP (default: a range that suits the link)"
    add("--snr-db", nargs="+", dest="snrs", metavar="DB", help=snrs)
    metres = f"values, or FIRST:LAST:STEP (default {_DISTANCE:g}, and none for bpsk)"
    add("--distance", nargs="+", dest="distances", metavar="M", help=metres)
    add("--seeds", default="200", metavar="N", help="seeds from 0 on (default 200)")
    add("--bits", default="2000", metavar="N", help="bpsk: bits a seed (default 2000)")
    add("--fingers", metavar="N", help="bpsk: strongest taps that the RAKE combines (default all)")
    add("--frames", default="2", metavar="N", help="frames: how many a seed (default 2)")
    add("--length", default="20", metavar="N", help="bytes in a frame's PSDU (default 20)")
    clocks = "of the radio that begins, and of the other (default 20 -20)"
    add("--clock-ppm", nargs=2, default=["20", "-20"], metavar="PPM", help=clocks)
    add("--reply-s", default="1e-3", metavar="S", help="twr: the time to a reply (default 1e-3)")
    add("--correct", action="store_true", help="ss-twr: for the clock offset that was measured")
    add_jobs(parser)
    add_settings(parser, _SETTINGS, samp_rate="499.2M, and 998.4M with frames")
    add_config(parser)


def _read_values(name: str, texts: list[str]) -> list[float]:
    """One setting's values, each text a number or FIRST:LAST:STEP."""
    values: list[float] = []
    flag = flag_of(name)
    for text in texts:
        first, *rest = (SPECS[name].kind.read(flag, part) for part in text.split(":"))
        if first is None and texts == [text] and name == "distance" and not rest:
            return []
        last, step = (*rest, 1.0)[:2] if rest else (first, 1.0)
        is_whole = len(rest) <= 2 and None not in (first, last, step)
        if not (is_whole and 0 <= last - first < step * _MAX_STEPS):
            raise ValueError(
                f"{flag} is {text}: give a number, or FIRST:LAST:STEP that rises in at most "
                f"{_MAX_STEPS} steps"
            )
        values += np.arange(first, last + step / 1e6, step).round(9).tolist()
    return values


def _snrs(options: argparse.Namespace, settings: dict[str, Any]) -> list[float] | None:
    """None where the power, the distance and the noise figure give the SNR."""
    has_power, has_figure = (settings.get(key) is not None for key in _BUDGET)
    if has_power != has_figure or (has_power and options.snrs):
        raise ValueError("give --tx-power-dbm and --noise-figure-db together, in place of --snr-db")
    if has_power:
        return None
    if settings.get("path_loss"):
        log.warning(
            "--snr-db holds at the receiver, so the path loss costs nothing: to see how far a link "
            "reaches, give --tx-power-dbm and --noise-figure-db"
        )
    return _read_values("snr_db", options.snrs or _SNRS[options.link])


def _cell(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _csv(rows: list[Row]) -> bytes:
    by_distance = "distance" in rows[0]
    first = ["model", "snr_db", "distance"] if by_distance else ["model", "snr_db"]
    names = dict.fromkeys([*first, *rows[0], "format_version"])
    version = VERSION_BY_DISTANCE if by_distance else VERSION
    safe = []
    for row in rows:
        model = f"./{row['model']}" if looks_like_a_formula(row["model"]) else row["model"]
        safe.append({**row, "model": model, "format_version": version})
    return csv_bytes(names, safe)


def _link(options: argparse.Namespace, settings: dict[str, Any]) -> Any:
    """The link that the options name. Adds that link's defaults to `settings`."""
    if options.link in ("bpsk", "ranging") and (unused := given_config(options)):
        raise ValueError(f"{options.link} sends no frames: leave out --{unused.popitem()[0]}")
    if options.link in ("bpsk", "ranging") and settings.get("tx_power_dbm") is not None:
        settings["signal_power"] = 1.0  # so the power is that of a pulse's own sample
    if options.link == "bpsk":
        bits = Whole(1, 10**10).read("--bits", options.bits)
        fingers = Maybe(Whole(1)).read("--fingers", options.fingers)
        return partial(links.bpsk, bits=bits, fingers=fingers)
    settings.setdefault("distance", _DISTANCE)
    if options.link == "ranging":
        return links.ranging
    config = hrp.Config(**given_config(options))
    if carrier := settings.get("center_freq"):
        config = hrp.Config(**{"channel": usual_config(carrier).channel, **given_config(options)})
    check_channel(config, settings.setdefault("center_freq", config.center_freq))
    length = Whole(config.fcs_bits // 8, 4095).read("--length", options.length)
    rate = settings.setdefault("samp_rate", usual_rate(config))
    form = receiver_model(rate, config, length)
    first, second = (CLOCK_PPM.read("--clock-ppm", ppm) for ppm in options.clock_ppm)
    radios = frames.Radios(config, length, (first, second))
    if options.link == "frames":
        count = Whole(1, 10**7).read("--frames", options.frames)
        return partial(frames.frame_errors, radios=radios, frames=count)
    method = "double" if options.link == "ds-twr" else "corrected" if options.correct else "single"
    reply_s = reply_times(form).read("--reply-s", options.reply_s)
    return partial(frames.two_way_ranging, radios=radios, method=method, reply_s=reply_s)


def _with_budgets(rows: list[Row], settings: dict[str, Any], radios: frames.Radios) -> list[Row]:
    """For the printed table. Traced paths have their own loss, which no distance tells."""
    with muted():
        models = {name: resolve(name) for name in {row["model"] for row in rows}}
    if any(model.is_traced for model in models.values()):
        return rows
    budgets = []
    for row in rows:
        point = Settings(models[row["model"]], seed=0, **{**settings, "distance": row["distance"]})
        figures = frames.level_and_margin(point, radios)
        budgets.append({**row, **{name: f"{value:.1f}" for name, value in figures.items()}})
    return budgets


def run(options: argparse.Namespace) -> None:
    refuse_overwrite(options.output, inputs := list(map(Path, options.models)))
    if options.output.suffix.lower() != ".csv":
        raise ValueError(f"the output is {options.output}: end it with .csv")
    picture = picture_beside(options.output, options.plot)
    seeds, settings = Whole(1, MAX_RUNS).read("--seeds", options.seeds), given_settings(options)
    snrs = _snrs(options, settings)
    distances = _read_values("distance", options.distances or [])
    if distances:
        settings["distance"] = distances if len(distances) > 1 or snrs is None else distances[0]
    elif snrs is None:
        raise ValueError("--tx-power-dbm needs --distance: give one or several, in metres")
    link = _link(options, settings)

    journal = options.output.with_name(f"{options.output.name}.resume")
    if journal.exists():
        log.warning("going on from %s", journal)
    with progress(
        len(options.models) * len(snrs or [0]) * len(distances or [0]) * seeds, " runs"
    ) as bar:
        how = {"jobs": options.jobs, "resume": journal, "progress": bar.update}
        rows = sweep(link, options.models, snrs, seeds, **how, **settings)

    is_rate = "errors" in rows[0]
    gathered = summary.error_rates(rows) if is_rate else summary.ranging_errors(rows)
    write_bytes(options.output, _csv(gathered if is_rate else rows))
    if picture:
        save(error_rate_figure(gathered) if is_rate else ranging_figure(rows), picture, inputs)
    journal.unlink()
    if snrs is None and options.link == "frames":
        gathered = _with_budgets(gathered, settings, link.keywords["radios"])
    names = [name for name, value in gathered[0].items() if value is not None]
    print(table([names, *([_cell(row[name]) for name in names] for row in gathered)]))
    print(f"Wrote {options.output}" + (f" and {picture}" if picture else ""))
