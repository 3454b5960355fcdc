"""Network files: the nodes of a room, the links between them, and timed events."""

from __future__ import annotations

import bisect
import copy
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeGuard

from .._base.kinds import exact, show, unknown
from .._base.log import Warnings, log
from .._files.documents import MAX_SCRIPT_BYTES, about, check_version, read_yaml
from .._link.tracks import Trajectory
from .._models.base import Model
from .._settings.conflicts import POWERED, check_carrier_of_body
from .._settings.scenario import NEVER, SECONDS, entries_of, files_in, plain_values, time_of
from .._settings.settings import Settings, Site
from .._settings.specs import RADIO_GAINS
from .events import Owner, Pair, Person, RoomEvent, Target, read_room_event
from .keys import LINK_SETTINGS, NODE_SETTINGS, ROOM_DEFAULTS, inherited, read_settings, stated
from .mobility import Mobility, Mover
from .node import RADIO, Node, read_node
from .past import Past
from .placement import PLACE_KEYS, read_trajectory, start_of, waypoints_of
from .routes import LONGEST

VERSION = 1
MAX_NODES = 100
MAX_PEOPLE = 100

_SECTIONS = ("nodes", "people", "links", "events", "radio", "start_s")

RoomLike = str | os.PathLike[str] | Mapping[str, Any]
Tuning = Callable[[Iterable[Node]], "float | None"]


