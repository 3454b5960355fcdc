"""A node of a room as time passes: its power, and its receiver's noise, limit and carrier."""

from __future__ import annotations

from dataclasses import replace

from .._base.kinds import exact
from .._base.random import root_key
from .._engines.levels import Levels
from .._link.output_levels import OutputLevels
from .._link.plan import Plan
from .._link.player import Member
from .._room.events import RoomEvent
from .._room.room import Room
from .._settings.settings import Settings


class Station(Member):
    """Its `gain_db` is the one that all links share, which scales its thermal noise."""

    def __init__(self, room: Room, name: str) -> None:
        super().__init__(room, name)
        node, base = room.nodes[name], room.base
        values = {**node.settings, "gain_db": base.gain_db, "num_rx": node.antennas}
        values.update(model="awgn", update_rate=0, seed=root_key(base.seed, "node", name))
        # The distance here serves only the check that a transmit power has one.
        self.settings = Settings(samp_rate=room.samp_rate, distance=1, **values)
        self.ports = node.ports
        self.carrier_offset = (
            exact(base.center_freq) * exact(node.clock.ppm) / 10**6 / exact(room.samp_rate)
        )
        self._outputs = OutputLevels(self._plan(), scales_signal=False)
        room.note(self.settings)

    @property
    def tx_gain(self) -> float:
        return self.settings.tx_gain or 1.0

    def gain(self, sample: int) -> float:
        return self._outputs.gain(sample)

    def noise_voltage(self, sample: int) -> float:
        return self._outputs.noise_voltage(sample)

    def levels(self, sample: int) -> tuple[list[Levels], int]:
        due = self.advance(sample)
        self._outputs.ramp_ends(sample)
        levels, end = self._outputs.at(sample)
        return levels, min(end, due)

    def _plan(self) -> Plan:
        plan, hertz = self.settings.plan, -float(self.carrier_offset * exact(self._room.samp_rate))
        return replace(plan, fading=replace(plan.fading, path_loss=False), freq_offset=hertz)

    def _play(self, event: RoomEvent) -> None:
        self._outputs.change(self._plan(), event.changes, event.sample, event.ramp_samples)
        self._room.note(self.settings)
