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
from .._channel.overview import link_ends, link_moment
from .._control.requests import TARGETS
from .._engines import memory
from .._files.documents import about
from .._link.link import Link
from .._link.output_levels import OutputLevels
from .._settings.idle import refuse_idle
from .._settings.interferer import prepare
from .._settings.scenario import (
    NEVER,
    SECONDS,
    VERSION,
    Event,
    check_to_come,
    entry_of,
    files_in,
    plain_values,
    read_event,
)
from .._settings.specs import SPECS, check_names, specs
from .._tagged.framing import Framer
from .._tagged.messages import Tag
from .._tagged.tags import TagCarrier
from .ends import Ends, Losses
from .front_ends import SET_THE_LEVEL, FrontEnds
from .loop import MAX_WAITING, progress
from .power_gauge import PowerGauge
from .radio_bursts import send_framed
from .sockets import Watch
from .wire import Chunk

_TOLD = {name: spec for name, spec in specs("radio", live=True).items() if name != "samp_rate"}


class LinkRelay(ChannelBase):
    """A single link between an input and an output.

    Each message that comes in goes out as one, so a peer's framing holds.
    """

    _scopes = ("block", "radio")
    _checks_power_by = PowerGauge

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
        kept = {k: v for k, v in changes.items() if k in _TOLD}
        self._record(Event(self.position, kept, 0, redraw))
        if self.told is not None and (lacking := changes.keys() - kept.keys()):
            log.error("the record cannot hold a change of %s", ", ".join(sorted(lacking)))

    def _record(self, event: Event) -> None:
        if self.told is not None:
            self.told.append(entry_of(event, self._settings.samp_rate))

    def finish(self) -> None:
        self._unfinished = self._carrier.held - self._stream.held

    def _take_power(self, power: float) -> None:
        self._record(self._stream.take_power(power))

    def join(self, ends: Ends) -> None:
        self.ends, self._radios = ends, ends.radios
        self._input, self._output = ends.inputs.get(0), ends.outputs.get(0)
        self._front_ends = FrontEnds(ends.radios, range(1))
        if gains := self._front_ends.present_gains:
            self._first_settings = self._first_settings.changed(gains)
            self._stream.rewind(self._first_settings, self._events)
        link = self._stream.link.fork(0, self._stream.link.events.between(0))
        self._check_level(link, 0)
        for event in self._events:
            with about(f"{self._settings.scenario}: {event.label}"):
                self._check_with_radios(link, event, needs_radio=False)

    def _check_with_radios(self, link: Link, event: Event, needs_radio: bool = True) -> None:
        """The `link` has the event."""
        self._front_ends.check_gains(event.changes, needs_radio)
        if event.changes.keys() & SET_THE_LEVEL:
            self._check_level(link, event.sample + event.ramp_samples)

    def _check_level(self, link: Link, sample: int) -> None:
        if self._front_ends.has_converter(link.settings_at(sample)):
            state = link.state(sample)
            self._front_ends.check_level(
                OutputLevels.of_link(state, sample), state.settings.has_loss
            )

    def follow_gains(self) -> None:
        if taken := self._front_ends.follow(self._settings):
            with self.lock:
                self._obey_now(taken, False)

    @contextmanager
    def running(self) -> Iterator[None]:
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

    def files(self) -> dict[str, Any]:
        return files_in([vars(self._first_settings), *(event.changes for event in self._events)])

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        if any(name is not None for name in target.values()):
            raise ValueError("this bridge has one link and no nodes: name none")
        return self.settings

    def tell(self, entry: dict[str, Any]) -> int:
        event = self._read(entry, "the change")
        prepare(self._settings, event.changes)
        with self.lock:
            if "time_s" not in entry:
                event = replace(event, sample=self.position)
            check_to_come(event, self.position, self._settings.samp_rate)
            self._schedule([event], event.sample + event.ramp_samples)
        return event.sample

    def load(self, entries: list[dict[str, Any]]) -> int:
        events = []
        for number, entry in enumerate(entries, 1):
            with about(label := f"event {number}"):
                SECONDS.read("time_s", entry.get("time_s"))
                events.append(self._read(entry, label))
        events.sort(key=lambda event: event.sample)
        with self.lock:
            now = self.position
            self._schedule([replace(event, sample=now + event.sample) for event in events], NEVER)
        return now

    def _read(self, entry: dict[str, Any], label: str) -> Event:
        self.read({key: entry.pop(key, None) for key in TARGETS})
        event = read_event({"time_s": 0, **entry}, Path(), self._settings.samp_rate, label)
        check_names(event.changes, _TOLD)
        return event

    def _schedule(self, events: list[Event], until: int) -> None:
        """All or none. They are first tried among the link's own events up to sample `until`."""
        link, now = self._stream.link, self.position
        trial = link.fork(now, link.events.between(now, until))
        for event in events:
            refuse_idle([(event.label, event.changes, trial.check(event).idle.get)])
            trial.add(event)
            with about(event.label):
                self._check_with_radios(trial, event)
        for event in events:
            self._stream.schedule(event)
            self._record(event)

    def refresh(self) -> None:
        self._radios.refresh()

    def counters(self) -> dict[str, Any]:
        with self.lock:
            clipped = self.clipped + self._radios.clipped
            lost_in, lost_out = (end.lost if end else 0 for end in (self._input, self._output))
            return {
                **progress(self.position, self._settings.samp_rate, clipped, self._waits_for()),
                "samples": self.samples,
                **self.ends.counters(
                    [0], Losses(lost_in + self._unfinished, 0, lost_out, 0), self._settings
                ),
            }

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        self.read({"between": between})
        response = self._stream.response
        return response.taps()[0, 0], response.rays(), response.responses.delay

    def overview(self, sender: Any, receiver: Any) -> dict[str, Any]:
        with self.lock:
            moment = link_moment(self, link_ends(self, sender, receiver), self.ends.metered(0))
            counters = self.counters()
        return {**moment.overview(), "counters": counters, "has_input_radio": self._radios.hears(0)}

    def script(self) -> dict[str, Any]:
        first = self._first_settings
        names = [name for name in _TOLD if SPECS[name].scope == "all" or name in first.given]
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
