"""The ZeroMQ ends of a bridge. Inputs connect and outputs listen, as GNU Radio's blocks do."""

from __future__ import annotations

import struct
import time
import uuid
from collections import deque
from typing import Any, ClassVar

import zmq
from zmq.utils.monitor import recv_monitor_message

from .._base.log import log
from . import wire
from .wire import Piece

# The kind of socket that the sender has, and the receiver.
_PEERS = {"push-pull": ("PUSH", "PULL"), "req-rep": ("REP", "REQ"), "pub-sub": ("PUB", "SUB")}
MAX_MESSAGE_BYTES = 2**30
# Messages that may queue for a slow peer. ZeroMQ's 1000 could be seconds of delay, but a
# publisher drops what does not fit.
_QUEUED = {"push-pull": 16, "req-rep": 16, "pub-sub": 1000}
_LONGEST_REPLY = 3_072_000  # samples: all that srsRAN takes
_REQUEST = struct.pack("=I", 2**20)  # GNU Radio reads it as a count, and srsRAN ignores it
_RETRY_SECONDS = 0.1
_EVENTS = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_ACCEPTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
)

Watch = list[tuple[Any, int]]


def open_socket(kind: int, address: str, listens: bool, **options: int) -> tuple[Any, Any]:
    """A socket, and the one that reports its peers' comings and goings."""
    socket = zmq.Context.instance().socket(kind)
    for name, value in {"linger": 0, "reconnect_ivl": 20, **options}.items():
        setattr(socket, name, value)
    # At an address of its own, since ZeroMQ is slow to free that of a socket just closed.
    monitor = socket.get_monitor_socket(_EVENTS, f"inproc://{uuid.uuid4()}")
    try:
        (socket.bind if listens else socket.connect)(address)
    except zmq.ZMQError as error:
        close_socket(socket, monitor)
        cure = "choose another port" if listens else "check the address"
        raise ValueError(f"cannot open {address}: {error.strerror}; {cure}") from None
    return socket, monitor


def close_socket(socket: Any, monitor: Any) -> None:
    socket.disable_monitor()
    monitor.close()
    socket.close()


class End:
    """Nothing here blocks. Poll what `watch` gives, then call `attend` with what is ready."""

    _kinds: ClassVar[dict[str, int]]
    _listens: bool

    def __init__(self, address: str, pattern: str, pass_tags: bool) -> None:
        self.address, self._pattern, self._pass_tags = address, pattern, pass_tags
        self._said: set[str] = set()
        self._open()

    def _open(self) -> None:
        queued = _QUEUED[self._pattern]
        limits = {"sndhwm": queued, "rcvhwm": queued, "maxmsgsize": MAX_MESSAGE_BYTES}
        kind = self._kinds[self._pattern]
        self._socket, self._monitor = open_socket(kind, self.address, self._listens, **limits)
        self._greeting: list[int] = []  # connections by their number, until they have shaken hands
        self._peers: set[int] = set()

    @property
    def connected(self) -> bool:
        return bool(self._peers)

    def start(self) -> None:
        """Called once every end is open."""

    def close(self) -> None:
        close_socket(self._socket, self._monitor)

    def _say(self, topic: str, line: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            log.warning("%s", line)

    def _follow_peers(self) -> bool:
        """Returns whether a connection has ended."""
        ended = False
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)
            kind, number = event["event"], event["value"]
            if kind == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._peers.update(self._greeting[-1:])
                del self._greeting[-1:]
                self._said.discard("kind")
            elif kind != zmq.EVENT_DISCONNECTED:
                self._greeting.append(number)
            elif number in self._peers:
                self._peers.remove(number)
                ended = True
            elif number in self._greeting:
                self._greeting.remove(number)
                ended = True
                self._refused()
        return ended

    def _refused(self) -> None:
        kinds = {name: sides[self._listens] for name, sides in _PEERS.items()}
        ours = kinds.pop(self._pattern)
        others = " or ".join(f"{name} for a {kind}" for name, kind in kinds.items())
        self._say(
            "kind",
            f"the peer at {self.address} is not the {ours} socket that --pattern {self._pattern} "
            f"needs: give {others}",
        )


