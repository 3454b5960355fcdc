"""What the two bridges of a network share: its ends, its steering and its record."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._base.rays import Array, Rays
from .._channel.overview import network_overview
from .._models.base import Model
from .._network.base import NetworkBase
from .._room.room import VERSION, RoomLike, Tuning
from .._settings.scenario import plain_values, time_of
from .ends import Ends, Losses
from .inputs import Input
from .loop import progress
from .outputs import Output

_USUAL_PATIENCE = 1.0  # seconds


class NetworkRelay(NetworkBase):
    """A network between its nodes' sockets and radios."""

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

    @contextmanager
    def between(self, ends: Ends) -> Iterator[None]:
        """Starts the radios, if it has any."""
        self.ends, self._radios = ends, ends.radios
        self._join(ends.inputs, ends.outputs)
        yield

    def _join(self, inputs: dict[int, Input], outputs: dict[int, Output]) -> None:
        raise NotImplementedError

    def _limit_of(self, port: int) -> float | None:
        return self._network_state.ramps(self.ports[port], self.position).settings.limit

    def _waits_for(self) -> list[str]:
        raise NotImplementedError

    def _absent(self) -> list[str]:
        return []

    def _losses(self) -> dict[str, Losses]:
        raise NotImplementedError

    def models(self) -> dict[str, Model]:
        return self._room.models()

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        return self.settings(**target)

    def tell(self, entry: dict[str, Any]) -> int:
        with self.lock:
            (event,) = self._tell(entry)
            if self.told is not None:
                self.told.append(event.entry(self._room.samp_rate))
        return event.sample

    def _take_power(self, node: str, power: float) -> None:
        self.tell({"node": node, "signal_power": power})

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
                    name: self.ends.counters(range(room.ports)[node.ports], losses[name])
                    for name, node in room.nodes.items()
                },
            }

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        self._room.pair(between)
        sender, receiver = between
        at = time_of(self.position, self._room.samp_rate)  # since the streams run on meanwhile
        return self.taps(sender, receiver, at), self.rays(sender, receiver, at), self.delay

    def overview(self, sender: Any, receiver: Any) -> dict[str, Any]:
        overview = network_overview(self, sender, receiver)
        return {**overview, "has_input_radio": self._radios.hears(overview["sender"])}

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
