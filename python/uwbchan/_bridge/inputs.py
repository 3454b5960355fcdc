"""The sockets that a bridge reads, one class for each pattern. They connect, as GNU Radio's do."""

from __future__ import annotations

import math
import struct
import time
from contextlib import suppress
from typing import Any

import zmq

from .._base.log import log
from . import wire
from .sockets import MAX_MESSAGE_BYTES, SocketEndpoint, Watch, close_socket, receive
from .wire import Chunk

_RETRY_SECONDS = 0.03
_NEVER_MS = 2**29
_REQUEST = struct.pack("=I", 2**20)  # GNU Radio reads it as a count, and srsRAN ignores it
_LONGEST_KEY = 255


class Input(SocketEndpoint):
    """A socket that a bridge reads.

    Each connection has a socket of its own, so that no two peers' samples or requests mix.
    """

    _listens = False

    def _open(self, **options: int) -> None:
        super()._open(reconnect_ivl=_NEVER_MS)
        self._retry_at = math.inf
        self._next_offset: int | None = None

    def _ended(self, had_peer: bool) -> None:
        self._retry_at = min(self._retry_at, time.monotonic() + _RETRY_SECONDS)
        if had_peer:
            log.warning("the peer at %s has gone; waiting for it to come back", self.address)

    def watch(self, wanted: bool, renew: bool = True) -> Watch:
        """Without `renew`, it takes no new peer yet."""
        if not wanted:
            return [(self._monitor, zmq.POLLIN)]
        if renew and time.monotonic() > self._retry_at and not self._socket.poll(0):
            close_socket(self._socket, self._monitor)
            self._open()
        self._ask()
        return [(self._monitor, zmq.POLLIN), (self._socket, zmq.POLLIN)]

    def attend(self, ready: dict[Any, int]) -> Chunk | None:
        """The chunk that has come, if any."""
        if self._monitor in ready or not self.connected:
            self._follow_peers()
        if self._socket not in ready:
            return None
        try:
            parts, size = receive(self._socket, MAX_MESSAGE_BYTES)
        except zmq.Again:  # its connection has ended since
            return None
        try:
            key, parts = self._unwrap(parts)
            if size > MAX_MESSAGE_BYTES:
                raise ValueError(f"has over {MAX_MESSAGE_BYTES} bytes")
            chunk, offset = wire.decode_parts(parts)
        except ValueError as error:
            self.lost += size // 8
            line = f"dropping each message from {self.address} that, like this one, {error}"
            self.warnings.once("size", line)
            return None
        self.meter.add(chunk.samples)
        if offset is not None:
            self._check_offset(offset, chunk.samples.size)
        if (offset is not None) != self._pass_tags:
            state, cure = ("off", "drop") if self._pass_tags else ("on", "give")
            self.warnings.once(
                "tags",
                f"the sender at {self.address} has Pass Tags {state}, so no tags come through: "
                f"set it and the receiver alike, or {cure} --pass-tags",
            )
            return Chunk(chunk.samples, [], key)
        return chunk._replace(key=key)

    def _ask(self) -> None:
        """Asks for the next message, where the pattern needs a request."""

    def _unwrap(self, parts: list[memoryview]) -> tuple[bytes, list[memoryview]]:
        """A message's key, and the parts that hold samples."""
        return b"", parts

    def _check_offset(self, offset: int, count: int) -> None:
        if self._next_offset is not None and offset > self._next_offset:
            self.lost += offset - self._next_offset
            self.warnings.once(
                "gap",
                f"{offset - self._next_offset} samples from {self.address} are missing: a second "
                "receiver there splits them with us, or a publisher has dropped them",
            )
        self._next_offset = offset + count


class PullInput(Input):
    """Reads a PUSH socket."""

    _pattern, _kind = "push-pull", zmq.PULL


class RequestInput(Input):
    """Asks a REP socket for each message."""

    _pattern, _kind = "req-rep", zmq.DEALER

    def _open(self, **options: int) -> None:
        super()._open()
        self._asked = False

    def _ask(self) -> None:
        if not self._asked:
            with suppress(zmq.Again):  # a peer of the wrong kind has ended the connection
                self._socket.send_multipart([b"", _REQUEST])
                self._asked = True

    def _unwrap(self, parts: list[memoryview]) -> tuple[bytes, list[memoryview]]:
        self._asked = False
        return b"", parts[1:]


class SubscribeInput(Input):
    """Reads a PUB socket, whatever its key."""

    _pattern, _kind, _queued = "pub-sub", zmq.SUB, 1000  # a publisher drops what does not fit

    def _open(self, **options: int) -> None:
        super()._open()
        self._socket.subscribe(b"")

    def _unwrap(self, parts: list[memoryview]) -> tuple[bytes, list[memoryview]]:
        """The first of several parts is a key if it is text, or cannot be samples."""
        if len(parts) > 1 and len(parts[0]) <= _LONGEST_KEY:
            key = bytes(parts[0])
            text = key.decode(errors="surrogateescape")
            if text.isprintable() or (len(key) % 8 and not wire.has_header(key)):
                return key, parts[1:]
        return b"", parts


INPUTS = {kind._pattern: kind for kind in (PullInput, RequestInput, SubscribeInput)}
