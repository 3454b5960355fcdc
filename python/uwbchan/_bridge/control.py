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
_NO_EVENTS = b"events: []\n"


class ControlPort:
    """The socket on which a bridge answers `uwbchan control`."""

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
    """Keeps a file that repeats the run, with what the bridge has been told so far.

    Each event is put into YAML once, so a save costs little however long the run is.
    """

    def __init__(self, path: Path, relay: Relay, inputs: list[Path]) -> None:
        self._path, self._inputs = path, inputs
        self._told = relay.told = list[dict[str, Any]]()
        script = relay.script()
        self._events = [_as_yaml([event]) for event in script["events"]]
        self._head = _as_yaml({**script, "events": []}).removesuffix(_NO_EVENTS)
        self._taken = 0  # of those that it was told
        self._save()

    def watch(self) -> Watch:
        return []

    def attend(self, ready: dict[Any, int]) -> None:
        self._take_events()
        if len(self._events) > self._saved and time.monotonic() > self._due:
            try:
                self._save()
            except (OSError, ValueError) as error:  # it is tried again at the end
                log.error("%s", error)

    def close(self) -> None:
        self._take_events()
        self._save()

    def _take_events(self) -> None:
        self._events += [_as_yaml([event]) for event in self._told[self._taken :]]
        self._taken = len(self._told)

    def _save(self) -> None:
        self._saved, self._due = len(self._events), time.monotonic() + _SECONDS_BETWEEN_SAVES
        events = b"events:\n" + b"".join(self._events) if self._events else _NO_EVENTS
        write_bytes(self._path, self._head + events, self._inputs)


def _as_yaml(value: Any) -> bytes:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    style: Any = {
        "sort_keys": False,
        "default_flow_style": None,
        "allow_unicode": True,
        "width": 100,
    }
    return yaml.dump(value, Dumper=dumper, **style).encode()
