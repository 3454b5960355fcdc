"""Keeps the ends of one node in step with each other, whatever its program does.

A node's clock is its count of samples, and runs while any of its ends takes part in the room. An
end that sat a step out is then `behind` that clock. A sender makes that up by losing its late
samples, and a listener by getting zeros. So sample n that a node sends is always at the moment
of sample n that it hears.
"""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .inputs import Input
from .loop import MAX_WAITING
from .outputs import Output
from .sockets import End
from .wire import Piece

_TOGETHER = 2.0  # seconds within which ends that come, or go, are taken for one program's
_ZEROS = np.zeros(2**15, np.complex64)


class Side:
    """One antenna's way in or out.

    Attributes:
        absent: The room goes on without it.
        passed: Its samples since its peer came.
        active: When it last made progress.
    """

    end: End

    def __init__(self, port: int) -> None:
        self.port, self.absent, self.active = port, False, 0.0
        self.passed = self.behind = self.zeros = self._dropped = 0
        self.joined = self.end.joined

    @property
    def dropped(self) -> int:
        return self._dropped + self.end.lost


class Sender(Side):
    end: Input
    lack = "to send"

    def __init__(self, port: int, end: Input) -> None:
        self.end, self.queued = end, 0
        self._queue: deque[Array] = deque()
        self._leads = self._follows = False
        super().__init__(port)

    @property
    def holds_up(self) -> bool:
        return not (self.absent or self.queued)

    def begin(self) -> None:
        self.passed, self._leads, self._follows = 0, False, False

    def add(self, samples: Array) -> None:
        self._queue.append(samples)
        self.queued, self.active = self.queued + samples.size, time.monotonic()
        self.catch_up()
        self._leads |= self.queued > 0

    def catch_up(self) -> None:
        if late := 0 if self._follows else min(self.behind, self.queued):
            self.take(late)
            self.behind, self._dropped = self.behind - late, self._dropped + late

    def leave(self) -> None:
        # One that only ever answers what it has heard can never be in step. It keeps its lag.
        self._follows |= self.passed > 0 and not (self._leads or self.behind)
        self.absent = True

    def take(self, count: int) -> Array | None:
        if not self.queued:
            self.zeros += count
            return None
        parts, self.queued, self.passed = [], self.queued - count, self.passed + count
        while count:
            parts.append(first := self._queue.popleft())
            if first.size > count:
                parts[-1] = first[:count]
                self._queue.appendleft(first[count:])
            count -= parts[-1].size
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Listener(Side):
    end: Output
    lack = "to take its samples"

    def __init__(self, port: int, end: Output) -> None:
        self.end, self._sent = end, 0
        end.on_leave = self.forget
        super().__init__(port)

    @property
    def holds_up(self) -> bool:
        return not self.absent and self.is_full

    @property
    def is_full(self) -> bool:
        return self.end.waiting >= MAX_WAITING

    def forget(self) -> None:
        self.end.discard()
        self.passed = self.behind = 0

    def leave(self) -> None:
        self.absent = True
        if not self.end.connected:
            self.forget()

    def catch_up(self, key: bytes) -> None:
        if self.end.sent != self._sent:
            self._sent, self.active = self.end.sent, time.monotonic()
        self.absent &= self.is_full or not self.end.connected
        while self.behind and self.end.connected and self.end.waits and not self.is_full:
            zeros = _ZEROS[: self.behind]
            self.behind, self.zeros = self.behind - zeros.size, self.zeros + zeros.size
            self.give(Piece(zeros, [], key))

    def give(self, piece: Piece) -> None:
        self.passed += piece.samples.size
        self.end.put(piece)

    def miss(self, count: int) -> None:
        self._dropped += count


class Peer:
    """A node's program, or its radios."""

    def __init__(self, name: str, senders: list[Sender], listeners: list[Listener]) -> None:
        self.name, self.senders, self.listeners = name, senders, listeners
        self.sides: list[Sender | Listener] = [*senders, *listeners]
        self.key = b""  # that it publishes under, and so subscribes to

    @property
    def _is_silent(self) -> bool:
        return bool(self.senders) and all(own.absent for own in self.senders)

    def awaited(self) -> list[Sender | Listener]:
        return [] if self._is_silent else [own for own in self.sides if own.holds_up]

    def attend(self, ready: dict[Any, int]) -> list[Piece]:
        """Gives what has come, which it has queued already."""
        for listener in self.listeners:
            listener.end.attend(ready)
        pieces = [(own, own.end.attend(ready)) for own in self.senders]
        self._pair_up()
        for sender, piece in pieces:
            if piece and piece.samples.size:
                if sender.absent:
                    log.warning("%s has joined", self.name)
                    for own in self.senders:  # so that its antennas come back together
                        own.absent = False
                sender.add(piece.samples)
                self.key = piece.key
        for listener in self.listeners:
            listener.catch_up(self.key)
        return [piece for _, piece in pieces if piece]

    def _pair_up(self) -> None:
        """The ends of a program that has just started all count from 0."""
        for new in self.sides:
            if new.joined != new.end.joined:
                new.joined, new.behind = new.end.joined, 0
                if isinstance(new, Sender):
                    new.begin()
                    if not any(own.passed for own in self.senders):
                        for waiting in (own for own in self.listeners if not own.end.connected):
                            waiting.forget()  # what an earlier program was to hear
                group = [own for own in self.sides if own is new or _together(own, new)]
                clock = max(own.passed + own.behind for own in group)
                for own in group:
                    own.behind = clock - own.passed
                for sender in self.senders:
                    sender.catch_up()

    def step(self, sent: list[bool], heard: list[Array], key: bytes) -> None:
        """After a step of the room, for which these of its senders had samples."""
        count, took_part = heard[0].size, list(sent)
        for own in self.listeners:
            takes = not (own.absent or own.is_full) and (own.end.connected or not self._is_silent)
            took_part.append(takes)
            if takes:
                own.give(Piece(heard[own.port], [], self.key or key))
            else:
                own.miss(count)
        if any(took_part):
            for side, did in zip(self.sides, took_part, strict=True):
                side.behind += 0 if did else count


def _together(old: Side, new: Side) -> bool:
    came, went = abs(old.joined - new.joined), abs(old.end.left - new.end.left)
    return (
        old.end.connected
        and old.joined == old.end.joined
        and (came < _TOGETHER or went < _TOGETHER)
    )
