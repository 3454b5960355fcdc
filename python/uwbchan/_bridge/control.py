"""The control port's socket, and the record of what it was told."""

from __future__ import annotations

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
import zmq

from .._base.log import log
from .._control.requests import MAX_BYTES, answer
from .._files.atomic import write_bytes
from .loop import Relay
from .sockets import Watch, close_socket, open_socket, receive

# Up to this size a request's part gets its error. Beyond it, ZeroMQ drops the connection.
_MAX_BYTES = 2**26
_SECONDS_BETWEEN_SAVES = 1.0


class ControlPort:
    def __init__(self, address: str, relay: Relay) -> None:
        self._relay = relay
        self._socket, self._monitor = open_socket(zmq.REP, address, True, maxmsgsize=_MAX_BYTES)
        self._socket.disable_monitor()

    def watch(self) -> Watch:
        return [(self._socket, zmq.POLLIN)]

    def attend(self, ready: dict[Any, int]) -> None:
        if self._socket in ready:
            with suppress(zmq.Again):  # what came had no request's envelope
                parts, size = receive(self._socket, MAX_BYTES)
                self._socket.send(answer(b"".join(parts), size, self._relay))

    def close(self) -> None:
        close_socket(self._socket, self._monitor)


class Record:
    """Keeps a file that repeats the run, with what the bridge has been told so far."""

    def __init__(self, path: Path, relay: Relay, inputs: list[Path]) -> None:
        self._path, self._relay, self._inputs = path, relay, inputs
        self._save()

    def watch(self) -> Watch:
        return []

    def attend(self, ready: dict[Any, int]) -> None:
        if len(self._relay.told) > self._saved and time.monotonic() > self._due:
            try:
                self._save()
            except (OSError, ValueError) as error:  # it is tried again at the end
                log.error("%s", error)

    def close(self) -> None:
        self._save()

    def _save(self) -> None:
        self._saved, start = len(self._relay.told), time.monotonic()
        self._due = start + _SECONDS_BETWEEN_SAVES
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        style: Any = {
            "sort_keys": False,
            "default_flow_style": None,
            "allow_unicode": True,
            "width": 100,
        }
        write_bytes(
            self._path,
            yaml.dump(self._relay.script(), Dumper=dumper, **style).encode(),
            self._inputs,
        )
        self._due += 100 * (time.monotonic() - start)  # a long record is saved less often
