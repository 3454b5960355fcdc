"""Events in a room: whom each is for, and what it means to one link or node."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._link.tracks import Move
from .._settings.conflicts import POWERED
from .._settings.scenario import Event, entry_of, read_event, time_of
from .keys import LINK_SETTINGS, NODE_KEYS, NODE_SETTINGS, ROOM_SETTINGS, check_keys, inherited
from .routes import DEGREES, read_position

MOVE_KEYS = ("position", "heading_deg")


@dataclass(frozen=True)
class Person:
    """A person in a room, whose name may be a node's too."""

    name: str


Pair = tuple[str, str]
Target = Pair | str | Person | None  # a link, a node, a person, or all links and nodes
Owner = Pair | str | None  # of settings: a link, a node, or the room itself


@dataclass(frozen=True)
class RoomEvent(Event):
    """An event for a link, a node, a person or all, with any move."""

    target: Target = None
    move: Move | None = None

    @property
    def is_only_a_jump(self) -> bool:
        return self.move is not None and not (self.ramp_samples or self.changes)

    def shares(self, who: Owner, bodies: Collection[Target]) -> list[RoomEvent]:
        """What the event means to one owner. `bodies` are the targets that have a body.

        A move is an event of its own, after any change of settings.
        """
        if not isinstance(who, tuple):
            changes = self._changes_for(who, NODE_KEYS if who else ROOM_SETTINGS)
            return [self._with(changes=changes, redraw=False, move=None)] if changes else []
        changes, shares = self._changes_for(who, LINK_SETTINGS), []
        for key, name in zip(POWERED, who, strict=True) if "tx_power_dbm" in self.changes else ():
            if self.target in (None, name):
                changes[key] = self.changes["tx_power_dbm"] is not None
        if changes or (self.redraw and self.target in (None, who)):
            shares.append(self._with(changes=changes, move=None))
        if self.move and (self.target in who or self.target in bodies):
            shares.append(self._with(changes={}))
        return shares

    def at_once(self, sample: int, samp_rate: float) -> RoomEvent:
        """The same event at another sample, and without its ramp."""
        time = time_of(sample, samp_rate)
        move = self.move and self.move._replace(start=time, end=time)
        return replace(self, sample=sample, ramp_samples=0, move=move)

    def begun_at(self, sample: int, samp_rate: float) -> RoomEvent:
        """The same event from an earlier sample on. A ramp ends when it would have."""
        if not self.ramp_samples:
            return self.at_once(sample, samp_rate)
        move = self.move and self.move._replace(start=time_of(sample, samp_rate))
        ramp_samples = self.sample + self.ramp_samples - sample
        return replace(self, sample=sample, ramp_samples=ramp_samples, move=move)

    def entry(self, samp_rate: float) -> dict[str, Any]:
        """As a file has it."""
        entry, target, move = entry_of(self, samp_rate), self.target, self.move
        if move and move.position is not None:
            entry["position"] = list(move.position)
        if move and move.heading is not None:
            entry["heading_deg"] = float(f"{math.degrees(move.heading):.15g}")
        if isinstance(target, Person):
            return {**entry, "person": target.name}
        if isinstance(target, tuple):
            return {**entry, "between": list(target)}
        return {**entry, "node": target} if target else entry

    def _with(self, **fields: Any) -> RoomEvent:
        """Itself if nothing differs, since every link may keep it."""
        return self if fields.items() <= vars(self).items() else replace(self, **fields)

    def _changes_for(self, who: Owner, names: Collection[str]) -> dict[str, Any]:
        if self.target == who:
            return {name: value for name, value in self.changes.items() if name in names}
        return inherited(self.changes, names) if self.target is None else {}


def merged(shares: Sequence[RoomEvent], sample: int, samp_rate: float) -> list[RoomEvent]:
    """One owner's events, all at once at `sample`, with its settings changing in one step."""
    changes = {name: value for share in shares for name, value in share.changes.items()}
    rest = (replace(share, changes={}) for share in shares if share.move or share.redraw)
    first = [RoomEvent(sample, changes, 0, False)] if changes else []
    return first + [share.at_once(sample, samp_rate) for share in rest]


def read_room_event(
    given: Mapping[str, Any], target: Target, folder: Path, samp_rate: float, label: str
) -> RoomEvent:
    """`given` is an event without its target. A position may still lack its height."""
    entry = dict(given)
    place = {key: entry.pop(key) for key in MOVE_KEYS if key in entry}
    _check_keys_for(target, entry, place)
    event = read_event(entry, folder, samp_rate, label, moves=bool(place))
    move = None
    if place:
        start, end = (time_of(event.sample + n, samp_rate) for n in (0, event.ramp_samples))
        position = tuple(read_position(place["position"])) if "position" in place else None
        heading = None
        if "heading_deg" in place:
            heading = math.radians(DEGREES.read("heading_deg", place["heading_deg"]))
        move = Move(start, end, position, heading)
    return RoomEvent(**vars(event), target=target, move=move)


def _check_keys_for(target: Target, entry: Mapping[str, Any], place: Mapping[str, Any]) -> None:
    timing: tuple[str, ...] = ("time_s", "ramp_s")
    allowed: tuple[str, ...] = ()
    if isinstance(target, str):
        allowed = NODE_KEYS
    elif not isinstance(target, Person):
        allowed = LINK_SETTINGS if target else (*LINK_SETTINGS, *NODE_SETTINGS)
        timing += ("redraw",)
        for key in place:
            raise ValueError(f"{key} belongs to a node or a person: name one")
    changes = {key: value for key, value in entry.items() if key not in timing}
    check_keys(changes, allowed, (*timing, "between", "node", "person", *MOVE_KEYS))
