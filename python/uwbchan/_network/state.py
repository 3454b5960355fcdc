"""A room at any time: for its streams, its bursts, its ranges and the ground truth."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .._base.kinds import exact
from .._base.rays import Array
from .._files.documents import about
from .._link.link import Link
from .._link.player import EventPlayer
from .._link.segment import Segment
from .._room.events import Pair, RoomEvent
from .._room.node import Node
from .._room.room import Room
from .._settings.scenario import NEVER, SECONDS, rehearse
from .._settings.settings import Settings
from .exchange import Exchange
from .node_state import NodeState
from .propagator import BurstParams, BurstPropagator
from .room_geometry import link_in

MAX_BURST = 2**26


class NetworkState:
    """A room's links and nodes, each made when first asked for. It takes one call at a time."""

    def __init__(self, room: Room) -> None:
        self.room, self.propagator = room, BurstPropagator(room.base.engine)
        self._players: dict[Pair | str, EventPlayer[Any]] = {}
        self._held: list[RoomEvent] = []  # in order of time
        self._exchange: Exchange | None = None
        self._in_exchange: dict[Pair | str, EventPlayer[Any]] = {}
        self._drawn = dict(room.nodes)  # each node under the seed that it was last asked for with

    def rehearse(self) -> None:
        """Raises ValueError if a link's or a node's settings or events cannot work."""
        for who in self.room.representatives(None):
            label = f"node {who!r}" if isinstance(who, str) else " to ".join(who)
            with about(self.room.name), about(label):
                player = self._player(who)
                rehearse(player.events.between(), player.first.settings)
                player.state(0)  # for its warnings

    def link(self, pair: Pair, sample: int = NEVER) -> Link:
        """For a burst, `sample` is its time, at which any later events that are held act too."""
        link: Link = self._player_at(pair, sample)
        return link

    def node(self, name: str, sample: int = NEVER) -> NodeState:
        """As `link`."""
        node: NodeState = self._player_at(name, sample)
        return node

    def drawn(self, node: Node, sample: int) -> Node:
        """With its wander and its module's errors drawn from the seed that holds at `sample`."""
        seed = self.node(node.name, sample).state(sample).settings.seed
        if self._drawn[node.name].seed != seed:
            self._drawn[node.name] = node.with_seed(seed)
        return self._drawn[node.name]

    @contextmanager
    def during(self, exchange: Exchange) -> Iterator[None]:
        """Meanwhile, links and nodes are as this exchange meets them."""
        self._exchange = exchange
        try:
            yield
        finally:
            self._exchange = None
            self._in_exchange.clear()

    def check(self, event: RoomEvent) -> None:
        """Raises ValueError if the event would fail, or make a later one fail."""
        for who in self.room.representatives(event.target) if event.changes else ():
            for share in event.shares(who, self.room.mobility.bodies):
                self._player(who).check(share)

    def add(self, event: RoomEvent, is_held: bool) -> None:
        """An event that has passed `check`. One that `is_held` holds at all earlier times too."""
        joined, replaced = self.room.add(event)
        for who, player in self._players.items():
            for share in joined.shares(who, self.room.mobility.bodies):
                player.add(share, replaced)
        if is_held:
            self._held.append(event)

    def _player(self, who: Pair | str) -> EventPlayer[Any]:
        if who not in self._players:
            room = self.room
            self._players[who] = (
                NodeState(room, who) if isinstance(who, str) else link_in(room, who)
            )
        return self._players[who]

    def _player_at(self, who: Pair | str, sample: int) -> Any:
        if self._exchange:
            return self._player_in(self._exchange, who)
        player, room = self._player(who), self.room
        if not self._held or sample >= self._held[-1].sample:
            return player
        held = self._held[bisect.bisect(self._held, sample, key=lambda event: event.sample) :]
        early = (event.at_once(sample, room.samp_rate) for event in held)
        shares = [share for event in early for share in event.shares(who, room.mobility.bodies)]
        return player.fork(sample, shares + player.events.between(sample))

    def _player_in(self, exchange: Exchange, who: Pair | str) -> EventPlayer[Any]:
        if who not in self._in_exchange:
            player = self._player(who)
            events = player.events.between(exchange.first, exchange.last)
            if events and (met := exchange.met(events, who, self.room.samp_rate)) != events:
                player = player.fork(exchange.first, met)
            self._in_exchange[who] = player
        return self._in_exchange[who]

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
        """As `BurstPropagator.carry`, for a burst that leaves `at` on its sender's clock."""
        return self.propagator.carry(burst, self.burst_params(sender, receiver, at))

    def burst_params(self, sender: Node, receiver: Node, at: Fraction) -> BurstParams:
        about_then = self.room.sample_at(sender.clock.steady.time_of(at))
        sender, receiver = (self.drawn(node, about_then) for node in (sender, receiver))
        pair, clock = self.room.pair((sender.name, receiver.name)), sender.clock.when_it_reads(at)
        leaves = clock.time_of(at)
        sample = self.room.sample_at(leaves)
        link = self.link(pair, sample)
        state = link.state(sample)
        return BurstParams(
            leaves,
            clock,
            receiver.clock.near(float(leaves)),
            exact(sender.antenna_delay_s + receiver.antenna_delay_s),
            self.sender_settings(sender, receiver, sample).tx_gain or 1.0,
            state.geometry.flight,
            link.responses_at(sample, state),
            self.node(receiver.name, sample).state(sample).at(sample)[0],
            partial(_segments_of_burst, link, pair[0] != sender.name),
        )

    def sender_settings(self, sender: Node, receiver: Node, sample: int) -> Settings:
        """With a warning if only the receiver counts in mW."""
        settings = self.node(sender.name, sample).state(sample).settings
        if settings.tx_power_dbm is None:
            heard_by = self.node(receiver.name, sample).state(sample).settings
            if heard_by.tx_power_dbm is not None or heard_by.noise_figure_db is not None:
                self.room.warnings.once(
                    "power",
                    f"{sender.name} has no tx_power_dbm, though {receiver.name} counts in mW: give "
                    "every node that sends a power",
                )
        return settings


def _segments_of_burst(
    link: Link, goes_back: bool, burst: range, sent: int, metres: float
) -> Callable[[int], Segment]:
    """A burst from the link's second node gets the transposed taps."""
    segment_at = link.burst_segments(burst, sent, metres)

    def oriented(taps: Array) -> Array:
        return np.ascontiguousarray(taps.swapaxes(0, 1) if goes_back else taps)

    def oriented_segment_at(sample: int) -> Segment:
        segment = segment_at(sample)
        slope = None if segment.slope is None else oriented(segment.slope)
        return segment._replace(taps=oriented(segment.taps), slope=slope)

    return oriented_segment_at
