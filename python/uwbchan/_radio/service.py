"""The radios' process, which does nothing but serve their streams.

A USB radio's buffers may last 3 ms. Drawing a response or answering a request can take longer, and
a thread beside that work would wait for the GIL at every packet. So the streams have a process.

    the bridge                          this process
    starts it, with a `RadioRequest`   ──▶   opens the radios
                                  ◀──   `Opened`
    says to start                 ──▶   starts the streams
                                  ◀──   the streams' states, again and again
    asks, on a second connection  ──▶   sets any gain, and answers with the states
    says to stop, or dies         ──▶   sends what is queued, and stops the streams

It sends a line for the log as text, and an error as itself.
"""

from __future__ import annotations

import itertools
import logging
import math
import select
import socket
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

from .._base.log import log
from .._base.signals import handling_stop_signals
from . import clock
from .latency import chosen_latency, least_latency
from .opening import NamedPort, open_streams
from .priority import put_samples_first
from .ring import BlockRing
from .stream import RadioStream, StreamState

_WARM_UP_SECONDS = 0.05
_POLL_SECONDS = 0.01  # between two readings of the radios' times, and two reports
_BACKLOG_SECONDS, _MAX_BACKLOG = 0.5, 2**22  # of input, for a program that is slow to take it
_PATIENCE_SECONDS = 1.0  # for an output's clock to show


class RadioOptions(NamedTuple):
    """What a user says of all radios. `buffer_size` is the least input that may wait."""

    latency_s: float | None = None
    clock_source: str | None = None
    buffer_size: int | None = None

    @property
    def has_reference(self) -> bool:
        return self.clock_source not in (None, "internal")


class RadioRequest(NamedTuple):
    """The radios that a bridge wants."""

    inputs: list[NamedPort]
    outputs: list[NamedPort]
    samp_rate: float
    options: RadioOptions


class Opened(NamedTuple):
    """The latencies in seconds, or 0 if no radio sends, and the streams with the inputs first.

    Attributes:
        rings: The capacity and the name of each stream's.
    """

    latency: float
    least_latency: float
    inputs: int
    states: list[StreamState]
    rings: list[tuple[int, str]]


class States(NamedTuple):
    """A numbered report on all the streams."""

    number: int
    streams: list[StreamState]
    are_last: bool = False


class _Forwarder(logging.Handler):
    """Sends the log's lines to the bridge."""

    def __init__(self, bridge: Connection) -> None:
        super().__init__()
        self._bridge = bridge

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            self._bridge.send(record.getMessage())


def serve(
    bridge: Connection, asking: Connection, bells: list[socket.socket], request: RadioRequest
) -> None:
    """The process's main function. `bells` has one for each stream, or more."""
    log.addHandler(_Forwarder(bridge))
    # A terminal's signals come here too. It is the bridge that decides to stop.
    with (
        handling_stop_signals(lambda *_: None),
        ExitStack() as stack,
        suppress(EOFError, ConnectionError),
    ):
        try:
            # First, since UHD's own threads get the priority of the one that opens a radio.
            put_samples_first(stack, is_inherited=True)
            service = RadioService(stack, request, bells)
            bridge.send(service.opened())
            if bridge.recv():
                service.run(bridge, asking)
        except (ValueError, OSError, ImportError) as error:
            bridge.send(error)


