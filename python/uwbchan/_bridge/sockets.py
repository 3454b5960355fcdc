"""What all ZeroMQ ends share: a socket that never blocks, and the watch on its peers."""

from __future__ import annotations

import math
import time
import uuid
from typing import Any, ClassVar

import zmq
from zmq.utils.monitor import recv_monitor_message

from .._base.log import Warnings
from .._measuring.power_meter import PowerMeter

MAX_MESSAGE_BYTES = 2**30
# The kind of socket that the sender has, and the receiver.
_PEERS = {"push-pull": ("PUSH", "PULL"), "req-rep": ("REP", "REQ"), "pub-sub": ("PUB", "SUB")}
_EVENTS = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_ACCEPTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_DISCONNECTED
)
_HANG_UPS = 3  # in a row, which no peer that was merely killed makes

Watch = list[tuple[Any, int]]


def open_socket(
    context: Any, kind: int, address: str, listens: bool, **options: int
) -> tuple[Any, Any]:
    """A socket, and the one that reports its peers' comings and goings."""
    socket = context.socket(kind)
    for name, value in {"linger": 0, "sndtimeo": 0, "rcvtimeo": 0, **options}.items():
        setattr(socket, name, value)
    # At an address of its own, since ZeroMQ is slow to free that of a socket just closed.
    monitor = socket.get_monitor_socket(_EVENTS, f"inproc://{uuid.uuid4()}")
    try:
        (socket.bind if listens else socket.connect)(address)
    except zmq.ZMQError as error:
        close_socket(socket, monitor)
        cure = "choose another port" if listens else "check the address"
        if address.startswith("ipc:") and not zmq.has("ipc"):
            cure = "this system has no ipc://, so give a port"
        raise ValueError(f"cannot open {address}: {error.strerror}; {cure}") from None
    return socket, monitor


def close_socket(socket: Any, monitor: Any, linger_ms: int = 0) -> None:
    if not socket.closed:
        socket.disable_monitor()
        monitor.close(0)
        socket.close(linger_ms)


def receive(socket: Any, limit: int) -> tuple[list[memoryview], int]:
    """The parts of the message that waits, and its size. Beyond `limit` bytes it keeps no part."""
    parts, size = [], 0
    while True:
        frame = socket.recv(copy=False)
        size += len(frame)
        if size <= limit:
            parts.append(frame.buffer)
        if not frame.more:
            return parts, size


class SocketEndpoint:
    """A ZeroMQ socket at one end of a bridge, which never blocks.

    Poll what `watch` gives, then call `attend` with what is ready.

    Attributes:
        joined, left: The times at which the latest peer came, and at which the last one went.
        lost: The samples that it had to drop.
        meter: Of the samples that pass.
    """

    _pattern: ClassVar[str]
    _kind: ClassVar[int]
    _listens: ClassVar[bool]
    # Messages that may queue for a slow peer. ZeroMQ's 1000 could be seconds of delay.
    _queued: ClassVar[int] = 16

    def __init__(self, context: Any, address: str, pass_tags: bool, samp_rate: float) -> None:
        self._context = context
        self.address, self._pass_tags, self.meter = address, pass_tags, PowerMeter(samp_rate)
        self.joined = self.left = -math.inf
        self.lost = self._hang_ups = 0
        self.warnings = Warnings()
        self._open()

    def _open(self, **options: int) -> None:
        options.update(sndhwm=self._queued, rcvhwm=self._queued, maxmsgsize=MAX_MESSAGE_BYTES)
        self._socket, self._monitor = open_socket(
            self._context, self._kind, self.address, self._listens, **options
        )
        self._greeting: list[int] = []  # connections by their number, until they have shaken hands
        self._peers: set[int] = set()
        self._hung_up = False

    @property
    def connected(self) -> bool:
        return bool(self._peers)

    def close(self, linger_ms: int = 0) -> None:
        close_socket(self._socket, self._monitor, linger_ms)

    def _ended(self, had_peer: bool) -> None:
        """A connection has ended, or could not be made."""

    def _follow_peers(self) -> None:
        while self._monitor.get(zmq.EVENTS) & zmq.POLLIN:
            event = recv_monitor_message(self._monitor)
            kind, number = event["event"], event["value"]
            if kind in (zmq.EVENT_CONNECTED, zmq.EVENT_ACCEPTED):
                self._greeting.append(number)
            elif kind == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._peers.update(self._greeting[-1:])
                del self._greeting[-1:]
                self.warnings.forget("kind")
                self.joined, self._hang_ups = time.monotonic(), 0
            elif kind == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
                self._hung_up = True
            elif kind == zmq.EVENT_CONNECT_RETRIED:
                self._ended(False)
            elif number in self._peers:
                self._peers.remove(number)
                self.left = time.monotonic()
                self._ended(True)
            elif number in self._greeting:
                self._greeting.remove(number)
                self._refused()
                self._ended(False)

    def _refused(self) -> None:
        """Either our socket has refused the peer, or the peer hung up first, perhaps as it died."""
        kinds = {name: sides[self._listens] for name, sides in _PEERS.items()}
        ours = f"the {kinds.pop(self._pattern)} socket that --pattern {self._pattern} needs"
        cure = "give " + " or ".join(f"{name} for a {kind}" for name, kind in kinds.items())
        unsure, self._hung_up = self._hung_up, False
        self._hang_ups += unsure
        if not unsure or self._hang_ups >= _HANG_UPS:
            self.warnings.once("kind", f"the peer at {self.address} is not {ours}: {cure}")
        elif self._listens:  # one that has refused us does not come again
            self.warnings.once(
                "early", f"a peer left {self.address} at once. If it lacks {ours}, {cure}"
            )
