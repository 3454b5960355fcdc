"""A room's link or node as time passes: it has its settings, and events to come."""

from __future__ import annotations

from .._room.events import Pair, RoomEvent
from .._room.room import Room
from .._settings.event_queue import EventQueue
from .._settings.settings import Settings


class Member:
    """Attributes:
    reached: The sample that it was last asked about.
    settled: The sample from which nothing that it has played changes it any more.
    """

    settings: Settings

    def __init__(self, room: Room, who: Pair | str) -> None:
        self._room, self.who = room, who
        self.reached = self.settled = 0
        self.pending = EventQueue()
        for event in room.events:
            self.expect(event)

    def expect(self, event: RoomEvent) -> None:
        if share := event.share(self.who, self._room.mobility.bodies):
            self.pending.add(share)

    def can_reach(self, sample: int) -> bool:
        """A member can go back in time only while that undoes nothing."""
        return sample >= min(self.reached, self.settled)

    def advance(self, sample: int) -> int:
        """Play the events up to `sample`. Gives the sample of the next event."""
        self.reached = sample
        while self.pending.next_sample <= sample:
            self._play_next()
        return self.pending.next_sample

    def _play_next(self) -> None:
        event = self.pending.pop()
        assert isinstance(event, RoomEvent)
        self.settled = max(self.settled, event.sample + event.ramp_samples)
        if event.changes:
            self.settings = self.settings.changed(event.changes)
        self._play(event)

    def _play(self, event: RoomEvent) -> None:
        raise NotImplementedError
