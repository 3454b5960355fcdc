"""Inside the network block for timed bursts: a sink for each input, a source for each output.

One block with all the ports would be run only when all its inputs have samples, or else without
rest. These wait each for its own port, and let a flowgraph have loops through the room.

A sink only collects, so that its buffer is empty whenever GNU Radio may discard it. The bursts go
through the room in the thread of any source that has nothing to write.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .._base.log import log
from .._base.rays import Array
from .._network.base import NetworkBase, room_of
from .._tagged.messages import Tag
from .._tagged.router import MAX_BACKLOG, open_router
from .gateway import WORK_DONE, SyncBlock, usual_buffer
from .levels import BlockLevels
from .outbox import Outbox

_WAKE = pmt.intern("wake")
_TICK = 0.01  # seconds


class BurstExchange:
    """What the sinks and the sources share. `lock` is the network's."""

    def __init__(
        self,
        name: str,
        network: NetworkBase,
        lock: Any,
        levels: BlockLevels,
        packet_key: str,
        settle_s: float | None,
    ) -> None:
        ports, size = range(room_of(network).ports), usual_buffer(room_of(network).samp_rate)
        self.name, self.changed = name, threading.Condition(lock)
        self.levels = levels
        self.router = open_router(name, network, self._deliver, packet_key, settle_s)
        self.sinks = [_BurstSink(self, port, size) for port in ports]
        self.sources = [_BurstSource(self, size) for _ in ports]

    def _deliver(self, port: int, samples: Array, tags: list[Tag]) -> None:
        self.levels.see("output", {port: samples}, samples.size)
        self.sources[port].put(samples, tags)

    @property
    def inputs_have_stopped(self) -> bool:
        return all(sink.has_stopped for sink in self.sinks)

    def wake_sources(self) -> None:
        for source in self.sources:
            source.wake()

    def send_next(self, last: bool = False) -> None:
        """Waits a moment if no burst can go yet. The caller holds the lock."""
        try:
            is_held_up = any(source.is_full and not source.has_stopped for source in self.sources)
            if is_held_up or not self.router.send_next(last):
                self.changed.wait(_TICK)
            else:
                self.changed.notify_all()
        except Exception:  # a user's own model, say; the scheduler would leave the graph hanging
            log.exception("%s lost a burst", self.name)


class CommandPort(SyncBlock):
    """A hierarchical block's `cmd` port.

    Such a port needs a block behind it.
    """

    def __init__(self, obey: Callable[[Any], None]) -> None:
        super().__init__("uwb_cmd", np.complex64, 0, 0)
        self._obey = obey
        self.message_port_register_in(pmt.intern("cmd"))
        self.set_msg_handler(pmt.intern("cmd"), obey)


class _BurstSink(SyncBlock):
    """One input of the network block, which collects bursts."""

    def __init__(self, exchange: BurstExchange, port: int, size: int) -> None:
        super().__init__("uwb_network_in", np.complex64, 1, 0)
        self.ask_for_buffers(size, 0, insist=False)
        self._exchange, self._port, self.has_stopped = exchange, port, False

    def start(self) -> bool:
        self.has_stopped = False
        with self._exchange.changed:
            self._exchange.router.allow_restart(self._port)
        return super().start()

    def stop(self) -> bool:
        self.note_unread_bursts(self._exchange.router.length_key)
        self.has_stopped = True
        self._exchange.wake_sources()
        return super().stop()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        exchange, samples = self._exchange, input_items[0]
        if not exchange.router.has_room(self._port):
            with exchange.changed:
                exchange.send_next()  # every source may have ended
            return 0
        with exchange.changed:
            exchange.levels.see("input", {self._port: samples}, samples.size)
        if exchange.router.take(self._port, samples, self.tags_in(0, samples.size)):
            exchange.wake_sources()
        return samples.size


class _BurstSource(SyncBlock):
    """One output of the network block, which writes what its port hears."""

    def __init__(self, exchange: BurstExchange, size: int) -> None:
        super().__init__("uwb_network_out", np.complex64, 0, 1)
        self.ask_for_buffers(size, 1, insist=False)
        self._exchange, self._outbox = exchange, Outbox()
        self._inputs_have_ended = self.has_stopped = False
        self.message_port_register_in(_WAKE)
        self.set_msg_handler(_WAKE, self._woken)

    @property
    def is_full(self) -> bool:
        return self._outbox.waiting >= MAX_BACKLOG

    def _woken(self, message: Any) -> None:
        """The scheduler calls `work` next."""

    def wake(self) -> None:
        if not self.has_stopped and self.empty_p(_WAKE):
            self._post(_WAKE, pmt.PMT_T)

    def put(self, samples: Array, tags: list[Tag]) -> None:
        if not (self.has_stopped and self.is_full):
            self._outbox.put([samples], tags)
            self.wake()

    def start(self) -> bool:
        self._inputs_have_ended = self.has_stopped = False
        return super().start()

    def stop(self) -> bool:
        with self._exchange.changed:
            self._outbox.take_back()
            self.has_stopped = True
        return super().stop()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        exchange, router = self._exchange, self._exchange.router
        self._outbox.confirm()
        with exchange.changed:
            if self._outbox:
                router.stir()
                exchange.changed.notify_all()
                return self._outbox.write(self, output_items)
            if exchange.inputs_have_stopped and not self._inputs_have_ended:
                # They also stop for a `lock`, but then the scheduler does not call us again.
                self._inputs_have_ended = not exchange.changed.wait(_TICK)
            elif router.has_bursts:
                exchange.send_next(last=self._inputs_have_ended)
            elif self._inputs_have_ended:
                for port in range(len(exchange.sinks)):
                    router.cut_off(port, "the input stopped")
                return WORK_DONE
            else:
                return 0
        self.wake()
        return 0
