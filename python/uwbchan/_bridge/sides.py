"""One antenna's way into a room in lock step, or out of it.

                  holds the room up for longer than its patience
        present  ───────────────────────────────────────────────▶  absent
                 ◀───────────────────────────────────────────────
                    sends again, or is connected and has room again

A side that sits a step out falls `behind` its node's clock. A sender makes that up by losing its
late samples, and a listener by getting zeros. `Timing` has the one exception.
"""

from __future__ import annotations

import enum
from collections import deque

import numpy as np

from .._base.awake import awake_seconds
from .._base.log import log
from .._base.rays import Array
from .inputs import Input
from .loop import MAX_WAITING
from .outputs import Output
from .sockets import SocketEndpoint
from .wire import Chunk

_ZEROS = np.zeros(2**15, np.complex64)


class Side:
    """A node's input or output, which the room may wait for or go on without.

    Attributes:
        absent: The room goes on without this side.
        passed: Its samples since its peer came.
        behind: The samples of its node's clock that it has sat out, and not made up.
        zeros: The samples that were made up for it.
        active: When it last made progress by `awake_seconds`, or 0 before it first does.
        joined: When the peer came that these counts are about.
    """

    end: SocketEndpoint
    lack: str  # what the room waits for it to do

    def __init__(self, port: int) -> None:
        self.port, self.absent, self.active = port, False, 0.0
        self.passed = self.behind = self.zeros = self._dropped = 0
        self.joined = self.end.joined

    @property
    def dropped(self) -> int:
        return self._dropped + self.end.lost

    @property
    def has_new_peer(self) -> bool:
        return self.joined != self.end.joined

    def leave(self) -> None:
        self.absent = True

    def wait(self, name: str, since: float, patience: float) -> None:
        """For a side that holds the room up: leaves it behind once it has done so for too long."""
        if (waited := awake_seconds() - max(since, self.active)) > patience:
            log.warning("waited %.2g s for %s %s; going on", waited, name, self.lack)
            self.leave()


class Timing(enum.Enum):
    """What a sender's peer has shown. A new peer starts as UNKNOWN.

        UNKNOWN ──── a sample comes in time ────────────────────────────▶ IN_STEP
           └──────── all its samples were late, and it is left behind ──▶ ANSWERS

    A program that sends only after it has received can never be in step. Dropping its late
    samples would drop them all, so it keeps its lag.
    """

    UNKNOWN = enum.auto()
    IN_STEP = enum.auto()
    ANSWERS = enum.auto()


class Sender(Side):
    """An input in lock step, with the samples that it has `queued`."""

    end: Input
    lack = "to send"

    def __init__(self, port: int, end: Input) -> None:
        self.end, self.queued = end, 0
        self._queue: deque[Array] = deque()
        self._timing = Timing.UNKNOWN
        super().__init__(port)

    @property
    def holds_up(self) -> bool:
        return not (self.absent or self.queued)

    def begin(self) -> None:
        """With a new peer."""
        self.passed, self._timing = 0, Timing.UNKNOWN

    def add(self, samples: Array) -> None:
        self._queue.append(samples)
        self.queued, self.active = self.queued + samples.size, awake_seconds()
        self.catch_up()
        if self.queued and self._timing is Timing.UNKNOWN:
            self._timing = Timing.IN_STEP

    def catch_up(self) -> None:
        late = min(self.behind, self.queued)
        if late and self._timing is not Timing.ANSWERS:
            self.take(late)
            self.behind, self._dropped = self.behind - late, self._dropped + late

    def drop_queued(self) -> None:
        self._dropped, self.queued = self._dropped + self.queued, 0
        self._queue.clear()

    def leave(self) -> None:
        if self._timing is Timing.UNKNOWN and self.passed and not self.behind:
            self._timing = Timing.ANSWERS
        self.absent = True

    def take(self, count: int) -> Array | None:
        """The sender's next samples, or None if it has none and zeros stand in."""
        if not self.queued:
            self.zeros += count
            return None
        parts, self.queued, self.passed = [], self.queued - count, self.passed + count
        while count:
            first = self._queue.popleft()
            if first.size > count:
                self._queue.appendleft(first[count:])
            parts.append(first[:count])
            count -= parts[-1].size
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class OutputSide(Side):
    """An output whose program may be slow. `_capacity` waiting samples hold the room up."""

    end: Output
    lack = "to take its samples"
    _capacity: int

    def __init__(self, port: int, end: Output) -> None:
        self.end, self._sent = end, 0
        super().__init__(port)

    @property
    def holds_up(self) -> bool:
        return not self.absent and self.is_full

    @property
    def is_full(self) -> bool:
        return self.end.waiting >= self._capacity

    def has_taken(self) -> bool:
        """Whether its program has taken samples since the last call."""
        if has_taken := self.end.sent != self._sent:
            self._sent, self.active = self.end.sent, awake_seconds()
        return has_taken

    def miss(self, count: int) -> None:
        self._dropped += count


class Listener(OutputSide):
    """An output in lock step, which gets zeros for what it has missed."""

    _capacity = MAX_WAITING

    def __init__(self, port: int, end: Output) -> None:
        super().__init__(port, end)
        end.on_leave = self.forget

    def forget(self) -> None:
        """Drop what a peer that has gone was still to hear."""
        self.end.discard()
        self.passed = self.behind = 0

    def leave(self) -> None:
        self.absent = True
        if not self.end.connected:
            self.forget()

    def catch_up(self, key: bytes) -> None:
        self.has_taken()
        if self._has_room:
            self.absent = False
        while self.behind and self.end.waits and self._has_room:
            zeros = _ZEROS[: self.behind]
            self.behind, self.zeros = self.behind - zeros.size, self.zeros + zeros.size
            self.give(Chunk(zeros, [], key))

    def give(self, chunk: Chunk) -> None:
        self.passed += chunk.samples.size
        self.end.put(chunk)

    @property
    def _has_room(self) -> bool:
        return self.end.connected and not self.is_full
