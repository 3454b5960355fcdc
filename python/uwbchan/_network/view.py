"""A room's links and nodes, and the levels that follow from them together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._base.kinds import exact
from .._base.random import root_key
from .._engines.levels import Levels
from .._link.gain_trace import GainTraces
from .._link.level import Level, strongest
from .._link.link import Link
from .._link.output_levels import OutputLevels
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
    """A room at any sample. `make` gives each link, each node and the room's own settings, once.

    A view `of` another shares its engines, and its `traces` by sender and receiver.
    """

    def __init__(
        self, room: Room, make: Callable[[Owner], EventPlayer[Any]], of: RoomView | None = None
    ) -> None:
        self.room, self._make = room, make
        self.propagator: BurstPropagator = (
            of.propagator if of else BurstPropagator(room.base.engine)
        )
        self.traces: GainTraces = of.traces if of else GainTraces()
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

    def output(self, receiver: str, sample: int) -> OutputLevels:
        """Its SNR, its C/I and its level count from its strongest link."""

        def arriving(sender: str) -> Level:
            if self.why_mute(sender, sample):
                return Level(0.0)
            link = self.link(self.room.pair((sender, receiver)))
            sent = Level(self.sender(sender, sample).sent_amplitude)
            mean = link.state(sample).mean_gain(sample).times(sent)
            return mean.until(self.room.next_event(sample))

        senders = [name for name in self.room.nodes if name != receiver]
        powers = (self.sender(name, sample).tx_power_dbm for name in self.room.powered)
        return OutputLevels(
            *(self.ramps(receiver, sample), sample, self.ramps(None, sample)),
            is_in_mw=any(power is not None for power in powers),
            arriving=lambda: strongest(list(map(arriving, senders)), sample),
        )

    def receiver_gain(self, receiver: str, sample: int) -> Level:
        """On each link's signal: its calibration, less its own and the room's `attenuation_db`."""
        room, own = (self.ramps(who, sample) for who in (None, receiver))
        gain = room.passed(sample).times(own.passed(sample))
        if own.settings.rx_level_dbm is not None or own.settings.output_scale != 1:
            gain = gain.times(self.output(receiver, sample).calibration)
        return gain.until(min(self.player(who).next_event(sample) for who in (None, receiver)))

    def asks_for_level(self, sender: str, receiver: str, sample: int) -> bool:
        """Whether a level in dBm counts from the power of what is sent."""
        is_received = self.ramps(receiver, sample).settings.rx_level_dbm is not None
        return is_received or self.sender(sender, sample).asks_for_level

    def counted_from(self, sample: int) -> dict[str, bool]:
        """The nodes from whose signal a level or a ratio counts, and whether a level does."""
        nodes = {name: self.sender(name, sample) for name in self.room.nodes}
        ratios = {name for name, each in nodes.items() if each.asks_for_ratio}
        received = {name for name, each in nodes.items() if each.rx_level_dbm is not None}
        levels = {k: each.asks_for_level or bool(received - {k}) for k, each in nodes.items()}
        return {name: is_level for name, is_level in levels.items() if is_level or ratios - {name}}

    def levels(self, receiver: Node, sample: int) -> tuple[list[Levels], int]:
        """As `OutputLevels.for_engine` gives them. Any event of the room may end them."""
        name, base = receiver.name, self.room.base
        seed = root_key(self.noise_seed(name, sample), "node", name)
        carrier = PhaseAccumulator(
            -receiver.carrier_offset(base.center_freq) / exact(base.samp_rate)
        )
        return self.output(name, sample).for_engine(seed, self.receiver_gain(name, sample), carrier)
