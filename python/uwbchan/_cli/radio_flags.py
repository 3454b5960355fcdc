"""The flags for radios, which `bridge` and `selftest` share. A node has keys of the same names."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from .._base.kinds import Flag, Kind, Maybe, Number, Text, Whole
from .._radio.device import RadioPort
from .common import flag_of

SIDES = ("input", "output")
_FREQUENCY = Maybe(Number(0, 300e9, "Hz"))
# For each setting of a radio's port: its kind, its placeholder and its help.
PORT_FLAGS: dict[str, tuple[Kind, str, str]] = {
    "freq": (_FREQUENCY, "HZ", "tuning of the {} radio (default: the carrier)"),
    "channel": (Maybe(Whole(0, 255)), "N", "its channel (default 0)"),
    "gain_db": (Maybe(Number(-100, 200, "dB")), "DB", "its gain"),
    "antenna": (Text(), "NAME", "its antenna port"),
    "bandwidth": (_FREQUENCY, "HZ", "its analogue filter (default: the sample rate)"),
}


def add_radio_flags(parser: argparse.ArgumentParser) -> Any:
    """Gives their group."""
    group = parser.add_argument_group("radios")
    for side in SIDES:
        for name, (_, metavar, text) in PORT_FLAGS.items():
            group.add_argument(flag_of(f"{side}_{name}"), metavar=metavar, help=text.format(side))
    reference = "such as external, for all radios; it waits for the lock"
    group.add_argument("--clock-source", metavar="NAME", help=reference)
    return group


def read_radio_port(address: str, side: str, given: Mapping[str, Any], carrier: float) -> RadioPort:
    values = {
        name: kind.read(flag_of(f"{side}_{name}"), given[f"{side}_{name}"])
        for name, (kind, _, _) in PORT_FLAGS.items()
    }
    values.update(
        freq=values["freq"] or carrier,
        channel=values["channel"] or 0,
        antenna=values["antenna"] or None,
        agc=Flag().read("input_agc", given.get(f"{side}_agc", False)),
    )
    return RadioPort(address, **values)
