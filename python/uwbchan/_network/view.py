"""A room's links and nodes, and the levels that follow from them together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._base.kinds import exact
from .._base.random import root_key
from .._engines.levels import Levels
from .._link.level import Level, strongest
from .._link.link import Link
from .._link.output_levels import Noise, noise_at, output_levels
from .._link.phase import PhaseAccumulator
from .._link.player import EventPlayer
from .._link.ramps import Ramps
from .._room.events import Owner, Pair
from .._room.node import Node
from .._room.room import Room
from .._settings.scenario import Event
from .._settings.settings import Settings
from .propagator import BurstPropagator


class SettingsPlayer(EventPlayer[Ramps]):
    """The settings of a node, or the room's own, as time passes."""

    def _after(self, state: Ramps, event: Event) -> Ramps:
        return state.after(event, state.settings.changed(event.changes))


class RoomView:
    """A room at any sample. `make` gives each link, each node and the room's own settings, once."""

    def __init__(
        self, room: Room, propagator: BurstPropagator, make: Callable[[Owner], EventPlayer[Any]]
    ) -> None:
        self.room, self.propagator, self._make = room, propagator, make
        self._players: dict[Owner, EventPlayer[Any]] = {}

    def as_of(self, sample: int) -> RoomView:
        """As a burst of that time meets the room."""
        return self

    def player(self, who: Owner) -> Any:
        if who not in self._players:
            self._players[who] = self._make(who)
        return self._players[who]

    def link(self, pair: Pair) -> Link:
        link: Link = self.player(pair)
        return link

    def ramps(self, node: str | None, sample: int) -> Ramps:
        """A node's settings, or the room's own."""
        ramps: Ramps = self.player(node).state(sample)
        return ramps

    def drawn(self, node: Node, sample: int) -> Node:
        """With its wander and its module's errors drawn from the seed that holds at `sample`."""
        return self.room.node_with_seed(node.name, self.ramps(None, sample).settings.seed)

    def sender(self, name: str, sample: int) -> Settings:
        return self.ramps(name, sample).settings

    def why_mute(self, name: str, sample: int) -> str | None:
        """Among nodes that count in mW, one without a transmit power can only listen."""
        if not self.room.powered or self.sender(name, sample).tx_power_dbm is not None:
            return None
        for other in sorted(self.room.powered):
            if self.sender(other, sample).tx_power_dbm is not None:
                return (
                    f"{name} sends and has no tx_power_dbm, though {other} has one: give {name} "
                    "one too, or a radio"
                )
        return None

    def noise_seed(self, name: str, sample: int) -> int:
        own = self.ramps(name, sample).settings.noise_seed
        return self.ramps(None, sample).settings.seed if own is None else own

    def passed(self, receiver: str, sample: int) -> Level:
        """What the room's and this node's `attenuation_db` leave of each link's signal."""
        room, own = (self.ramps(who, sample).passed(sample) for who in (None, receiver))
        end = min(self.player(who).next_event(sample) for who in (None, receiver))
        return room.times(own).until(end)

    def noise(self, receiver: str, sample: int) -> Noise:
        """An SNR counts from its strongest link."""

        def wanted(sender: str) -> Level:
            if self.why_mute(sender, sample):
                return Level(0.0)
            link = self.link(self.room.pair((sender, receiver)))
            sent = Level(self.sender(sender, sample).sent_amplitude)
            return link.state(sample).mean_gain(sample).times(sent)

        senders = (name for name in self.room.nodes if name != receiver)
        return noise_at(
            *(self.ramps(receiver, sample), sample),
            gain=self.ramps(None, sample).level("gain_db", sample),
            wanted=lambda: strongest(list(map(wanted, senders)), sample),
        )

    def levels(self, receiver: Node, sample: int) -> tuple[list[Levels], int]:
        """For its antennas, as `output_levels` gives them. Any event of the room may end them."""
        name, base = receiver.name, self.room.base
        seed = root_key(self.noise_seed(name, sample), "node", name)
        carrier = PhaseAccumulator(
            -receiver.carrier_offset(base.center_freq) / exact(base.samp_rate)
        )
        settings, noise = self.ramps(name, sample).settings, self.noise(name, sample)
        return output_levels(settings, seed, sample, self.passed(name, sample), carrier, noise)
