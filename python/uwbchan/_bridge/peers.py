"""Keeps the sides of one node in step with each other, whatever its program does.

A node's clock is its count of samples, and runs while any of its sides takes part in the room:

    clock = passed + behind, for each side

So sample n that a node sends is always at the moment of sample n that it hears. sides.py has each
side's states. A node is in one of these:

    running   Some sender is present, or it has none. The room waits for each side that holds it up.
    silent    All its senders are absent. The room waits for none of its sides, and a listener that
              has no peer gets nothing. Samples from any sender make the node run again.
"""

from __future__ import annotations

from typing import Any

from .._base.log import log
from .._base.rays import Array
from .sides import Listener, Sender, Side
from .wire import Chunk

_TOGETHER = 2.0  # seconds within which ends that come, or go, are taken for one program's


class Peer:
    """A node's program."""

    def __init__(self, name: str, senders: list[Sender], listeners: list[Listener]) -> None:
        self.name, self.senders, self.listeners = name, senders, listeners
        self.sides: list[Sender | Listener] = [*senders, *listeners]
        self.key = b""  # that it publishes under, and so subscribes to

    @property
    def _is_silent(self) -> bool:
        return bool(self.senders) and all(sender.absent for sender in self.senders)

    def awaited(self) -> list[Sender | Listener]:
        return [] if self._is_silent else [side for side in self.sides if side.holds_up]

    def attend(self, ready: dict[Any, int]) -> list[Chunk]:
        """Gives the chunks that have come, whose samples are queued already."""
        for listener in self.listeners:
            listener.end.attend(ready)
        chunks = [sender.end.attend(ready) for sender in self.senders]
        for side in self.sides:
            if side.has_new_peer:
                self._welcome(side)
        for sender, chunk in zip(self.senders, chunks, strict=True):
            if chunk and chunk.samples.size:
                self._queue(sender, chunk)
        for listener in self.listeners:
            listener.catch_up(self.key)
        return [chunk for chunk in chunks if chunk]

    def step(self, sent: list[bool], heard: list[Array], key: bytes) -> None:
        """After a step of the room. `sent` says for each sender whether it had samples."""
        count, took_part = heard[0].size, [*sent, *map(self._takes_part, self.listeners)]
        for listener, takes_part in zip(self.listeners, took_part[len(sent) :], strict=True):
            if takes_part:
                listener.give(Chunk(heard[listener.port], [], self.key or key))
            else:
                listener.miss(count)
        if any(took_part):  # so the node's clock has run
            for side, did in zip(self.sides, took_part, strict=True):
                side.behind += 0 if did else count

    def _takes_part(self, listener: Listener) -> bool:
        if listener.absent or listener.is_full:
            return False
        return listener.end.connected or not self._is_silent

    def _queue(self, sender: Sender, chunk: Chunk) -> None:
        if sender.absent:
            log.warning("%s has joined", self.name)
            for antenna in self.senders:  # so that its antennas come back together
                antenna.absent = False
        sender.add(chunk.samples)
        self.key = chunk.key

    def _welcome(self, new: Side) -> None:
        """A program that has just started counts from 0, on all the sides that came with it."""
        new.joined, new.behind = new.end.joined, 0
        if isinstance(new, Sender):
            new.begin()
            if not any(sender.passed for sender in self.senders):
                self._forget_earlier_program()
        group = [side for side in self.sides if side is new or _together(side, new)]
        clock = max(side.passed + side.behind for side in group)
        for side in group:
            side.behind = clock - side.passed
        for sender in self.senders:
            sender.catch_up()

    def _forget_earlier_program(self) -> None:
        for listener in self.listeners:
            if not listener.end.connected:
                listener.forget()


def _together(old: Side, new: Side) -> bool:
    """Whether the two sides' peers seem to be one program."""
    if not old.end.connected or old.has_new_peer:
        return False
    return abs(old.joined - new.joined) < _TOGETHER or abs(old.end.left - new.end.left) < _TOGETHER
