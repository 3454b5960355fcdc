"""What the two bridges of a network share: its ends, its steering and its record."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._base.log import muted
from .._base.rays import Array, Rays
from .._channel.overview import network_ends, network_moment
from .._files.documents import about
from .._network.base import NetworkBase
from .._network.state import NetworkState
from .._network.view import RoomView
from .._room.events import RoomEvent
from .._room.room import VERSION, RoomLike, Tuning
from .._settings.interferer import prepare
from .._settings.scenario import from_now, plain_values, time_of
from .._settings.settings import Settings
from .ends import Ends, Losses
from .front_ends import SET_THE_LEVEL, FrontEnds
from .inputs import Input
from .loop import progress
from .outputs import Output
from .power_gauge import PowerGauge

_USUAL_PATIENCE = 1.0  # seconds


class NetworkRelay(NetworkBase):
    """A network between its nodes' sockets and radios."""

    _checks_power_by = PowerGauge

    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        patience: float | None,
        tuning: Tuning | None = None,
        **given: Any,
    ) -> None:
        self._open(source, samp_rate, given, tuning)
        self._patience, self._is_patience_given = patience or _USUAL_PATIENCE, bool(patience)
        self.busy, self.lock = 0.0, self._lock
        self.told: deque[dict[str, Any]] | None = None

    @property
    def samples(self) -> int:
        """Those that have passed through the room."""
        raise NotImplementedError

    def join(self, ends: Ends) -> None:
        self.ends, self._radios, room = ends, ends.radios, self._room
        self._front_ends = {
            name: FrontEnds(ends.radios, range(room.ports)[node.ports])
            for name, node in room.nodes.items()
        }
        for name, front_ends in self._front_ends.items():
            room.nodes[name].settings.update(front_ends.present_gains)
        self._network_state.forget_nodes()
        self._check_levels(self._network_state, 0)
        for event in room.first_events:
            with about(f"{room.name}: {event.label}"):
                self._check_with_radios(self._network_state, event, needs_radio=False)
        self._join(ends.inputs, ends.outputs)

    def _check_with_radios(
        self, view: RoomView, event: RoomEvent, needs_radio: bool = True
    ) -> None:
        """The `view` has the event."""
        if isinstance(event.target, str):
            self._front_ends[event.target].check_gains(event.changes, needs_radio)
        if event.changes.keys() & SET_THE_LEVEL or (event.move and isinstance(event.target, str)):
            self._check_levels(view, event.sample + event.ramp_samples)

    def _check_levels(self, view: RoomView, sample: int) -> None:
        room = self._room
        for name, front_ends in self._front_ends.items():
            is_heard = "output" in room.nodes[name].ends
            if is_heard and front_ends.has_converter(view.ramps(name, sample).settings):
                pairs = (room.pair((name, other)) for other in room.nodes if other != name)
                links = (view.link(pair).state(sample).settings for pair in pairs)
                has_loss = any(link.has_loss for link in links)
                with about(f"node {name!r}"):
                    front_ends.check_level(view.output(name, sample), has_loss)

    def follow_gains(self) -> None:
        for name, front_ends in self._front_ends.items() if self._radios else ():
            if taken := front_ends.follow(self._settings_of(name)):
                with self.lock:
                    self._tell({"node": name, **taken})

    def _settings_of(self, node: str) -> Settings:
        with self.lock:
            return self._network_state.ramps(node, self.position).settings

    @contextmanager
    def running(self) -> Iterator[None]:
        self._radios.start(self.delay, self._limit_of)
        yield

    def _join(self, inputs: dict[int, Input], outputs: dict[int, Output]) -> None:
        raise NotImplementedError

    def _limit_of(self, port: int) -> float | None:
        return self._settings_of(self.ports[port]).limit

    def _waits_for(self) -> list[str]:
        raise NotImplementedError

    def _absent(self) -> list[str]:
        return []

    def _losses(self) -> dict[str, Losses]:
        raise NotImplementedError

    def files(self) -> dict[str, Any]:
        return self._room.files()

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        return self.settings(**target)

    def tell(self, entry: dict[str, Any]) -> int:
        node = str(entry.get("node"))
        prepare(self._settings_of(node) if node in self._room.nodes else self._room.base, entry)
        with self.lock:
            self._add(event := self._try(self._network_state, entry), "time_s" not in entry)
        return event.sample

    def load(self, entries: list[dict[str, Any]]) -> int:
        with self.lock:
            trial, now = copy.deepcopy(self._network_state), self.position
            for number, entry in (moved := from_now(entries, now, self._room.samp_rate)):
                with about(f"event {number}"), muted():
                    trial.add(self._try(trial, entry), False)
            for _, entry in moved:
                self._tell(entry)
        return now

    def _try(self, state: NetworkState, entry: dict[str, Any]) -> RoomEvent:
        (event,) = state.read([entry], self.position)
        with about(event.label):
            self._check_with_radios(state.with_event(event), event)
        return event

    def _add(self, event: RoomEvent, is_for_now: bool) -> None:
        super()._add(event, is_for_now)
        if self.told is not None:
            self.told.append(event.entry(self._room.samp_rate))

    def refresh(self) -> None:
        self._radios.refresh()

    def counters(self) -> dict[str, Any]:
        room = self._room
        with self.lock:
            lacks = ", ".join(dict.fromkeys(self._waits_for())) or "any node to send"
            losses = self._losses()
            return {
                **progress(
                    self.position, room.samp_rate, self.clipped + self._radios.clipped, lacks
                ),
                "samples": self.samples,
                "absent": self._absent(),
                **self.ends.counters(
                    range(room.ports), Losses(*map(sum, zip(*losses.values(), strict=True)))
                ),
                "nodes": {
                    name: self.ends.counters(
                        range(room.ports)[node.ports], losses[name], self._settings_of(name)
                    )
                    for name, node in room.nodes.items()
                },
            }

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        self._room.pair(between)
        sender, receiver = between
        at = time_of(self.position, self._room.samp_rate)  # since the streams run on meanwhile
        return self.taps(sender, receiver, at), self.rays(sender, receiver, at), self.delay

    def overview(self, sender: Any, receiver: Any) -> dict[str, Any]:
        ends = network_ends(self, sender, receiver)
        with self.lock:
            moment = network_moment(self, ends, self.ends.metered(ends.receiver))
            facts = {
                "counters": self.counters(),
                "has_input_radio": self._radios.hears(ends.sender),
            }
        return {**moment.overview(), **facts}

    def script(self) -> dict[str, Any]:
        room = self._room
        common = {k: v for k, v in room.common.items() if k not in ("engine", "threads")}
        links = [
            {"between": list(pair), **plain_values(values)} for pair, values in room.links.items()
        ]
        return {
            "version": VERSION,
            **plain_values(common),
            **room.sections(),
            "links": links,
            "events": [event.entry(room.samp_rate) for event in room.first_events],
        }
