"""All the radios of a bridge, on one time and at one latency.

    radio ─▶ RxStream ─▶ ring ─▶ InputPorts ─▶ channel ─▶ OutputPorts ─▶ ring ─▶ TxStream ─▶ radio
             service.py          ╰─────── the bridge's process ──────╯           service.py

The bridge's time is that of the first input radio: its sample n is that radio's tick origin + n.
Every other radio's stream is resampled to it, or from it. With no input radio, a program's samples
leave as they come, and each output radio takes them at its own pace.
"""

from __future__ import annotations

import multiprocessing
import socket
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .._engines import memory
from . import clock
from .ports import InputPorts, Limits, OutputPorts, RadioPorts
from .priority import put_samples_first
from .ring import Block, BlockRing
from .service import Opened, RadioRequest, serve
from .stream import DEAD_SECONDS, StreamState


class RadioSet:
    """Any number of radios, or none. Poll `watch`, then `attend`, and `take` what is `ready`.

    Attributes:
        latency, least_latency: In seconds, or 0 if no radio sends.
        position: The bridge's sample that `take` gives next. It jumps where samples are missing.
    """

    def __init__(self, request: RadioRequest) -> None:
        """Opens the radios. Raises ValueError if they cannot do what is asked."""
        self.inputs: list[InputPorts] = []
        self.outputs: list[OutputPorts] = []
        self.position = self._too_late = self._skip_until = 0
        self.latency = self.least_latency = 0.0
        self._rings: list[BlockRing] = []
        self._news: list[int] = []  # the service's file, if there is one
        with ExitStack() as self._stack:
            if request.inputs or request.outputs:
                self._open(request)
            self._stack = self._stack.pop_all()

    def __bool__(self) -> bool:
        return bool(self._rings)

    def start(self, filter_delay: int, limits: Limits) -> None:
        """`filter_delay` is the samples by which the bridge's output is late already."""
        if not self:
            return
        put_samples_first(self._stack, is_inherited=False)
        self._service.send(True)
        streams = zip(self._receive(), self._rings, strict=True)
        for number, (state, ring) in enumerate(streams):
            first = self.inputs[0] if self.inputs else None
            if number < self._input_count:
                self.inputs.append(InputPorts(state, ring, first))
            else:
                delay = round(self.latency * state.rate)
                self.outputs.append(OutputPorts(state, ring, first, delay, limits))
        self._filter_delay = filter_delay

    def close(self) -> None:
        """Ends the bursts, and stops the streams. The counters are then final."""
        self._stack.close()

    def watch(self) -> list[int]:
        """The files that become readable when there is something to attend to."""
        return [ports.ring.fileno() for ports in self._waiting_ports()] + self._news

    @property
    def has_input(self) -> bool:
        """Whether there is something to attend to already."""
        return any(not (ports.block or ports.ring.is_empty) for ports in self.inputs)

    def attend(self, ready: Collection[int]) -> None:
        """Raises OSError if a radio has failed."""
        for ports in self._waiting_ports():
            if ports.ring.fileno() in ready:
                ports.ring.wait(0)
        for output in self.outputs:
            output.flush()
        if self._news and self._news[0] in ready:
            self._take_states(self._receive())

    def ready(self) -> int:
        """How many samples `take` can give. First it moves `position` past any that all lack."""
        if not self.inputs:
            return 0
        first = self.inputs[0]
        self._advance()
        if self.outputs and first.block:
            # Input that is too late to send would only make what follows it late too.
            now, latency = first.state.tick_at(clock.host_time()), self.latency * first.state.rate
            if first.block.start < now - latency:
                self._skip_until = round(now - latency / 2) - first.origin
                self._advance()
        blocks = [ports.block for ports in self.inputs if ports.block]
        if len(blocks) < len(self.inputs):
            return 0
        tick = min(block.start for block in blocks)
        self.position = tick - first.origin
        return min(block.end if block.start == tick else block.start for block in blocks) - tick

    def take(self, count: int) -> dict[int, Array]:
        """By port, until the next `ready`. Zeros stand for what only some radios have lost."""
        tick, self.position = self.inputs[0].origin + self.position, self.position + count
        return {port: x for ports in self.inputs for port, x in ports.take(tick, count).items()}

    def send(
        self, position: int, heard: Mapping[int, Array], begins: bool = False, ends: bool = False
    ) -> None:
        """The bridge's output by port, for each radio whose ports it has. It may be changed.

        It is from sample `position` on, if there is an input radio. Otherwise it has just come from
        a program, and may be where a burst `begins` or `ends`.
        """
        for ports in self.outputs:
            if not (rows := [heard[port] for port in ports.meters if port in heard]):
                continue
            if self.inputs:
                start = self.inputs[0].origin + position - self._filter_delay
                came = self.inputs[0].state.host_time_of(start + self._filter_delay)
            else:
                came = clock.host_time()
                start = round(ports.state.tick_at(came + self.latency)) - self._filter_delay
            came -= self._filter_delay / ports.state.rate
            samples = rows[0][None]
            if len(rows) > 1:
                samples = np.stack(rows, out=memory.empty((len(rows), rows[0].size), rows[0].dtype))
            ports.send(Block(start, samples, came, begins, ends))

    @property
    def is_full(self) -> bool:
        """Whether the bridge must wait before it gives the radios more."""
        return any(ports.waiting for ports in self.outputs)

    @property
    def clipped(self) -> int:
        return sum(ports.clipped for ports in self.outputs)

    def hears(self, port: int) -> bool:
        """Whether a radio is that port's input."""
        return any(port in ports.meters for ports in self.inputs)

    def counters(self, among: Collection[int]) -> dict[str, Any]:
        """Of the radios that have any of these ports."""
        inputs = [ports for ports in self.inputs if not ports.meters.keys().isdisjoint(among)]
        rx = [ports.state for ports in inputs]
        tx = [ports.state for ports in self.outputs if not ports.meters.keys().isdisjoint(among)]
        timed = [*tx, *(ports.state for ports in self.inputs)] if tx else []
        is_estimate = {
            "input_dropped": not all(state.has_stamps for state in rx),
            "underflows": not all(state.tells_underflows for state in tx),
            "latency_s": not all(state.has_stamps for state in timed),
        }
        drifts = [state.drift_ppm for state in tx or rx if state.drift_ppm is not None]
        return {
            "input_dropped": sum(ports.lost for ports in inputs),
            "output_dropped": sum(state.dropped + self._too_late for state in tx),
            "output_zeros": sum(state.zeros for state in tx),
            "underflows": sum(state.underflows for state in tx),
            "latency_s": max((state.latency for state in tx if state.latency), default=None),
            "drift_ppm": max(drifts, key=abs, default=None),
            "estimated": [name for name, is_one in is_estimate.items() if is_one],
        }

    def _open(self, request: RadioRequest) -> None:
        context, count = multiprocessing.get_context("spawn"), len(request.inputs + request.outputs)
        # Sockets, since Windows cannot poll a `Pipe` along with others.
        self._service, its_end = (Connection(end.detach()) for end in socket.socketpair())
        bells, its_bells = zip(*(socket.socketpair() for _ in range(count)), strict=True)
        for end in (self._service, *bells):
            self._stack.callback(end.close)
        self._process = context.Process(target=serve, args=(its_end, its_bells, request))
        self._process.start()
        self._stack.callback(self._stop_service)
        for end in (its_end, *its_bells):
            end.close()
        opened: Opened = self._receive()
        self.latency, self.least_latency, self._input_count = opened[:3]
        for state, (capacity, name), bell in zip(opened.states, opened.rings, bells, strict=False):
            self._rings.append(BlockRing(len(state.ports), capacity, bell, name))
        self._news = [self._service.fileno()]

    def _receive(self) -> Any:
        """The service's next message that is no line for the log."""
        try:
            while isinstance(message := self._service.recv(), str):
                log.warning("%s", message)
        except (EOFError, ConnectionError):
            raise OSError("a radio's driver has crashed: check any message of it above") from None
        if isinstance(message, Exception):
            raise message
        return message

    def _take_states(self, states: list[StreamState]) -> None:
        for ports, state in zip([*self.inputs, *self.outputs], states, strict=False):
            ports.state = state

    def _stop_service(self) -> None:
        with suppress(OSError):
            self._service.send(False)
        with suppress(OSError, ValueError):  # which also says that the process has ended
            while self._service.poll(2 * DEAD_SECONDS + self.latency):
                self._take_states(self._receive())
        self._process.join(DEAD_SECONDS)
        self._process.kill()

    def _waiting_ports(self) -> list[RadioPorts]:
        """The inputs that lack samples, and the outputs that lack room."""
        lacking: list[RadioPorts] = [ports for ports in self.inputs if not ports.block]
        return lacking + [ports for ports in self.outputs if ports.waiting]

    def _advance(self) -> None:
        origin = self.inputs[0].origin
        tick, since = origin + max(self.position, self._skip_until), origin + self.position
        passed = [ports.advance(tick, since) for ports in self.inputs]
        self._too_late += passed[0]
