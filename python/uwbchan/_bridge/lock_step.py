"""A network between its nodes' sockets and radios, in lock step."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from .._base.awake import awake_seconds
from .._engines import memory
from .._tagged.messages import BURST_KEYS
from .ends import Losses
from .inputs import Input
from .loop import MAX_WAITING
from .network_relay import NetworkRelay
from .outputs import Output
from .peers import Peer
from .sides import Listener, Sender, Side
from .sockets import Watch

_PATIENCE_AT_THE_START = 5  # times the usual, since programs take a while to start


class LockStepRelay(NetworkRelay):
    """A network between streams that count their samples together.

    Time moves on as far as all have sent. After `patience` seconds it leaves a node behind. By
    default it does so sooner, where the wait would cost the radios samples.

    Time also passes where the input radios' samples were lost or too late. The programs' streams
    then stand still, both ways, so they stay aligned.
    """

    @contextmanager
    def running(self) -> Iterator[None]:
        deadlines = self._streams().keeping_deadlines() if self._radios else nullcontext()
        with deadlines, super().running():
            yield

    def _join(self, inputs: dict[int, Input], outputs: dict[int, Output]) -> None:
        self._warn_that_streams_share_a_clock()
        self._stalled_since: float | None = None
        self._samples, self._peers = 0, []
        for node in self._room.nodes.values():
            ports = range(node.ports.start, node.ports.stop)
            senders = [Sender(port, inputs[port]) for port in ports if port in inputs]
            listeners = [Listener(port, outputs[port]) for port in ports if port in outputs]
            self._peers.append(Peer(node.name, senders, listeners))
        self._senders = [sender for peer in self._peers for sender in peer.senders]
        self._outputs = outputs

    def watch(self) -> Watch:
        # What an earlier peer has sent is played before the next is let in.
        watched = [
            sender.end.watch(sender.queued < MAX_WAITING, not sender.queued)
            for sender in self._senders
        ]
        watched += [output.watch() for output in self._outputs.values()]
        return [item for items in watched for item in items]

    def attend(self, ready: dict[Any, int]) -> None:
        for peer in self._peers:
            for tag in (tag for chunk in peer.attend(ready) for tag in chunk.tags):
                cure = ": for timed bursts, give --bursts" if str(tag.key) in BURST_KEYS else ""
                self._room.warnings.once(
                    ("tags", cure), f"in lock step no tag crosses the room{cure}"
                )
        while (count := self._next_count()) and not (self._radios.is_full or self._must_wait()):
            self._step(count)
            if self._radios.inputs:  # which may never run out
                return

    def finish(self) -> None:
        for sender in self._senders:
            sender.drop_queued()

    def _next_count(self) -> int:
        counts = [sender.queued for sender in self._senders if sender.queued]
        if self._radios.inputs:
            counts.append(self._radios.ready())
            if lost := self._radios.position - self.position:
                self._streams().skip(lost)
        return min(counts, default=0)

    def _step(self, count: int) -> None:
        self._stalled_since, start, position = None, time.perf_counter(), self.position
        taken = {sender.port: sender.take(count) for sender in self._senders}
        sent = {port: samples for port, samples in taken.items() if samples is not None}
        if self._radios.inputs:
            sent.update(self._radios.take(count))
        ports = range(self._room.ports)
        heard = list(memory.empty((len(ports), count), np.dtype(np.complex64)))
        silence = np.zeros(count if len(sent) < len(ports) else 0, np.complex64)
        self._streams().run([sent.get(port, silence) for port in ports], heard)
        self.busy, self._samples = self.busy + time.perf_counter() - start, self._samples + count
        self._radios.send(position, dict(enumerate(heard)))
        key = next((peer.key for peer in self._peers if peer.key), b"")
        for peer in self._peers:
            peer.step([sender.port in sent for sender in peer.senders], heard, key)

    def _must_wait(self) -> bool:
        """First leaves behind the sides that have held the others up for too long."""
        self._stalled_since = self._stalled_since or awake_seconds()
        for peer in self._peers:
            for side in peer.awaited():
                patience = self._patience * (1 if side.active else _PATIENCE_AT_THE_START)
                # Nothing shows how slowly a mere listener reads, but a radio cannot wait for it.
                if side.end.connected and not (peer.senders or self._radios.inputs):
                    patience = math.inf
                if self._radios.is_pressed and not self._is_patience_given:
                    patience = -math.inf
                side.wait(peer.name, self._stalled_since, patience)
        return any(peer.awaited() for peer in self._peers)

    @property
    def samples(self) -> int:
        return self._samples

    def _waits_for(self) -> list[str]:
        return [f"{peer.name} {side.lack}" for peer in self._peers for side in peer.awaited()]

    def _absent(self) -> list[str]:
        return [peer.name for peer in self._peers if any(side.absent for side in peer.sides)]

    def _losses(self) -> dict[str, Losses]:
        def counts(sides: Sequence[Side]) -> tuple[int, int]:
            return sum(side.dropped for side in sides), sum(side.zeros for side in sides)

        return {
            peer.name: Losses(*counts(peer.senders), *counts(peer.listeners))
            for peer in self._peers
        }
