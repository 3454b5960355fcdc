"""A node as a network file describes it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from .._base.kinds import Choice, Maybe, Number, Whole, exact, show
from .._base.log import log
from .._base.random import root_key
from .._fading.config import Antennas
from .._link.tracks import Track, Trajectory
from .._settings.scenario import SECONDS
from .._settings.specs import NOISE_SETTINGS, SPECS
from .chips import RADIOS, ChipProfile, UnitErrors
from .keys import NODE_KEYS, NODE_SETTINGS, inherited, read_settings
from .node_clock import NodeClock
from .placement import CARRY_KEYS, PLACE_KEYS

CLOCK_PPM = Number(-500, 500, "ppm")
RADIO = Maybe(Choice(dict.fromkeys(RADIOS, "")))
_TIMING = {
    "clock_ppm": CLOCK_PPM,
    "clock_offset_s": Number(-1e7, 1e10, "s"),
    "clock_wander_ppm": Number(0, 1, "ppm"),
    "antenna_delay_s": Number(-1e-6, 1e-6, "s"),
}
_ANTENNAS, _ANTENNA_METRES = Whole(1, 8), Number(-10, 10, "m")
_UNRESOLVED = 0.15  # metres from a node's position, within which an antenna's delay hardly shows
# What the bridge reads, which are also its flags.
_END_KEYS = (
    *("input", "output", "pattern", "input_agc"),
    *(
        f"{side}_{key}"
        for side in ("input", "output")
        for key in ("freq", "channel", "gain_db", "antenna", "bandwidth")
    ),
)
_KEYS = (*PLACE_KEYS, *CARRY_KEYS, "antennas", "radio", *_TIMING, *_END_KEYS)


@dataclass(frozen=True)
class Node:
    """A radio in a room, with its antennas, its clock and its settings.

    Attributes:
        trajectory: Its place as the file has it, before any event moves it.
        places: Where its antennas stand, if the file says.
        given_delay_s: Its `antenna_delay_s`, if the file says.
        seed: The room's, from which its clock's wander and its module's errors are drawn.
        settings: Each of `NODE_KEYS` at the start. The file gives it its `own_settings`.
        ends: The keys that the bridge reads.
    """

    name: str
    trajectory: Trajectory
    ports: slice
    places: Antennas | None
    clock: NodeClock
    given_delay_s: float | None
    chip: ChipProfile | None
    seed: int
    settings: dict[str, Any]
    own_settings: tuple[str, ...]
    ends: dict[str, Any]

    def with_seed(self, seed: int) -> Node:
        clock = replace(self.clock, key=root_key(seed, "clock", self.name))
        return replace(self, clock=clock, seed=seed)

    @cached_property
    def unit(self) -> UnitErrors:
        if self.chip is None or not self.chip.offset_m:
            return UnitErrors()
        return self.chip.unit(root_key(self.seed, "module", self.name))

    @property
    def antenna_delay_s(self) -> float:
        return self.unit.antenna_delay_s if self.given_delay_s is None else self.given_delay_s

    @property
    def antennas(self) -> int:
        return int(self.ports.stop - self.ports.start)

    @property
    def kind(self) -> tuple[object, ...]:
        """All about the node that bears on a link's checks and warnings, but for its power."""
        trajectory = self.trajectory
        has_heading = self.antennas > 1 and bool(trajectory.headings)
        is_carried = trajectory.gap is not None
        return trajectory.track.moves, is_carried, self.antennas, bool(self.places), has_heading

    def carrier_offset(self, center_freq: float) -> Fraction:
        """In Hz, by its clock."""
        return exact(center_freq) * exact(self.clock.ppm) / 10**6

    def check_reading(self, name: str, reading: Fraction) -> None:
        """Raises ValueError if its clock reads this at no time of the room's."""
        time, offset = self.clock.when_it_reads(reading).time_of(reading), self.clock.offset_s
        if not (SECONDS.low <= time and reading - exact(offset) <= SECONDS.high):
            raise ValueError(
                f"{name} is {float(reading):.15g}: give a number from {offset:.15g} to "
                f"{offset + SECONDS.high:.15g} s, or set the clock_offset_s of {self.name}, which "
                "is what its clock reads at time 0"
            )


def read_node(
    name: str,
    entry: Mapping[str, Any],
    trajectory: Trajectory,
    first_port: int,
    common: Mapping[str, Any],
    folder: Path,
) -> Node:
    """`common` has what the file gives for all nodes, with its `radio`."""
    rest = {key: value for key, value in entry.items() if key in NODE_KEYS or key not in _KEYS}
    given = read_settings(rest, folder, NODE_KEYS, _KEYS)
    radio = RADIOS.get(RADIO.read("radio", entry.get("radio", common["radio"])))
    count, places = _read_antennas(name, entry.get("antennas", 1))
    ppm, offset, wander, delay = (
        kind.read(key, entry.get(key, 0)) for key, kind in _TIMING.items()
    )
    if trajectory.headings is None and trajectory.gap is not None:
        log.warning("%s is carried and does not walk, so it faces +x: give it heading_deg", name)
    if trajectory.headings is None and (trajectory.gap is not None or places):
        trajectory = replace(trajectory, headings=Track.still(0))
    node = Node(
        name,
        trajectory,
        slice(first_port, first_port + count),
        places,
        NodeClock(ppm, offset, wander),
        delay if "antenna_delay_s" in entry else None,
        radio,
        common["seed"],
        first_settings(radio, common, given),
        tuple(given),
        {key: entry[key] for key in _END_KEYS if key in entry},
    )
    return node.with_seed(node.seed)


def first_settings(
    radio: ChipProfile | None, common: Mapping[str, Any], own: Mapping[str, Any]
) -> dict[str, Any]:
    """Its own override those for all, and both the radio's. Any way to set the noise does."""
    defaults = {name: SPECS[name].default for name in NODE_KEYS}
    values = dict(defaults)
    if radio:
        values.update(tx_power_dbm=radio.tx_power_dbm, noise_figure_db=radio.noise_figure_db)
    for layer in (inherited(common, NODE_SETTINGS), own):
        if layer.keys() & set(NOISE_SETTINGS):
            values.update({name: defaults[name] for name in NOISE_SETTINGS})
        values.update({name: layer[name] for name in NODE_KEYS if name in layer})
    return values


def _read_antennas(name: str, value: Any) -> tuple[int, Antennas | None]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, (list, tuple)):
        return _ANTENNAS.read("antennas", value), None
    _ANTENNAS.check("the count of antennas", len(value))
    places = []
    for place in value:
        if not isinstance(place, (list, tuple)) or len(place) != 3:
            raise ValueError(
                f"antennas has {show(place)}: give a count, or for each antenna [ahead, left, up] "
                "in metres, as in [[0, 0, 0], [0, 0.023, 0]]"
            )
        ahead, left, up = (_ANTENNA_METRES.read("antennas", metres) for metres in place)
        places.append((ahead, left, up))
    if (farthest := max(math.hypot(*place) for place in places)) > _UNRESOLVED:
        log.warning(
            "an antenna of %s is %.2g m from the node's position, which turns each ray's phase but "
            "does not change its delay: for ranges to that antenna, make it a node",
            *(name, farthest),
        )
    return len(places), tuple(places)
