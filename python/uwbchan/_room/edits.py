"""The events that take a running room from one dict to another, as a slider in GRC edits it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._settings.resolve import resolve
from .._settings.specs import SPECS
from .events import MOVE_KEYS, Pair
from .keys import (
    ADDED,
    LINK_SETTINGS,
    NODE_KEYS,
    NODE_SETTINGS,
    ROOM_DEFAULTS,
    ROOM_SETTINGS,
    inherited,
    stated,
)
from .node import first_settings
from .room import Room

_LIVE_KEYS = {
    "top": (*LINK_SETTINGS, *NODE_SETTINGS),
    "keyword": (*LINK_SETTINGS, *NODE_SETTINGS),
    "between": LINK_SETTINGS,
    "node": (*NODE_KEYS, *MOVE_KEYS),
    "person": MOVE_KEYS,
}
ABSENT = object()


class Slot(NamedTuple):
    """Where a value stands: `section` is a key of `_LIVE_KEYS`, and `owner` a name or two."""

    section: str
    owner: Any
    key: str

    def __str__(self) -> str:
        owner = " to ".join(self.owner) if self.section == "between" else self.owner
        return f"{self.key} of {owner}" if owner else str(self.key)


Values = Mapping[Slot, Any]


def values_by_slot(document: Mapping[str, Any]) -> dict[Slot, Any]:
    """A copy of all that a network's dict holds. It need not be a valid one."""
    rest, entries = _plain(document), dict[tuple[str, Any], Any]()
    for section, kind in (("nodes", "node"), ("people", "person")):
        if _holds_only_dicts(rest.get(section), dict):
            entries.update({(kind, str(name)): each for name, each in rest.pop(section).items()})
    if _holds_only_dicts(links := rest.get("links"), list) and all(
        isinstance(link.get("between"), list) for link in links
    ):
        for link in rest.pop("links"):
            entries["between", tuple(map(str, link.pop("between")))] = link
    entries["top", None] = rest
    return {
        Slot(section, owner, key): value
        for (section, owner), entry in entries.items()
        for key, value in entry.items()
    }


def why_fixed(room: Room, values: Values, slot: Slot, value: Any) -> str | None:
    """Why the slot cannot take this value, or become `ABSENT`, while the room runs."""
    owners = [slot.owner] if slot.section == "node" else []
    owners += slot.owner if slot.section == "between" else ()
    is_there = set(owners) <= room.nodes.keys()
    if slot.section == "person":
        is_there = slot.owner in (person.name for person in room.people)
    has_no_default = value is ABSENT and slot.key in MOVE_KEYS
    if slot.key not in _LIVE_KEYS[slot.section] or not is_there or has_no_default:
        return f"{slot} cannot change while it runs: start the flowgraph anew"
    if slot.section == "top" and slot.key in stated(_own(values, "keyword")):
        return f"the block's own {slot.key} stands in place of the dict's: change that one"
    return None


def entries_between(room: Room, before: Values, after: Values) -> list[dict[str, Any]]:
    """Events as a file has them, for no more than has changed. Only live slots may differ."""
    entries = [*_for_links(room, before, after), *_for_nodes(room, before, after)]
    for person in room.people:
        moves = _differences(*(_own(each, "person", person.name) for each in (before, after)))
        entries += [{"person": person.name, **moves}] if moves else []
    return entries


def _for_links(room: Room, before: Values, after: Values) -> Iterable[dict[str, Any]]:
    old, new = (_of_every_link(values) for values in (before, after))
    for_all = _differences(old, new)
    # An event for all would also hit what a link has of its own.
    if have_their_own := any(slot.section == "between" for slot in (*before, *after)):
        for_all = {name: for_all[name] for name in ROOM_SETTINGS if name in for_all}
    if for_all:
        yield for_all
    for one, other in itertools.combinations(sorted(room.nodes), 2) if have_their_own else ():
        pair = (one, other)
        now = old | _of_link(before, pair) | inherited(for_all, LINK_SETTINGS)
        if changes := _differences(now, new | _of_link(after, pair)):
            if "model" in changes and Slot("between", (other, one), "model") in after:
                changes["model"] = resolve(changes["model"]).reciprocal
            yield {"between": pair, **changes}


def _for_nodes(room: Room, before: Values, after: Values) -> Iterable[dict[str, Any]]:
    for name, node in room.nodes.items():
        old, new = (_own(values, "node", name) for values in (before, after))
        old |= first_settings(node.chip, _common(before), old)
        new |= first_settings(node.chip, _common(after), new)
        if changes := _differences(old, new):
            yield {"node": name, **changes}


def _own(values: Values, section: str, owner: Any = None) -> dict[str, Any]:
    slots = (Slot(section, owner, key) for key in _LIVE_KEYS[section])
    return {slot.key: values[slot] for slot in slots if values.get(slot, ABSENT) is not ABSENT}


def _common(values: Values) -> dict[str, Any]:
    return _own(values, "top") | stated(_own(values, "keyword"))


def _of_every_link(values: Values) -> dict[str, Any]:
    usual = {name: SPECS[name].default for name in LINK_SETTINGS} | ROOM_DEFAULTS
    return usual | {name: value for name, value in _common(values).items() if name in LINK_SETTINGS}


def _of_link(values: Values, pair: Pair) -> dict[str, Any]:
    own = _own(values, "between", pair) | _own(values, "between", pair[::-1])
    return {ADDED: SPECS[ADDED].default} | own


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in new.items() if not is_same(old.get(key, ABSENT), value)}


def is_same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # a user's model that holds arrays
        return False


def _holds_only_dicts(section: Any, kind: type) -> bool:
    entries = section.values() if isinstance(section, dict) else section
    return isinstance(section, kind) and all(isinstance(entry, dict) for entry in entries)


def _plain(value: Any) -> Any:
    """With dicts and lists of its own, so that an edit in place shows as a difference."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value
