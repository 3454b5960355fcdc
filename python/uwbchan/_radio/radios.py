"""All the radios of a bridge, on one time and at one latency.

    radio ─▶ RxStream ─▶ ring ─▶ InputPorts ─▶ channel ─▶ OutputPorts ─▶ ring ─▶ TxStream ─▶ radio
             service.py          ╰─────── the bridge's process ──────╯           service.py

The bridge's time is that of the first input radio: its sample n is that radio's tick origin + n.
Every other radio's stream is resampled to it, or from it. With no input radio, a program's samples
leave as they come, and each output radio takes them at its own pace.
"""

from __future__ import annotations

import select
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._base.awake import awake_seconds
from .._base.rays import Array
from .._engines import memory
from . import clock
from .device import Gain
from .drift import DriftResampler
from .ports import InputPorts, Limits, OutputPorts, RadioPorts
from .priority import put_samples_first
from .process import RadioProcess
from .ring import Block, BlockRing
from .service import RadioRequest

_FLUSH_SECONDS = 1.0
_WAY_OUT = 1e-3  # seconds, from here to the radio
_PROMPT_SECONDS = 0.05  # within which a bridge that keeps up takes a block


class RadioSet:
    """Any number of radios, or none. Poll `watch`, then `attend`, and `take` what is `ready`.

    Attributes:
        latency, least_latency: In seconds, or 0 if no radio sends.
        filter_delay: The samples by which the bridge's output is late already.
        position: The bridge's sample that `take` gives next. It jumps where samples are missing.
    """

    def __init__(self, request: RadioRequest) -> None:
        """Opens the radios. Raises ValueError if they cannot do what is asked."""
        self.inputs: list[InputPorts] = []
        self.outputs: list[OutputPorts] = []
        self.position = self._too_late = self._skip_until = 0
        self.latency = self.least_latency = 0.0
        self._rings: list[BlockRing] = []
        self._has_reference = request.options.has_reference
        with ExitStack() as self._stack:
            if request.inputs or request.outputs:
                self._open(request)
            self._stack = self._stack.pop_all()

    def __bool__(self) -> bool:
        return bool(self._rings)

    def start(self, filter_delay: int, limits: Limits) -> None:
        if not self:
            return
        put_samples_first(self._stack, is_inherited=False)
        self._process.start()
        streams = zip(self._process.states.streams, self._rings, strict=True)
        for number, (state, ring) in enumerate(streams):
            first = self.inputs[0] if self.inputs else None
            if number < self._process.opened.inputs:
                self.inputs.append(InputPorts(state, ring, first, self._has_reference))
            else:
                resampler = DriftResampler(round(self.latency * state.rate), self._has_reference)
                self.outputs.append(OutputPorts(state, ring, first, resampler, limits))
        self.filter_delay = filter_delay

    def finish(self) -> None:
        """Sends what is queued, and closes. Each sample has then gone out, or is counted."""
        due, deadline = clock.host_time() - _PROMPT_SECONDS, awake_seconds() + _FLUSH_SECONDS
        while self.is_full and awake_seconds() < deadline:
            full = [ports.ring.fileno() for ports in self.outputs if ports.waiting]
            self.attend(select.select([*full, self._process.fileno()], [], [], 0.02)[0])
        self.close()
        self._take_states()
        for ports in self.inputs:
            ports.count_backlog(due - self.latency)
        for output in self.outputs:
            output.left_over = sum(block.samples.shape[1] for block in output.waiting)

    def close(self) -> None:
        """Ends the bursts, and stops the streams."""
        self._stack.close()

    def refresh(self) -> None:
        """From any thread: has the counters take in the present moment."""
        self.set_gains({})

    def set_gains(self, gains: Mapping[tuple[str, int], float]) -> None:
        """From any thread: in dB, by side and port. Raises ValueError if a radio refuses."""
        if self:
            self._process.ask(*((*key, gain_db) for key, gain_db in gains.items()))
            self._take_states()

    @property
    def gains(self) -> dict[tuple[str, int], Gain]:
        """By side and port."""
        if not self:
            return {}
        opened = self._process.opened
        return {
            ("input" if number < opened.inputs else "output", port): gain
            for number, state in enumerate(self._process.states.streams or opened.states)
            for port, gain in zip(state.ports, state.gains, strict=True)
        }

    def steps_of(self, port: int) -> float | None:
        """Of an output's converter, from 0 to full scale, if its driver says."""
        states = self._process.opened.states[self._process.opened.inputs :] if self else []
        return next((each.steps for each in states if port in each.ports and each.steps > 1), None)

    def watch(self) -> list[int]:
        """The files that become readable when there is something to attend to."""
        files = [ports.ring.fileno() for ports in self._waiting_ports()]
        return [*files, self._process.fileno()] if self else []

    @property
    def is_pressed(self) -> bool:
        """Whether the next input has used half of the latency, so nothing may hold it up."""
        if not (self.inputs and self.outputs and (block := self.inputs[0].block)):
            return False
        return clock.host_time() > self.inputs[0].state.host_time_of(block.start) + self.latency / 2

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
        if self:
            self._process.attend(has_news := self._process.fileno() in ready)
            if has_news:
                self._take_states()

    def ready(self) -> int:
        """How many samples `take` can give. First it moves `position` past any that all lack."""
        if not self.inputs:
            return 0
        first = self.inputs[0]
        self._advance()
        if self.outputs and first.block:
            # Input that is too late to send would only make what follows it late too.
            now, latency = first.state.tick_at(clock.host_time()), self.latency * first.state.rate
            if first.block.start < now - latency + min(latency / 8, _WAY_OUT * first.state.rate):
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
                start = self.inputs[0].origin + position - self.filter_delay
                came = self.inputs[0].state.host_time_of(start + self.filter_delay)
            else:
                came = clock.host_time()
                start = round(ports.state.tick_at(came + self.latency)) - self.filter_delay
            came -= self.filter_delay / ports.state.rate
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
        outputs = [ports for ports in self.outputs if not ports.meters.keys().isdisjoint(among)]
        tx = [ports.state for ports in outputs]
        timed = [*tx, *(ports.state for ports in self.inputs)] if tx else []
        is_estimate = {
            "input_dropped": not all(state.has_stamps for state in rx),
            "underflows": not all(state.tells_underflows for state in tx),
            "latency_s": not all(state.has_stamps for state in timed),
        }
        drifts = [state.drift_ppm for state in tx or rx if state.drift_ppm is not None]
        return {
            "input_dropped": sum(ports.state.dropped + ports.left_over for ports in inputs),
            "output_dropped": sum(
                ports.state.dropped + ports.left_over + self._too_late for ports in outputs
            ),
            "output_zeros": sum(ports.state.zeros + ports.not_numbers for ports in outputs),
            "underflows": sum(state.underflows for state in tx),
            "latency_s": max((state.latency for state in tx if state.latency), default=None),
            "drift_ppm": max(drifts, key=abs, default=None),
            "estimated": [name for name, is_one in is_estimate.items() if is_one],
        }

    def _open(self, request: RadioRequest) -> None:
        self._process = process = RadioProcess(self._stack, request)
        opened = process.opened
        self.latency, self.least_latency = opened.latency, opened.least_latency
        streams = zip(opened.states, opened.rings, process.bells, strict=False)
        for state, (capacity, name), bell in streams:
            self._rings.append(BlockRing(len(state.ports), capacity, bell, name))

    def _take_states(self) -> None:
        states = self._process.states.streams if self else []
        for ports, state in zip([*self.inputs, *self.outputs], states, strict=False):
            ports.state = state

    def _waiting_ports(self) -> list[RadioPorts]:
        """The inputs that lack samples, and the outputs that lack room."""
        lacking: list[RadioPorts] = [ports for ports in self.inputs if not ports.block]
        return lacking + [ports for ports in self.outputs if ports.waiting]

    def _advance(self) -> None:
        origin = self.inputs[0].origin
        tick, since = origin + max(self.position, self._skip_until), origin + self.position
        passed = [ports.advance(tick, since) for ports in self.inputs]
        self._too_late += passed[0]
