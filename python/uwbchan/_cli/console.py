"""Output for a command that must run on while nobody reads it."""

from __future__ import annotations

import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from .._base.log import log

_LONGEST_LINE = 4000  # which a pipe that has room takes at once


def _has_room(stream: TextIO, seconds: float = 0) -> bool:
    with suppress(OSError, ValueError):  # where only sockets can be asked
        return bool(select.select([], [stream], [], seconds)[1])
    return True


def say(line: str, seconds: float = 0) -> None:
    """The line is left out if there is no room for it within so many seconds."""
    if _has_room(sys.stdout, seconds):
        print(line[:_LONGEST_LINE], flush=True)


@contextmanager
def never_blocking() -> Iterator[None]:
    """Meanwhile the same holds for the log."""

    def has_room(record: object) -> bool:
        return _has_room(sys.stderr)

    log.addFilter(has_room)
    try:
        yield
    finally:
        log.removeFilter(has_room)