class Input(End):
    _kinds: ClassVar = {"push-pull": zmq.PULL, "req-rep": zmq.DEALER, "pub-sub": zmq.SUB}
    _listens = False

    def _open(self) -> None:
        super()._open()
        if self._pattern == "pub-sub":
            self._socket.subscribe(b"")
        self._asked = self._stale = False
        self._opened = time.monotonic()
        self._next_offset: int | None = None

    def _reopen(self) -> None:
        close_socket(self._socket, self._monitor)
        self._open()

    def watch(self, wanted: bool) -> Watch:
        if not wanted:
            return [(self._monitor, zmq.POLLIN)]
        if self._stale and not self._socket.poll(0):
            # A peer takes an open request to its grave, and after one of the wrong kind ZeroMQ
            # does not connect again.
            if time.monotonic() < self._opened + _RETRY_SECONDS:
                return []
            self._reopen()
        if self._pattern == "req-rep" and not self._asked and not self._stale:
            self._socket.send_multipart([b"", _REQUEST])
            self._asked = True
        return [(self._monitor, zmq.POLLIN), (self._socket, zmq.POLLIN)]

    def attend(self, ready: dict[Any, int]) -> Piece | None:
        """The piece that has come, if any."""
        if self._monitor in ready:
            had_peer = self.connected
            self._stale |= self._follow_peers()
            if had_peer and not self.connected:
                log.warning("the peer at %s has gone; waiting for it to come back", self.address)
        if self._socket not in ready:
            return None
        frame, self._asked = self._socket.recv(copy=False), False
        while frame.more:  # an envelope, or a publisher's key
            frame = self._socket.recv(copy=False)
        try:
            piece, offset = wire.decode(frame.buffer)
        except ValueError as error:
            self._say(
                "size", f"dropping each message from {self.address} that, like this one, {error}"
            )
            return None
        if offset is not None:
            self._check_offset(offset, piece.samples.size)
        if (offset is not None) != self._pass_tags:
            state, cure = ("off", "drop") if self._pass_tags else ("on", "give")
            self._say(
                "tags",
                f"the sender at {self.address} has Pass Tags {state}, so no tags come through: "
                f"{cure} --pass-tags, and set the receiver alike",
            )
            return Piece(piece.samples, [])
        return piece

    def _check_offset(self, offset: int, count: int) -> None:
        if self._next_offset is not None and offset > self._next_offset:
            self._say(
                "gap",
                f"{offset - self._next_offset} samples from {self.address} are missing: a second "
                "receiver there splits them with us, or a publisher has dropped them",
            )
        self._next_offset = offset + count


class Output(End):
    """`waiting` counts the samples that nobody has taken yet."""

    _kinds: ClassVar = {"push-pull": zmq.PUSH, "req-rep": zmq.ROUTER, "pub-sub": zmq.PUB}
    _listens = True

    def _open(self) -> None:
        super()._open()
        if self._pattern == "req-rep":
            self._socket.router_mandatory = True  # so that a reply to a dead peer is not lost
        self._pieces: deque[Piece] = deque()
        self._requests: deque[list[bytes]] = deque(maxlen=64)
        self.waiting = self._sent = 0

    def watch(self) -> Watch:
        if self._pattern == "req-rep":
            return [(self._monitor, zmq.POLLIN), (self._socket, zmq.POLLIN)]
        return [(self._monitor, zmq.POLLIN), *([(self._socket, zmq.POLLOUT)] * bool(self._pieces))]

    def attend(self, ready: dict[Any, int]) -> None:
        if self._monitor in ready:
            self._follow_peers()
            if len(self._peers) < 2:
                self._said.discard("split")
            elif self._pattern != "pub-sub":
                self._say(
                    "split",
                    f"a second receiver has connected to {self.address}, so the samples are split "
                    "between them: stop one, or give --pattern pub-sub",
                )
        if self._socket in ready:
            if self._pattern == "req-rep":
                self._requests.append(self._socket.recv_multipart())
            self._send()

    def put(self, piece: Piece) -> None:
        if piece.samples.size:
            self._pieces.append(piece)
            self.waiting += piece.samples.size
            self._send()

    def discard(self) -> None:
        self._pieces.clear()
        self.waiting = 0

    def _send(self) -> None:
        while self._pieces and (self._requests or self._pattern != "req-rep"):
            piece, rest, envelope = self._pieces[0], None, []
            if self._requests:
                *envelope, request = self._requests.popleft()
                asked = struct.unpack_from("=I", request)[0] if len(request) >= 4 else 0
                if (most := asked or _LONGEST_REPLY) < piece.samples.size:
                    piece, rest = piece.split(most)
            data = wire.encode(piece, self._sent) if self._pass_tags else piece.samples
            try:
                for frame in envelope:
                    self._socket.send(frame, zmq.NOBLOCK | zmq.SNDMORE)
                self._socket.send(data, zmq.NOBLOCK)
            except zmq.ZMQError as error:
                if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                    raise
                if envelope:
                    continue
                return
            self._pieces.popleft()
            if rest is not None:
                self._pieces.appendleft(rest)
            self._sent += piece.samples.size
            self.waiting -= piece.samples.size
