"""Which keys of a network file belong to a link, to a node, or to neither."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from .._base.kinds import unknown
from .._link.geometry import BODY
from .._settings.scenario import with_files_beside
from .._settings.specs import (
    AUTO,
    CALIBRATION,
    INTERFERER_SETTINGS,
    NOISE_SETTINGS,
    RADIO_GAINS,
    SPECS,
    check_names,
    read_values,
    specs,
)

# Settings that belong to a node. All others that are live belong to a link, but for `_ELSEWHERE`.
NODE_SETTINGS = (
    *(*NOISE_SETTINGS, "tx_power_dbm", "signal_power", "limit", "noise_seed"),
    *(*CALIBRATION, *INTERFERER_SETTINGS),
)
# The room, each link and each node have their own, and those add up.
ADDED = "attenuation_db"
# What is given for all is also the room's own: the gain of thermal noise, and the nodes' seed.
ROOM_SETTINGS = ("gain_db", "seed", ADDED)
# Where a room's defaults differ from a single link's.
ROOM_DEFAULTS: dict[str, Any] = {"model": "lab-fs", "room_volume": AUTO}
_ELSEWHERE = {
    "distance": "it follows from the nodes' positions",
    "freq_offset": "give a node a clock_ppm",
    "samp_rate": "it is given with the file, not in it",
    "center_freq": "all links share one, at the top of the file",
    **dict.fromkeys(BODY, "in the file, give a node body_gap and heading_deg"),
}
LINK_SETTINGS = tuple(
    name for name in specs("mimo", live=True) if name not in (*NODE_SETTINGS, *_ELSEWHERE)
)
NODE_KEYS = (*NODE_SETTINGS, ADDED, *RADIO_GAINS.values())


def stated(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that take the place of a file's values: not a None that stands for not given."""
    return {k: v for k, v in keywords.items() if v is not None or not SPECS[k].follows}


def inherited(for_all: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Those of a link's or a node's `names` that it takes from what is given for all."""
    return {name: value for name, value in for_all.items() if name in names and name != ADDED}


def check_keys(entry: Mapping[str, Any], allowed: tuple[str, ...], also: tuple[str, ...]) -> None:
    """`also` are the other keys that may stand there, for the error's suggestion."""
    for key in entry.keys() - set(allowed):
        if key in _ELSEWHERE:
            raise ValueError(f"{key} cannot be set here: {_ELSEWHERE[key]}")
        if key in RADIO_GAINS.values():
            raise ValueError(f"{key} belongs to a node's radio: give it to that node")
        if key in (*NODE_SETTINGS, *LINK_SETTINGS):
            owner = "node" if key in NODE_SETTINGS else "link"
            raise ValueError(f"{key} belongs to a {owner}: give it to one, or to all")
        raise unknown("key", key, (*also, *allowed))


def read_settings(
    entry: Mapping[str, Any], folder: Path, allowed: tuple[str, ...], also: tuple[str, ...]
) -> dict[str, Any]:
    check_keys(entry, allowed, also)
    return read_values(with_files_beside(entry, folder), SPECS)


def check_keywords(given: Mapping[str, Any], allowed: tuple[str, ...]) -> None:
    for key in (given.keys() - set(allowed)) & _ELSEWHERE.keys():
        raise ValueError(f"{key} cannot be set here: {_ELSEWHERE[key]}")
    check_names(given, {name: SPECS[name] for name in allowed})
