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
from .._settings.settings import NOISE_SETTINGS, Settings
from .common import RESPONSE_SETTINGS, add_settings, files_behind, given_settings, warn_of


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default="uwbchan-plot.png", metavar="PICTURE",
        help="a .png, .pdf or .svg file (default uwbchan-plot.png)",
    )  # fmt: skip
    parser.add_argument("--only", choices=PANELS, help="draw one panel, not all")
    parser.add_argument("--network", type=Path, metavar="FILE", help="draw its nodes and people")
    add_settings(
        parser, (*RESPONSE_SETTINGS, "samp_rate", "tx_power_dbm", "signal_power", *NOISE_SETTINGS)
    )


def run(options: argparse.Namespace) -> None:
    settings = Settings(**{"samp_rate": 2.5e9, **given_settings(options)})
    check_picture(options.output)
    if options.network:
        room = Room(options.network, settings.samp_rate, {})
        save(
            room_figure(room),
            options.output,
            [options.network, *room.route_files.values()],
        )
    else:
        warn_of(settings, sampled=False)
        save(model_figure(settings, options.only), options.output, files_behind(settings))
    print(f"Wrote {options.output}")
