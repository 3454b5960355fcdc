"""The sockets that a bridge writes, one class for each pattern. They listen, as GNU Radio's do."""

from __future__ import annotations

import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import zmq

from . import wire
from .sockets import SocketEndpoint, Watch, receive
from .wire import Chunk

_LONGEST_REPLY = 3_072_000  # samples: all that srsRAN takes
_LONGEST_REQUEST = 4096  # bytes


class Output(SocketEndpoint):
    """A queue of chunks before a socket.

    Attributes:
        waiting, sent: The samples that nobody has taken yet, and the samples that have gone.
        breaks: The times that an unknown count of samples may have gone astray: a receiver left
            after it had been sent some, or a second one took a share.
        is_uncounted: Whether it has had several subscribers, whose losses it cannot see.
        on_leave: Called when the last receiver has gone, before anything is sent to the next.
    """

    _listens = True
    waits = True  # for its receiver

    def __init__(self, context: Any, address: str, pass_tags: bool, samp_rate: float) -> None:
        self._chunks: deque[Chunk] = deque()
        self.waiting = self.sent = self.breaks = self._sent_by_last_break = 0
        self.is_uncounted = False
        self.on_leave: Callable[[], None] = lambda: None
        super().__init__(context, address, pass_tags, samp_rate)

    def watch(self) -> Watch:
        if not self._chunks:
            return [(self._monitor, zmq.POLLIN)]
        return [(self._monitor, zmq.POLLIN), (self._socket, zmq.POLLOUT)]

    def attend(self, ready: dict[Any, int]) -> None:
        if self._monitor in ready or self._socket in ready:
            self._flush()

    def put(self, chunk: Chunk) -> None:
        if chunk.samples.size:
            self._chunks.append(chunk)
            self.waiting += chunk.samples.size
            self._flush()
            self.meter.add(chunk.samples)

    def discard(self) -> None:
        self._chunks.clear()
        self.lost, self.waiting = self.lost + self.waiting, 0

    def count_break(self) -> None:
        """Unless nothing has been sent since the last."""
        self.breaks += self.sent > self._sent_by_last_break
        self._sent_by_last_break = self.sent

    def _ended(self, had_peer: bool) -> None:
        if had_peer:
            self.count_break()
        if had_peer and not self.connected:
            self.on_leave()

    def _flush(self) -> None:
        self._follow_peers()
        if len(self._peers) < 2:
            self.warnings.forget("split")
        elif not self.waits:
            self.is_uncounted = True
        elif "split" not in self.warnings:
            self.breaks += 1
            self.warnings.once(
                "split",
                f"a second receiver has connected to {self.address}, so the samples are split "
                "between them: stop one, or give --pattern pub-sub",
            )
        while self._chunks and (count := self._send(self._chunks[0])):
            chunk = self._chunks.popleft()
            if count < chunk.samples.size:
                self._chunks.appendleft(chunk.split(count)[1])
            self.sent, self.waiting = self.sent + count, self.waiting - count

    def _data(self, chunk: Chunk) -> Any:
        return wire.encode(chunk, self.sent) if self._pass_tags else chunk.samples

    def _send(self, chunk: Chunk) -> int:
        """Sends as much of the chunk as can go now. Gives the count of samples."""
        raise NotImplementedError


class PushOutput(Output):
    """Writes to a PULL socket."""

    _pattern, _kind = "push-pull", zmq.PUSH

    def _send(self, chunk: Chunk) -> int:
        if self._socket.get(zmq.EVENTS) & zmq.POLLOUT:
            with suppress(zmq.Again):
                self._socket.send(self._data(chunk))
                return chunk.samples.size
        return 0


class ReplyOutput(Output):
    """Answers a REQ socket, with no more samples than it asks for."""

    _pattern, _kind = "req-rep", zmq.ROUTER

    def _open(self, **options: int) -> None:
        super()._open(router_mandatory=True)  # so that a reply to a dead peer is not lost
        self._requests: deque[list[memoryview]] = deque(maxlen=64)

    def watch(self) -> Watch:
        return [(self._monitor, zmq.POLLIN), (self._socket, zmq.POLLIN)]

    def attend(self, ready: dict[Any, int]) -> None:
        if self._socket in ready:
            with suppress(zmq.Again):
                parts, size = receive(self._socket, _LONGEST_REQUEST)
                self._requests.append(
                    parts if size <= _LONGEST_REQUEST else [*parts, memoryview(b"")]
                )
        super().attend(ready)

    def _send(self, chunk: Chunk) -> int:
        while self._requests:
            *envelope, request = self._requests.popleft()
            asked = struct.unpack_from("=I", request)[0] if len(request) >= 4 else 0
            reply, _ = chunk.split(asked or _LONGEST_REPLY)
            try:
                self._socket.send_multipart([*envelope, self._data(reply)])
            except zmq.ZMQError as error:
                if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                    raise
            else:
                return reply.samples.size
        return 0


class PublishOutput(Output):
    """Writes to any number of SUB sockets, and waits for none."""

    _pattern, _kind, _queued = "pub-sub", zmq.PUB, 1000
    waits = False

    def _send(self, chunk: Chunk) -> int:
        # ZeroMQ tells of a subscriber with no room only by refusing the message for all of them.
        self._socket.xpub_nodrop = len(self._peers) == 1
        try:
            data = self._data(chunk)
            self._socket.send_multipart([chunk.key, data] if chunk.key else [data])
            self.lost += 0 if self.connected else chunk.samples.size
        except zmq.Again:
            self.lost += chunk.samples.size
        return chunk.samples.size


OUTPUTS = {kind._pattern: kind for kind in (PushOutput, ReplyOutput, PublishOutput)}