class Room:
    """A checked network file.

    Attributes:
        common: The settings that the file gives for all, with the `given` ones in their place.
        base: The same as `Settings`.
        asked_of_all: Those of them that must act. A `given` model may leave the file's idle.
        first_events: The file's, in order of time.
        events: Those and all that it was told, but for those up to the sample `horizon` that it has
            forgotten, and of which it keeps the `past`.
        powered: The nodes that have a transmit power at some time.
        start_s: The time of its routes that is true time 0.
        route_files: The tables that were read, by whose route each is.
    """

    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        given: Mapping[str, Any],
        tuning: Tuning | None = None,
    ) -> None:
        """`tuning` may give the carrier from the nodes, if no setting and no model does."""
        if not isinstance(source, (str, os.PathLike, Mapping)):
            raise ValueError(f"the network is {show(source)}: give a YAML file, or a dict like one")
        self.path = None if isinstance(source, Mapping) else Path(source).expanduser()
        self.document = (
            dict(source)
            if isinstance(source, Mapping)
            else read_yaml(Path(source).expanduser(), MAX_SCRIPT_BYTES)
        )
        self.name = str(self.path or "the network")
        self._folder, self.samp_rate = self.path.parent if self.path else Path(), samp_rate
        self._exact_rate, self.warnings = exact(samp_rate), Warnings()
        self.horizon, self.past = 0, Past()
        self._representatives: dict[object, list[Owner]] = {}  # the last that were asked for
        with about(self.name):
            self._read(dict(self.document), stated(given), tuning)

    def _read(self, rest: dict[str, Any], given: Mapping[str, Any], tuning: Tuning | None) -> None:
        if "version" not in rest and self.path:
            raise ValueError(f"the format version is missing: add the line `version: {VERSION}`")
        check_version(rest.pop("version", VERSION), VERSION)
        events = entries_of(rest)
        nodes, people, links, _, radio, start_s = (rest.pop(section, None) for section in _SECTIONS)
        self._read_common(rest, given)
        trajectories = self._read_trajectories(_entries_by_mover(nodes, people or {}), start_s)
        self._read_nodes(nodes, trajectories, RADIO.read("radio", radio))
        self._place(trajectories | {name: node.trajectory for name, node in self.nodes.items()})
        self._read_links(links or [])
        self._take_carrier(tuning(self.nodes.values()) if tuning else None)
        self._read_events(events, self.start_s if start_s is None else 0.0)
        self._warn_of_aliasing()

    def _read_common(self, entry: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        allowed = ("center_freq", *LINK_SETTINGS, *NODE_SETTINGS)
        self.common = {**read_settings(entry, self._folder, allowed, _SECTIONS), **given}
        self.asked_of_all = list(given if "model" in given else self.common)
        self.common = {**ROOM_DEFAULTS, **self.common}
        site = Site(in_room=True, has_bursts=True)
        self.base = Settings(site=site, samp_rate=self.samp_rate, **self.common)
        self.common.update(seed=self.base.seed, model=self._on_its_carrier(self.base.model))

    def _read_trajectories(
        self, entries: Mapping[Mover, Any], start_s: Any
    ) -> dict[Mover, Trajectory]:
        routes, trajectories = {}, {}
        for who, entry in entries.items():
            with about(_label(who)):
                routes[who] = waypoints_of(entry, self._folder)
        self.route_files = {who: route.file for who, route in routes.items() if route.file}
        self.start_s = start_of(routes.values(), start_s)
        for who, entry in entries.items():
            with about(_label(who)):
                trajectories[who] = read_trajectory(
                    entry, routes[who], self.start_s, isinstance(who, Person)
                )
        return trajectories

    def _read_nodes(
        self,
        entries: Mapping[Any, Any],
        trajectories: Mapping[Mover, Trajectory],
        radio: str | None,
    ) -> None:
        self.nodes: dict[str, Node] = {}
        self.ports, common = 0, {**self.common, "radio": radio}
        for key, entry in entries.items():
            with about(_label(name := str(key))):
                node = read_node(name, entry, trajectories[name], self.ports, common, self._folder)
                if node.places and not self.base.center_freq:
                    raise ValueError("center_freq is 0: antennas with places need a carrier")
            self.nodes[name], self.ports = node, node.ports.stop
        self.powered = {name for name in self.nodes if self._starts_with_power(name)}
        self._with_seed = dict(self.nodes)  # each under the seed that it was last asked for with

    def _starts_with_power(self, name: str) -> bool:
        return self.nodes[name].settings["tx_power_dbm"] is not None

    def _place(self, trajectories: Mapping[Mover, Trajectory]) -> None:
        self.mobility = Mobility(trajectories)
        self.people = [who for who in trajectories if isinstance(who, Person)]
        for person in self.people:
            if trajectories[person].track.points[:, 2].any():
                self._warn_of_height(person)
        if self.mobility.bodies:
            check_carrier_of_body(self.base.center_freq)
        self.warnings.once("overlap", self.mobility.overlap())

    def _read_links(self, entries: Any) -> None:
        if not isinstance(entries, list) or not all(isinstance(e, Mapping) for e in entries):
            raise ValueError("links must be a list, like `- {between: [a, b], gain_db: -6}`")
        self.links: dict[Pair, dict[str, Any]] = {}
        for number, entry in enumerate(map(dict, entries), 1):
            with about(f"link {number}"):
                if (pair := self.pair(between := entry.pop("between", None))) in self.links:
                    raise ValueError(f"{pair[0]} and {pair[1]} have a link already: join the two")
                self.links[pair] = read_settings(entry, self._folder, LINK_SETTINGS, ("between",))
                if "model" in (link := self.links[pair]):
                    model = self._on_its_carrier(link["model"])
                    link["model"] = model if str(between[0]) == pair[0] else model.reciprocal
        self._named = set(self.links)  # the links that may differ from the rest

    def _on_its_carrier(self, model: Model) -> Model:
        """The first model that has a carrier gives it to the room, unless that has one."""
        model, carrier = model.on_carrier(self.common.get("center_freq"))
        self._take_carrier(carrier)
        return model

    def _take_carrier(self, carrier: float | None) -> None:
        if carrier and self.common.get("center_freq") is None:
            self.common["center_freq"] = carrier
            self.base = self.base.changed({"center_freq": carrier})

    def _read_events(self, entries: list[dict[str, Any]], start_s: float) -> None:
        """One whose time is `start_s` or later is on the routes' clock."""
        events, self.events = [], list[RoomEvent]()
        for number, entry in enumerate(entries, 1):
            with about(label := f"event {number}"):
                if 0 < start_s <= SECONDS.read("time_s", entry.get("time_s", 0)):
                    time = exact(SECONDS.read("time_s", entry["time_s"])) - exact(start_s)
                    entry = {**entry, "time_s": float(time)}
                events.append(self.read_event(entry, label))
        self.first_events = list[RoomEvent]()
        for event in sorted(events, key=lambda event: event.sample):
            with about(event.label):
                self.first_events.append(self.checked(event))
                self.add(self.first_events[-1])

    def _warn_of_aliasing(self) -> None:
        slow, *_, fast = sorted(self.nodes.values(), key=lambda node: node.clock.ppm)
        offset = (fast.clock.ppm - slow.clock.ppm) * self.base.center_freq / 1e6
        if offset > self.samp_rate / 2:
            log.warning(
                "the clocks of %s and %s put their carriers %g Hz apart, which aliases at %g S/s: "
                "raise samp_rate above %g, or lower clock_ppm",
                *(slow.name, fast.name, offset, self.samp_rate, 2 * offset),
            )

    def _warn_of_height(self, person: Person) -> None:
        text = f"people stand on the floor, so the z of {person.name} is not used: give [x, y]"
        self.warnings.once("height", text)

    def files(self) -> dict[str, Any]:
        """The models and the recordings that it was opened with, by their files' names."""
        changes = (event.changes for event in self.first_events)
        of_nodes = (node.settings for node in self.nodes.values())
        return files_in([self.common, *self.links.values(), *of_nodes, *changes])

    def sections(self) -> dict[str, Any]:
        """The file's radio, nodes, people and start, with each file by its whole path."""
        found = {
            key: self.document[key]
            for key in ("radio", "nodes", "people")
            if self.document.get(key)
        }
        found = copy.deepcopy(found)
        for who, path in self.route_files.items():
            entry = found["people"][who.name] if isinstance(who, Person) else found["nodes"][who]
            entry["route"] = str(path.resolve())
        for name, entry in found["nodes"].items():
            values = plain_values(self.node(name).settings)
            keys = (*self.node(name).own_settings, *RADIO_GAINS.values())
            entry.update({key: values[key] for key in keys if values[key] is not None})
        return {**found, "start_s": self.start_s} if self.start_s <= LONGEST else found

    def with_seed(self, seed: int) -> Room:
        """A copy that shares the events, and so must not be told any."""
        other = copy.copy(self)
        other.base, other.common = self.base.changed({"seed": seed}), {**self.common, "seed": seed}
        other.nodes = {name: node.with_seed(seed) for name, node in self.nodes.items()}
        other._with_seed = dict(other.nodes)
        return other

    def node_with_seed(self, name: str, seed: int) -> Node:
        if self._with_seed[name].seed != seed:
            self._with_seed[name] = self.nodes[name].with_seed(seed)
        return self._with_seed[name]

    def first_settings(self, who: Owner) -> Settings:
        """Before any event. A link's taps go from the first node of its pair to the second."""
        if who is None:
            return self.base
        if isinstance(who, str):
            node = self.nodes[who]
            values = {**node.settings, "num_rx": node.antennas, "seed": self.base.seed}
            return Settings("awgn", self.samp_rate, self.base.site, **values)
        first, second = nodes = [self.nodes[name] for name in who]
        has_route = any(node.trajectory.track.moves for node in nodes)
        headings = [node.trajectory.headings for node in nodes if node.antennas > 1]
        site = self.base.site._replace(
            pair=who,
            has_route=has_route,
            has_bodies=bool(self.mobility.bodies),
            antennas=(first.places, second.places),
            is_facing=bool(headings) and all(headings),
        )
        values = inherited(self.common, LINK_SETTINGS) | self.links.get(who, {})
        values.update(zip(POWERED, map(self._starts_with_power, who), strict=True))
        values.update(num_tx=first.antennas, num_rx=second.antennas)
        values.update(samp_rate=self.samp_rate, center_freq=self.base.center_freq)
        return Settings(site=site, **values)

    def read_event(self, given: Mapping[str, Any], label: str) -> RoomEvent:
        entry = dict(given)
        target = self.target(*(entry.pop(key, None) for key in ("between", "node", "person")))
        return read_room_event(entry, target, self._folder, self.samp_rate, label)

    def checked(self, event: RoomEvent, together: Iterable[RoomEvent] = ()) -> RoomEvent:
        """The event with its move whole. Raises ValueError if that move cannot be made."""
        if event.move is None or not isinstance(event.target, (str, Person)):
            return event
        moves = {other.target: other.move for other in together if other.move}
        return replace(event, move=self.mobility.checked(event.target, event.move, moves))

    def add(self, event: RoomEvent) -> tuple[RoomEvent, RoomEvent | None]:
        """A `checked` event comes after all that are due at its sample already.

        Gives the event as the room now has it, and any earlier one that it has replaced.
        """
        target, move = event.target, event.move
        if isinstance(target, tuple):
            self._named.add(target)
        if event.changes.get("tx_power_dbm") is not None:
            self.powered.update([target] if isinstance(target, str) else self.nodes)
        end = bisect.bisect(self.events, event.sample, key=lambda earlier: earlier.sample)
        earlier = None
        if (number := self._jump_to_join(event, end)) is None:
            self.events.insert(end, event)
        else:
            earlier = self.events[number]
            assert earlier.move
            assert move
            event = self.events[number] = replace(earlier, move=earlier.move.then(move))
        if isinstance(target, (str, Person)) and event.move is not None:
            self.mobility.add(target, event.move, replaces_last=earlier is not None)
            if isinstance(target, Person) and event.move.position and event.move.position[2]:
                self._warn_of_height(target)
            if "overlap" not in self.warnings:
                self.warnings.once("overlap", self.mobility.overlap(target, event.move.start))
        return event, earlier

    def _jump_to_join(self, event: RoomEvent, end: int) -> int | None:
        """Jumps at one instant become one event, so that a simulator's steps do not pile up."""
        for number in reversed(range(end)) if event.is_only_a_jump else ():
            earlier = self.events[number]
            if earlier.sample != event.sample or not earlier.is_only_a_jump:
                break
            if earlier.target == event.target:
                return number
        return None

    def forget(self, horizon: int) -> None:
        count = bisect.bisect(self.events, horizon, key=lambda event: event.sample)
        self.past.add(self.events[:count])
        del self.events[:count]
        self.horizon = horizon
        self.mobility.forget(time_of(horizon, self.samp_rate))

    def next_event(self, sample: int) -> int:
        """The sample of the first event after this one."""
        later = bisect.bisect(self.events, sample, key=lambda event: event.sample)
        return self.events[later].sample if later < len(self.events) else NEVER

    def shares(self, events: Iterable[RoomEvent], who: Owner) -> list[RoomEvent]:
        """What these events mean to one owner."""
        return [share for event in events for share in event.shares(who, self.mobility.bodies)]

    def owners(self, target: Target) -> list[Owner]:
        """All those whose settings an event for `target` may change."""
        if isinstance(target, (tuple, Person)):
            return [target] if isinstance(target, tuple) else []
        pairs = itertools.combinations(sorted(self.nodes), 2)
        if target is None:
            return [None, *self.nodes, *pairs]
        return [target, *(pair for pair in pairs if target in pair)]

    def representatives(self, target: Target) -> list[Owner]:
        """The `owners`, with just one of the links that must be alike."""
        if isinstance(target, (tuple, Person)):
            return self.owners(target)
        if (key := (target, len(self._named), len(self.powered))) not in self._representatives:
            kinds = {
                name: (node.kind, name in self.powered, name == target)
                for name, node in self.nodes.items()
            }
            alike = {
                (kinds[who[0]], kinds[who[1]]) if self._is_unnamed_link(who) else who: who
                for who in self.owners(target)
            }
            self._representatives = {key: list(alike.values())}
        return self._representatives[key]

    def _is_unnamed_link(self, who: Owner) -> TypeGuard[Pair]:
        return isinstance(who, tuple) and who not in self._named

    def sample_at(self, time: Fraction) -> int:
        """The first sample from a true time on, which is when an event of that time is due."""
        return max(math.ceil(time * self._exact_rate), 0)

    def trajectory(self, who: Mover, time: Fraction) -> Trajectory:
        """After all the moves that were told for this time or an earlier one."""
        due = time_of(self.sample_at(time), self.samp_rate) if self.events else 0.0
        return self.mobility.at(who, due)

    def node(self, name: Any) -> Node:
        if str(name) not in self.nodes:
            raise unknown("node", name, self.nodes)
        return self.nodes[str(name)]

    def pair(self, between: Any) -> Pair:
        """In the order of their names, so that a link is the same however it is written."""
        if not isinstance(between, (list, tuple)) or len(between) != 2 or between[0] == between[1]:
            raise ValueError(f"between is {show(between)}: name two nodes, as in [anchor, tag]")
        one, other = sorted(self.node(name).name for name in between)
        return one, other

    def target(self, between: Any, node: Any, person: Any) -> Target:
        given = {"link": between, "node": node, "person": person}
        if len(named := [kind for kind, name in given.items() if name is not None]) > 1:
            raise ValueError(
                f"it names a {named[0]} and a {named[1]}: give one of them, or neither for all"
            )
        if person is not None:
            if Person(str(person)) not in self.people:
                if not self.people:
                    raise ValueError(f"unknown person {show(person)}: list them under `people:`")
                raise unknown("person", person, [known.name for known in self.people])
            return Person(str(person))
        if node is not None:
            return self.node(node).name
        return None if between is None else self.pair(between)


def _entries_by_mover(nodes: Any, people: Any) -> dict[Mover, Any]:
    if not isinstance(nodes, Mapping) or not 2 <= len(nodes) <= MAX_NODES:
        raise ValueError(
            f"give `nodes:` with 2 to {MAX_NODES} lines like `tag: {{position: [1, 2, 1]}}`"
        )
    if not isinstance(people, Mapping) or len(people) > MAX_PEOPLE:
        raise ValueError(
            f"give `people:` with up to {MAX_PEOPLE} lines like `visitor: {{position: [1, 2]}}`"
        )
    entries: dict[Mover, Any] = {str(name): entry for name, entry in nodes.items()}
    for name, entry in people.items():
        with about(_label(person := Person(str(name)))):
            for key in entry.keys() - set(PLACE_KEYS) if isinstance(entry, Mapping) else ():
                raise unknown("key", key, PLACE_KEYS)
        entries[person] = entry
    return entries


def _label(who: Mover) -> str:
    return f"person {show(who.name)}" if isinstance(who, Person) else f"node {show(who)}"
