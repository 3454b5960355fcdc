"""A node of a room as time passes: its power, and its receiver's noise, limit and carrier."""

from __future__ import annotations

from .._base.kinds import exact
from .._link.output_levels import OutputLevels
from .._link.player import EventPlayer
from .._link.ramps import Ramps
from .._room.room import Room
from .._settings.scenario import Event
from .._settings.settings import Settings


class NodeState(EventPlayer[OutputLevels]):
    """A node's levels at any sample. Its `gain_db` is all links' own, which scales thermal noise.

    Attributes:
        carrier_offset: By which its clock moves its carrier, in turns a sample.
    """

    def __init__(self, room: Room, name: str) -> None:
        self._room, node, base = room, room.nodes[name], room.base
        values = {**node.settings, "gain_db": base.gain_db, "num_rx": node.antennas}
        values.update(model="awgn", update_rate=0, seed=base.seed)
        # The distance here serves only the check that a transmit power has one.
        settings = Settings(samp_rate=room.samp_rate, distance=1, **values)
        hertz = exact(base.center_freq) * exact(node.clock.ppm) / 10**6
        self.ports, self.carrier_offset = node.ports, hertz / exact(room.samp_rate)
        self._freq_offset, self._name = -float(hertz), name
        first = OutputLevels(Ramps(settings), None, self._freq_offset, node=name)
        super().__init__(first, room.events_of(name))
        room.note(settings)

    def _after(self, state: OutputLevels, event: Event) -> OutputLevels:
        ramps = state.ramps.after(event, state.settings.changed(event.changes))
        self._room.note(ramps.settings)
        return OutputLevels(ramps, None, self._freq_offset, state, event.sample, self._name)
