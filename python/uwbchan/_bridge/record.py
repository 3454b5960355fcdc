"""The file that repeats a bridge's run, with all that the bridge was told."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from .._base.log import log
from .._files.atomic import write_bytes
from .._files.documents import MAX_SCRIPT_BYTES
from .._settings.scenario import MAX_EVENTS
from .loop import Relay
from .sockets import Watch

_ROOM_FOR_A_REMARK = 1000  # bytes


class Record:
    """Adds each change to the file as it comes, until that is full. The bridge then goes on."""

    def __init__(self, path: Path, relay: Relay, inputs: list[Path]) -> None:
        self._path, self._relay = path, relay
        self._told = relay.told = deque[dict[str, Any]]()
        script = relay.script()
        events = script.pop("events")
        head = _as_yaml({**script, "events": []}).removesuffix(b"events: []\n")
        head += b"events:\n" + (_as_yaml(events) if events else b"")
        write_bytes(path, head, inputs)
        self._file, self._count, self._size = path.open("ab", buffering=0), len(events), len(head)

    def watch(self) -> Watch:
        return []

    def attend(self, ready: dict[Any, int]) -> None:
        while self._told and not self._file.closed:
            line = _as_yaml([event := self._told.popleft()])
            is_full = self._size + len(line) > MAX_SCRIPT_BYTES - _ROOM_FOR_A_REMARK
            try:
                if is_full or self._count >= MAX_EVENTS:
                    raise OSError(f"it is full, with {self._count} events")
                if self._file.write(line) < len(line):
                    raise OSError("its disk is full")
            except OSError as error:
                self._end(f"{error.strerror or error}", event["time_s"])
            self._count, self._size = self._count + 1, self._size + len(line)

    def close(self) -> None:
        self.attend({})
        self._file.close()

    def _end(self, cause: str, time_s: float) -> None:
        self._relay.told = None
        text = f"ends before the change at {time_s:g} s, since {cause}"
        log.error("the record %s %s. The bridge goes on without it", self._path, text)
        with suppress(OSError), self._file as file:
            file.truncate(self._size)
            file.write(f"# This record {text}.\n".encode())


def _as_yaml(value: Any) -> bytes:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    style: Any = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True}
    return yaml.dump(value, Dumper=dumper, width=100, **style).encode()
