"""The control port's socket."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import zmq

from .._control.requests import MAX_BYTES, answer
from .loop import Relay
from .sockets import Watch, close_socket, open_socket, receive

# Up to this size a request's part gets its error. Beyond it, ZeroMQ drops the connection.
_MAX_BYTES = 2**26


class ControlPort:
    """The socket on which a bridge answers `uwbchan control`."""

    def __init__(self, address: str, relay: Relay) -> None:
        self._relay = relay
        self._socket, self._monitor = open_socket(
            zmq.Context.instance(), zmq.REP, address, True, maxmsgsize=_MAX_BYTES
        )
        self._socket.disable_monitor()
        self.address: str = self._socket.last_endpoint.decode()

    def watch(self) -> Watch:
        return [(self._socket, zmq.POLLIN)]

    def attend(self, ready: dict[Any, int]) -> None:
        if self._socket in ready:
            with suppress(zmq.Again):  # what came had no request's envelope
                parts, size = receive(self._socket, MAX_BYTES)
                self._socket.send(answer(b"".join(parts), size, self._relay))

    def close(self) -> None:
        close_socket(self._socket, self._monitor)
