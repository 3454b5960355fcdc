"""A network between its nodes' sockets and radios, in lock step."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.log import log
from .._base.rays import Array, Rays
from .._channel.network import Nodes
from .._channel.room import VERSION, RoomLike
from .._channel.scenario import entry_of, plain_values
from .._models.base import Model
from .ends import Ends, opened
from .loop import MAX_WAITING, counters
from .sockets import Input, Output, Watch
from .wire import Piece

_PATIENCE_AT_THE_START = 5  # times the usual, since programs take a while to start


class _Port:
    """One antenna. While `mute` it sends zeros, and while `deaf` its samples may be lost."""

    def __init__(self, node: str, source: Input | None, sink: Output | None) -> None:
        self.node, self.source, self.sink = node, source, sink
        self.mute, self.deaf, self.heard_from = source is None, sink is None, False
        self.queued = 0
        self._queue: deque[Array] = deque()

    def watch(self) -> Watch:
        watched = self.source.watch(self.queued < MAX_WAITING) if self.source else []
        return watched + (self.sink.watch() if self.sink else [])

    def attend(self, ready: dict[Any, int]) -> None:
        if self.sink:
            waiting = self.sink.waiting
            self.sink.attend(ready)
            self.deaf &= self.sink.waiting == waiting
        if self.source and (piece := self.source.attend(ready)) and piece.samples.size:
            if self.mute:
                log.warning("%s has joined", self.node)
                if self.sink:  # or it would be behind for good
                    self.sink.discard()
            self._queue.append(piece.samples)
            self.queued += piece.samples.size
            self.mute, self.heard_from = False, True

    @property
    def is_full(self) -> bool:
        return bool(self.sink and self.sink.waiting >= MAX_WAITING)

    @property
    def lack(self) -> str:
        """What the others must wait for."""
        if not (self.mute or self.queued):
            return "to send"
        return "to take its samples" if self.is_full and not (self.deaf or self.mute) else ""

    def take(self, count: int) -> Array:
        if not self.queued:
            return np.zeros(count, np.complex64)
        parts, self.queued = [], self.queued - count
        while count:
            parts.append(first := self._queue.popleft())
            if first.size > count:
                parts[-1] = first[:count]
                self._queue.appendleft(first[count:])
            count -= parts[-1].size
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def give(self, samples: Array) -> None:
        if self.sink:
            if self.is_full:
                self.sink.discard()
            self.sink.put(Piece(samples, []))


class ManyWays(Nodes):
    """Time moves on as far as all have sent. After `patience` seconds it leaves a node behind."""

    def __init__(self, source: RoomLike, samp_rate: float, patience: float, **given: Any) -> None:
        self._open(source, samp_rate, given)
        self._streams()
        self._patience, self.busy = patience, 0.0
        self._stalled_since: float | None = None
        self.told: list[dict[str, Any]] = []
        self._first_events = list(self._room.events)

    @property
    def samples(self) -> int:
        return self.position

    @contextmanager
    def between(self, inputs: Ends, outputs: Ends, names: list[tuple[str, str]]) -> Iterator[None]:
        """`names` has each port's keys in `inputs` and `outputs`, which need not be there."""
        with opened(inputs, outputs) as (sources, sinks):
            ins, outs = (
                dict(zip(inputs, sources, strict=True)),
                dict(zip(outputs, sinks, strict=True)),
            )
            self._ends = [
                _Port(node, ins.get(one), outs.get(other))
                for node, (one, other) in zip(self.ports, names, strict=True)
            ]
            yield

    def watch(self) -> Watch:
        return [item for port in self._ends for item in port.watch()]

    def attend(self, ready: dict[Any, int]) -> None:
        for port in self._ends:
            port.attend(ready)
        while any(port.queued for port in self._ends):
            if any(port.lack for port in self._ends) and not self._leave_behind():
                return
            self._stalled_since, start = None, time.perf_counter()
            count = min(port.queued for port in self._ends if port.queued)
            heard = list(np.empty((len(self._ends), count), np.complex64))
            self._streams().run([port.take(count) for port in self._ends], heard)
            self.busy += time.perf_counter() - start
            for port, samples in zip(self._ends, heard, strict=True):
                port.give(samples)

    def _leave_behind(self) -> bool:
        """Those that have held the others up for too long. Gives whether time can go on."""
        self._stalled_since = self._stalled_since or time.monotonic()
        waited = time.monotonic() - self._stalled_since
        for port in self._ends:
            usual = port.heard_from or port.lack != "to send"
            if port.lack and waited > self._patience * (1 if usual else _PATIENCE_AT_THE_START):
                log.warning("waited %.1f s for %s %s; going on", waited, port.node, port.lack)
                port.mute, port.deaf = port.mute or not port.queued, port.deaf or port.is_full
        return not any(port.lack for port in self._ends)

    def models(self) -> dict[str, Model]:
        room = self._room
        changes = (room.common, *room.links.values(), *(e.changes for _, e in self._first_events))
        return {own["model"].name: own["model"] for own in changes if "model" in own}

    def read(self, between: Any, node: Any) -> dict[str, Any]:
        return self.settings(between, node)

    def tell(self, entry: dict[str, Any]) -> int:
        target, event = self._tell(entry)
        self.told.append(self._entry(target, event))
        return event.sample

    def _entry(self, target: Any, event: Any) -> dict[str, Any]:
        who = {"between": list(target)} if isinstance(target, tuple) else {"node": target}
        return {**entry_of(event, self._room.samp_rate), **(who if target else {})}

    def counters(self) -> dict[str, Any]:
        lacks = dict.fromkeys(f"{port.node} {port.lack}" for port in self._ends if port.lack)
        absent = (
            port.node
            for port in self._ends
            if (port.source and port.mute) or (port.sink and port.deaf)
        )
        counts = counters(
            self.position,
            self._room.samp_rate,
            self.clipped,
            ", ".join(lacks) or "any node to send",
        )
        return {**counts, "absent": list(dict.fromkeys(absent))}

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        self._room.pair(between)
        return self.taps(*between), self.rays(*between), self.delay

    def script(self) -> dict[str, Any]:
        room = self._room
        common = {k: v for k, v in room.common.items() if k not in ("engine", "threads")}
        return {
            "version": VERSION,
            **plain_values(common),
            "nodes": room.document["nodes"],
            **({"people": room.document["people"]} if room.people else {}),
            "links": [
                {"between": list(pair), **plain_values(own)} for pair, own in room.links.items()
            ],
            "events": [*(self._entry(*own) for own in self._first_events), *self.told],
        }
