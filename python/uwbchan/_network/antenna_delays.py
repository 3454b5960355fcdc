"""The nodes' `antenna_delay_s` in a room's streams. A burst has it in its time of arrival."""

from __future__ import annotations

import cmath
import math

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.sampler import HALF_LENGTH, interpolator
from .._link.segment import Segment
from .._room.events import Pair
from .._room.room import Room
from .view import RoomView

_DEVIATIONS = 9  # of a module's offset, which no seed exceeds


class AntennaDelays:
    """Delays each link's taps by the sum of its two nodes' delays, with the carrier's phase.

    Attributes:
        lead: The samples that this adds to every link's delay, so that a sum may be below 0.
    """

    def __init__(self, room: Room) -> None:
        self._room = room
        earliest = sorted(
            -_DEVIATIONS * node.chip.offset_m / SPEED_OF_LIGHT
            if node.chip and node.given_delay_s is None
            else node.antenna_delay_s
            for node in room.nodes.values()
        )
        early = math.ceil(-min(sum(earliest[:2]), 0) * room.samp_rate)
        self.lead = HALF_LENGTH + early if any(earliest) else 0

    def delayed(self, view: RoomView, pair: Pair, sample: int, segment: Segment) -> Segment:
        if not self.lead:
            return segment
        room = self._room
        seconds = sum(view.drawn(room.nodes[name], sample).antenna_delay_s for name in pair)
        whole, fraction = divmod(seconds * room.samp_rate + self.lead - HALF_LENGTH, 1)
        pulse = np.polynomial.polynomial.polyval(2 * fraction - 1, interpolator())
        pulse = pulse * cmath.exp(-2j * math.pi * room.base.center_freq * seconds)

        def filtered(taps: Array) -> Array:
            rows = [[np.convolve(row, pulse) for row in rows] for rows in taps]
            return np.array(rows, np.complex64)

        slope = None if segment.slope is None else filtered(segment.slope)
        return segment._replace(
            gap=segment.gap + int(whole), taps=filtered(segment.taps), slope=slope
        )
