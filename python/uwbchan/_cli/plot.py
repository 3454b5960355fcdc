"""Draw a model: one response with its clusters, the average delay profile, the wideband power of
2000 responses, the frequency response over time, and for the paper's rooms an average whose
clusters are held. The sample rate is 2.5 GS/s unless given. Any noise is drawn as a floor, and
with --tx-power-dbm the levels are in dBm. With --network, draw that room."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._plots import check_picture, save
from .._plots.model import PANELS, model_figure
from .._plots.room import room_figure
from .._room.room import Room
from .._settings.specs import NOISE_SETTINGS
from .common import (
    RESPONSE_SETTINGS,
    add_settings,
    checked_settings,
    files_behind,
    flag_of,
    given_settings,
)

_USUAL_RATE = 2.5e9


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default="uwbchan-plot.png", metavar="PICTURE",
        help="a .png, .pdf or .svg file (default uwbchan-plot.png)",
    )  # fmt: skip
    parser.add_argument("--only", choices=PANELS, help="draw one panel, not all")
    parser.add_argument("--network", type=Path, metavar="FILE", help="draw its nodes and people")
    levels = ("tx_power_dbm", "signal_power", *NOISE_SETTINGS)
    add_settings(parser, (*RESPONSE_SETTINGS, "samp_rate", *levels))


def run(options: argparse.Namespace) -> None:
    given = given_settings(options)
    check_picture(options.output)
    if options.network:
        for name in given.keys() - {"samp_rate"}:
            raise ValueError(f"--network draws only the places: leave out {flag_of(name)}")
        room = Room(options.network, given.get("samp_rate", _USUAL_RATE), {})
        save(room_figure(room), options.output, [options.network, *room.route_files.values()])
        print(f"Wrote {options.output}")
    else:
        settings = checked_settings({"samp_rate": _USUAL_RATE, **given}, sampled=False)
        save(model_figure(settings, options.only), options.output, files_behind(settings))
        print(f"Wrote {options.output}, with seed {settings.seed}")