class RadioService:
    """Open radios, each stream of which has a ring. `stack` closes them."""

    def __init__(self, stack: ExitStack, request: RadioRequest, bells: list[socket.socket]) -> None:
        inputs, outputs, self._samp_rate, self._options = request
        self._rx, self._tx = open_streams(
            stack, inputs, outputs, self._samp_rate, self._options.clock_source
        )
        self._streams: list[RadioStream] = [*self._rx, *self._tx]
        self._timebases = list(dict.fromkeys(stream.timebase for stream in self._streams))
        self._latency = (
            chosen_latency(self._options.latency_s, self._rx, self._tx) if outputs else 0
        )
        self._rings: dict[RadioStream, BlockRing] = {}
        for stream, bell in zip(self._streams, bells, strict=False):
            self._rings[stream] = BlockRing(len(stream.ports), self._capacity(stream), bell)
            stack.callback(self._rings[stream].unlink)
        self._numbers = itertools.count(1)
        self._unseen: list[RadioStream] = []  # outputs whose clocks show only by their buffers

    def opened(self) -> Opened:
        least = least_latency(self._rx, self._tx) if self._tx else 0
        rings = [(ring.capacity, ring.name) for ring in self._rings.values()]
        return Opened(self._latency, least, len(self._rx), self._states().streams, rings)

    def run(self, bridge: Connection, asking: Connection) -> None:
        """Until the bridge says to stop."""
        self._start_receiving()
        while self._is_warming_up():
            if bridge.poll(0.001):
                return
            self._watch()
        self._start_sending()
        patience = clock.host_time() + 2 * self._latency + _PATIENCE_SECONDS
        bridge.send(self._states())
        while bridge not in (ready := wait([bridge, asking], _POLL_SECONDS)):
            self._watch()
            if asking in ready:
                asking.send(self._answer(*asking.recv()))
            if self._unseen and clock.host_time() > patience:
                self._warn_of_unseen_clocks()
            # A bridge that is paused reads nothing, and must still find the streams running.
            if select.select([], [bridge], [], 0)[1]:
                bridge.send(self._states())
        self._stop(bridge)

    def _answer(self, *gains: tuple[str, int, float]) -> States | ValueError:
        """Each of the gains to set has its side, its port and its dB."""
        try:
            for side, port, gain_db in gains:
                for stream in self._rx if side == "input" else self._tx:
                    if port in stream.front_ends:
                        stream.front_ends[port].set_gain(gain_db)
        except ValueError as error:
            return error
        return self._states()

    def _stop(self, bridge: Connection) -> None:
        for stream in self._streams:
            stream.stop()
        while any(stream.is_running for stream in self._streams):
            time.sleep(_POLL_SECONDS)
            self._watch()
            bridge.send(self._states())
        bridge.send(self._states()._replace(are_last=True))

    def _capacity(self, stream: RadioStream) -> int:
        """Input that has waited for longer than the latency is of no use to an output radio."""
        if not self._tx:
            samples = min(_BACKLOG_SECONDS * self._samp_rate, _MAX_BACKLOG)
        else:
            samples = self._latency * self._samp_rate * (1 if stream in self._rx else 2)
        least = self._options.buffer_size or 0 if stream in self._rx else 0
        return max(round(samples), least) + 4 * max(each.packet for each in self._streams)

    def _start_receiving(self) -> None:
        for stream in (*self._tx, *self._rx):
            stream.activate()
        for timebase in self._timebases:
            timebase.begin()
        for rx in self._rx:
            rx.plan(self._latency or math.inf)
            rx.start(self._rings[rx])
        self._warm_at = clock.host_time() + _WARM_UP_SECONDS

    def _is_warming_up(self) -> bool:
        """Until all radios receive, and any drift between those with time stamps is known."""
        if clock.host_time() < self._warm_at or not all(rx.has_begun for rx in self._rx):
            return True
        clocks = (base.clock for base in self._timebases if base.has_stamps)
        return self._has_drift and any(each.is_observed and not each.knows_pace for each in clocks)

    def _start_sending(self) -> None:
        for timebase in self._timebases:
            timebase.has_stamps &= timebase.clock.is_observed
        receivers = {rx.timebase for rx in self._rx}
        reading = max((rx.block_size / rx.rate for rx in self._rx), default=0)
        for tx in self._tx:
            is_unseen = not (tx.timebase.has_stamps or tx.timebase in receivers)
            if receivers and is_unseen:
                self._unseen.append(tx)
            tx.plan(self._latency - reading, bool(receivers), tx in self._unseen)
            tx.start(self._rings[tx])
        if self._has_drift and not self._options.has_reference:
            effect = "the bridge resamples" if self._rx else "the fastest may run dry"
            log.warning(
                "the radios have separate clocks, so %s, and their carriers differ. A shared "
                "reference is better: connect one, and give --clock-source external",
                effect,
            )
        for rx in self._rx:
            rx.is_wanted = True

    def _watch(self) -> None:
        for stream in self._streams:
            stream.check()
        for timebase in self._timebases:
            timebase.poll()

    @property
    def _has_drift(self) -> bool:
        return not all(map(self._shares_clock, self._streams))

    def _shares_clock(self, stream: RadioStream) -> bool:
        """A shared reference is never taken on trust."""
        return stream.timebase is self._streams[0].timebase and stream.rate == self._streams[0].rate

    def _drift_ppm(self, stream: RadioStream) -> float | None:
        if self._shares_clock(stream):
            return 0.0
        both = (stream, self._streams[0])
        if not all(each.timebase.clock.knows_pace for each in both):
            return None
        rate, first_rate = (each.rate * (1 - each.timebase.clock.line.slope) for each in both)
        return (rate / first_rate - 1) * 1e6

    def _states(self) -> States:
        streams = [
            StreamState(
                stream.device.address,
                stream.ports,
                stream.rate,
                stream.timebase.clock.line,
                stream.timebase.has_stamps,
                self._timebases.index(stream.timebase),
                self._drift_ppm(stream),
                [end.gain for end in stream.front_ends.values()],
                stream.front_ends[stream.ports[0]].steps,
                **stream.counts(),
            )
            for stream in self._streams
        ]
        return States(next(self._numbers), streams)

    def _warn_of_unseen_clocks(self) -> None:
        unseen, self._unseen = self._unseen, []
        for tx in unseen:
            if not (tx.timebase.clock.is_observed or self._options.has_reference):
                log.warning(
                    "%s has no time stamps, so its clock shows only while its buffer is full. Its "
                    "drift is not followed: raise --latency-s until that buffer fills, or share a "
                    "reference",
                    tx.device.address,
                )
