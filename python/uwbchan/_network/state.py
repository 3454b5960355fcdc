"""A room at any time, apart from its streams: for bursts, ranges and the ground truth."""

from __future__ import annotations

import bisect
import math
from fractions import Fraction
from functools import partial
from typing import Any

from .._base.kinds import exact
from .._base.rays import Array
from .._files.documents import about
from .._link.player import Member
from .._room.events import Pair, RoomEvent
from .._room.node import Node
from .._room.room import Room
from .._settings.scenario import SECONDS
from .node_state import Station
from .propagator import BurstParams, BurstPropagator
from .room_geometry import Link

MAX_BURST = 2**26


class NetworkState:
    """Takes one call at a time."""

    def __init__(self, room: Room) -> None:
        self.room, self.propagator = room, BurstPropagator(room.base.engine)
        self._members: dict[Pair | str, Member] = {}
        self._held: list[RoomEvent] = []  # in order of time

    def rehearse(self) -> None:
        """Raises ValueError if a link's or a node's settings or events cannot work."""
        for who in self.room.representatives(None):
            label = f"node {who!r}" if isinstance(who, str) else " to ".join(who)
            with about(self.room.name), about(label):
                member = self.member(who, 0)
                member.pending.rehearse(member.settings)

    def member(self, who: Pair | str, sample: int) -> Any:
        """The link or station at `sample`. One that cannot go back there starts anew."""
        if self._held and sample < self._held[-1].sample:
            return self._member_before_held_events(who, sample)
        member = self._members.get(who)
        if member is None or not member.can_reach(sample):
            member = self._members[who] = self._new_member(who)
        member.advance(sample)
        return member

    def hold(self, event: RoomEvent) -> None:
        """Makes the room's latest event hold at all earlier times too."""
        self._held.append(event)

    def _new_member(self, who: Pair | str) -> Member:
        if isinstance(who, str):
            return Station(self.room, who)
        return Link(self.room, who, streams=False)

    def _member_before_held_events(self, who: Pair | str, sample: int) -> Member:
        """It plays those events ahead of their time, so it serves this sample alone."""
        member = self._new_member(who)
        first = bisect.bisect(self._held, sample, key=lambda event: event.sample)
        for event in self._held[first:]:
            member.expect(event.at_once(sample, self.room.samp_rate))
        member.advance(sample)
        return member

    def expect(self, event: RoomEvent) -> None:
        """For an event that the room has just been given."""
        for who, member in list(self._members.items()):
            if not event.share(who, self.room.mobility.bodies):
                continue
            # Jumps at one instant count together, so a link that has played one starts anew.
            if member.can_reach(event.sample - (event.move is not None)):
                member.expect(event)
            else:
                del self._members[who]

    def true_time(self, node: Node, name: str, reading: Fraction) -> Fraction:
        """When a node's clock reads this. Raises ValueError if that is no time of the room's."""
        time, offset = node.clock.when_it_reads(reading).time_of(reading), node.clock.offset_s
        if not (SECONDS.low <= time and reading - exact(offset) <= SECONDS.high):
            raise ValueError(
                f"{name} is {float(reading):.15g}: give a number from {offset:.15g} to "
                f"{offset + SECONDS.high:.15g} s, or set the clock_offset_s of {node.name}, which "
                "is what its clock reads at time 0"
            )
        return time

    def hear(self, sender: Node, receiver: Node, burst: Array, at: Fraction) -> tuple[Array, int]:
        """What `BurstPropagator.carry` gives, for a burst that leaves `at` on its sender's clock."""
        return self.propagator.carry(burst, self.flight(sender, receiver, at))

    def flight(self, sender: Node, receiver: Node, at: Fraction) -> BurstParams:
        """It is good until the next call."""
        pair, clock = self.room.pair((sender.name, receiver.name)), sender.clock.when_it_reads(at)
        leaves = clock.time_of(at)
        sample = max(math.floor(leaves * exact(self.room.samp_rate)), 0)
        link, station = self.member(pair, sample), self.member(receiver.name, sample)
        return BurstParams(
            leaves,
            clock,
            receiver.clock.near(float(leaves)),
            exact(sender.antenna_delay_s + receiver.antenna_delay_s),
            self.sending(sender, receiver, sample).tx_gain,
            link.geometry.distance,
            link.truth(sample)[0],
            station.levels(sample)[0],
            partial(link.segments_of_burst, back=pair[0] != sender.name),
        )

    def sending(self, sender: Node, receiver: Node, sample: int) -> Station:
        """The sender's station, with a warning if only the receiver counts in mW."""
        station: Station = self.member(sender.name, sample)
        if station.settings.tx_power_dbm is None:
            heard_by = self.member(receiver.name, sample).settings
            if heard_by.tx_power_dbm is not None or heard_by.noise_figure_db is not None:
                self.room.warn(
                    "power",
                    f"{sender.name} has no tx_power_dbm, though {receiver.name} counts in mW: give "
                    "every node that sends a power",
                )
        return station
