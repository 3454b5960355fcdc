"""One channel, from an input to an output."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base.log import log
from .._base.rays import Array, Rays
from .._channel.base import ChannelBase
from .._channel.overview import link_overview
from .._control.requests import TARGETS
from .._engines import memory
from .._models.base import Model
from .._settings.scenario import (
    VERSION,
    Event,
    check_to_come,
    entry_of,
    models_in,
    plain_values,
    read_event,
)
from .._settings.specs import SPECS, check_names, specs
from .._tagged.framing import Framer
from .._tagged.messages import Tag
from .._tagged.tags import TagCarrier
from .ends import Ends, Losses
from .loop import MAX_WAITING, progress
from .radio_bursts import send_framed
from .sockets import Watch
from .wire import Chunk


class LinkRelay(ChannelBase):
    """A single link between an input and an output.

    Each message that comes in goes out as one, so a peer's framing holds.
    """

    _scopes = ("block",)

    def __init__(self, **settings: Any) -> None:
        self._open(settings)
        self._carrier = TagCarrier("the bridge", self, self._stream)
        self._early: list[Tag] = []  # for a sample that is still held
        self._framer = Framer(self._settings.packet_key or "packet_len")
        self.lock = self._stream.lock
        self.samples, self.busy, self._unfinished = 0, 0.0, 0
        self.told: deque[dict[str, Any]] | None = None

    def _obey_now(self, changes: Mapping[str, Any], redraw: bool) -> None:
        """For a `uwb_cmd` tag."""
        super()._obey_now(changes, redraw)
        kept = {k: v for k, v in changes.items() if k in specs(live=True) and k != "samp_rate"}
        self._record(Event(self.position, kept, 0, redraw))
        if self.told is not None and (lacking := changes.keys() - kept.keys()):
            log.error("the record cannot hold a change of %s", ", ".join(sorted(lacking)))

    def _record(self, event: Event) -> None:
        if self.told is not None:
            self.told.append(entry_of(event, self._settings.samp_rate))

    def finish(self) -> None:
        self._unfinished = self._carrier.held - self._stream.held

    def _take_power(self, power: float) -> None:
        self.tell({"signal_power": power})

    @contextmanager
    def between(self, ends: Ends) -> Iterator[None]:
        """Starts the radios, if it has any."""
        self.ends, self._radios = ends, ends.radios
        self._input, self._output = ends.inputs.get(0), ends.outputs.get(0)
        self._stream.draw_ahead(True)
        try:
            if self._radios:
                self._stream.keep_deadlines()
            delay = 0 if self._settings.align else self.delay
            self._radios.start(delay, lambda port: self._settings.limit)
            yield
        finally:
            self._stream.draw_ahead(False)

    def watch(self) -> Watch:
        watched = self._input.watch(self._has_room) if self._input else []
        return watched + (self._output.watch() if self._output else [])

    def attend(self, ready: dict[Any, int]) -> None:
        if self._output:
            self._output.attend(ready)
        if self._input and (chunk := self._input.attend(ready)) is not None:
            self._pass_on(chunk)
        if (count := self._radios.ready()) and self._has_room:
            if lost := self._radios.position - self.position:
                self._stream.skip(lost)
            self._pass_on(Chunk(self._radios.take(count)[0], []))

    @property
    def _has_room(self) -> bool:
        return self._output.waiting < MAX_WAITING if self._output else not self._radios.is_full

    def _pass_on(self, chunk: Chunk) -> None:
        start, position = time.perf_counter(), self.position - self._stream.held
        output = memory.empty((chunk.samples.size + self._carrier.held,), chunk.samples.dtype)
        made, tags = self._carrier.carry([chunk.samples], [output], chunk.tags)
        self.busy += time.perf_counter() - start
        self.samples += chunk.samples.size
        ready_now, later = Chunk(output, self._early + tags, chunk.key).split(made)
        self._early = later.tags
        if self._output:
            self._output.put(ready_now)
        elif self._input and self._stream.align:
            self._framer.length_key = self._settings.packet_key or "packet_len"
            self._radios.filter_delay = 0
            send_framed(self._radios, self._framer, ready_now)
        else:
            self._radios.send(position, {0: ready_now.samples})

    def models(self) -> dict[str, Model]:
        return models_in([vars(self._first_settings), *(event.changes for event in self._events)])

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        if any(name is not None for name in target.values()):
            raise ValueError("this bridge has one link and no nodes: name none")
        return self.settings

    def tell(self, entry: dict[str, Any]) -> int:
        self.read({key: entry.pop(key, None) for key in TARGETS})
        samp_rate = self._settings.samp_rate
        event = read_event({"time_s": 0, **entry}, Path(), samp_rate, "the change")
        check_names(event.changes, specs(live=True))
        with self.lock:
            if "time_s" not in entry:
                event = replace(event, sample=self.position)
            check_to_come(event, self.position, samp_rate)
            self._stream.schedule(event)
            self._record(event)
        return event.sample

    def refresh(self) -> None:
        self._radios.refresh()

    def counters(self) -> dict[str, Any]:
        with self.lock:
            clipped = self.clipped + self._radios.clipped
            lost_in, lost_out = (end.lost if end else 0 for end in (self._input, self._output))
            return {
                **progress(self.position, self._settings.samp_rate, clipped, self._waits_for()),
                "samples": self.samples,
                **self.ends.counters([0], Losses(lost_in + self._unfinished, 0, lost_out, 0)),
            }

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        self.read({"between": between})
        response = self._stream.response
        return response.taps()[0, 0], response.rays(), response.responses.delay

    def overview(self, sender: Any, receiver: Any) -> dict[str, Any]:
        return {**link_overview(self, sender, receiver), "has_input_radio": self._radios.hears(0)}

    def script(self) -> dict[str, Any]:
        first = self._first_settings
        names = [name for name in specs(live=True) if name != "samp_rate"]
        start = {name: first.given.get(name, SPECS[name].default) for name in names}
        played = [entry_of(event, first.samp_rate) for event in self._events]
        return {"version": VERSION, "events": [{"time_s": 0, **plain_values(start)}, *played]}

    def _waits_for(self) -> str:
        if self._output and self._output.waiting:
            return "a receiver to take the output"
        if not self._input:
            return "the input radio's samples"
        if not self._input.connected:
            return f"a sender to listen at {self._input.address}"
        held = f"; the last {self._stream.held} wait for more, or for a burst's end"
        return "the sender's samples" + (held if self._stream.held else "")
