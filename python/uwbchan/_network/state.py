"""A room at any time: for its streams, its bursts, its ranges and the ground truth."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .._files.documents import about
from .._link.player import EventPlayer
from .._link.ramps import Ramps
from .._link.tracks import Trajectory
from .._room.events import Owner, RoomEvent, merged
from .._room.mobility import Mover
from .._room.past import Past
from .._room.rehearsal import check_changes, check_file
from .._room.room import Room
from .._settings.scenario import check_to_come, time_of
from .exchange import Exchange
from .room_geometry import link_in
from .view import RoomView, SettingsPlayer

_REMEMBERED = 64  # events that are over, at the least


class NetworkState(RoomView):
    """A room that can be told events. It takes one call at a time.

    An event may be held: a burst that comes after it then meets it, whatever the burst's time.
    """

    def __init__(self, room: Room) -> None:
        super().__init__(room, self._new_player)
        self._held: list[RoomEvent] = []  # in order of time
        self._held_past = Past()
        self._as_in_file: RoomView | None = None

    def rehearse(self) -> None:
        """Raises ValueError if a link's or a node's settings or events cannot work."""
        with about(self.room.name):
            check_file(self.room)
        for who in self.room.representatives(None):
            self.player(who).state(0)  # for its warnings

    def read(self, entries: Iterable[Mapping[str, Any]], now: int) -> list[RoomEvent]:
        """Events of one sample as a file has them, by default for `now`, ready to `add`."""
        room = self.room
        when = {"time_s": time_of(now, room.samp_rate)}
        events = [room.read_event({**when, **entry}, "the change") for entry in entries]
        for event in events:
            check_to_come(event, now, room.samp_rate)
        events = [room.checked(event, events) for event in events]
        self.check(events)
        return events

    def check(self, events: Sequence[RoomEvent]) -> None:
        """Raises ValueError if events of one sample would fail or not act, or make a later fail."""
        for event in events:
            for who in self.room.representatives(event.target) if event.changes else ():
                for share in event.shares(who, ()):
                    self.player(who).check(share)
        check_changes(self.room, events, lambda who: self.player(who).settings_at(events[0].sample))

    def add(self, event: RoomEvent, is_held: bool) -> None:
        """An event that has passed `check`."""
        joined, replaced = self.room.add(event)
        for who, player in self._players.items():
            for share in self.room.shares([joined], who):
                player.add(share, replaced)
        if is_held:
            self._held.append(event)

    def forget(self, now: int) -> None:
        """Most of the events that are over, once there are many. `room.horizon` says how far."""
        room = self.room
        over = max(room.events[: _count_until(room.events, now)], self._held, key=len)
        if len(over) < 2 * _REMEMBERED:
            return
        horizon = over[-_REMEMBERED].sample
        # A player that is made later starts from the last values, so it must not miss a ramp.
        for event in room.events[: _count_until(room.events, horizon)]:
            if event.changes and event.sample + event.ramp_samples > horizon:
                for who in room.owners(event.target):
                    self.player(who)
        for player in self._players.values():
            player.forget(horizon)
        room.forget(horizon)
        count = _count_until(self._held, horizon)
        self._held_past.add(self._held[:count])
        del self._held[:count]

    def forget_nodes(self) -> None:
        """Before any sample: has the nodes' first settings read anew."""
        for name in self.room.nodes:
            self._players.pop(name, None)

    def as_of(self, sample: int) -> RoomView:
        """With the held events of later times, at once."""
        room, held = self.room, self._held[_count_until(self._held, sample) :]
        if not held and sample >= room.horizon:
            return self
        base = self if sample >= room.horizon else self._before_the_horizon()
        held = held if base is self else self._held_past.events() + held

        def fork(who: Owner) -> EventPlayer[Any]:
            early = merged(room.shares(held, who), sample, room.samp_rate)
            player = base.player(who)
            return player.fork(sample, early + player.events.between(sample))

        return self._view(fork)

    def with_event(self, event: RoomEvent) -> RoomView:
        """As it would be from that event to the end of its ramp."""

        def fork(who: Owner) -> EventPlayer[Any]:
            player = self.player(who)
            later = player.events.between(event.sample, event.sample + event.ramp_samples)
            return player.fork(event.sample, self.room.shares([event], who) + later)

        return self._view(fork)

    def as_met_by(self, exchange: Exchange) -> RoomView:
        def fork(who: Owner) -> EventPlayer[Any]:
            player = self.player(who)
            events = player.events.between(exchange.first, exchange.last)
            if events and (met := exchange.met(events, who, self.room.samp_rate)) != events:
                return player.fork(exchange.first, met)
            return player

        return self._view(fork)

    def _before_the_horizon(self) -> RoomView:
        """The room as its file has it."""
        self._as_in_file = self._as_in_file or self._view(self._player_of_file)
        return self._as_in_file

    def _player_of_file(self, who: Owner) -> EventPlayer[Any]:
        room = self.room
        return _player(room, who, 0, room.mobility.first, room.shares(room.first_events, who))

    def _view(self, make: Callable[[Owner], EventPlayer[Any]]) -> RoomView:
        return RoomView(self.room, make, self)

    def _new_player(self, who: Owner) -> EventPlayer[Any]:
        room = self.room
        changes = (event for event in room.past.events() if event.changes)
        so_far = merged(room.shares(changes, who), room.horizon, room.samp_rate)
        events = so_far + room.shares(room.events, who)
        return _player(room, who, room.horizon, room.mobility.earliest, events)


def _player(
    room: Room, who: Owner, start: int, places: Mapping[Mover, Trajectory], events: list[RoomEvent]
) -> EventPlayer[Any]:
    if isinstance(who, tuple):
        return link_in(room, who, start, places, events)
    return SettingsPlayer(Ramps(room.first_settings(who)), events)


def _count_until(events: Sequence[RoomEvent], sample: int) -> int:
    return bisect.bisect(events, sample, key=lambda event: event.sample)
