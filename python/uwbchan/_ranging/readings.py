"""What a radio reports of a frame that it has received: its powers, its angle and its response."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from ..hrp._rx.model import ReceiverModel


class Reception(NamedTuple):
    """One frame at one node.

    Attributes:
        late: True seconds from the RMARKER's leaving to the arrival that the node reports.
        clock_ppm: How much faster the node finds the sender's clock.
        cir: Gives the response, with a row for each antenna.
        gain: The amplitude of the room's `gain_db`, which is no part of a level. It is NaN if the
            sender has no transmit power, without which there is no level.
        places: Of the antennas, in wavelengths ahead, to the left and up, if they are known.
    """

    late: float
    clock_ppm: float
    cir: Callable[[], Array]
    rx_model: ReceiverModel
    gain: float
    places: Array | None


class Reading:
    """What a radio reports of a frame that it was to receive.

    A reading's figures are NaN, and its response is None, if the frame was lost.
    """

    def __init__(self, reception: Reception | None) -> None:
        self._reception = reception

    @property
    def cir(self) -> Array | None:
        """As a frame's. With several antennas it has a row for each."""
        if self._reception is None:
            return None
        return self._rows[0] if len(self._rows) == 1 else self._rows

    @property
    def cir_rate(self) -> float:
        """The response's samples a second."""
        return self._reception.rx_model.rate if self._reception else math.nan

    @property
    def rx_power_dbm(self) -> float:
        """The frame's mean power at the first antenna, or NaN without a transmit power."""
        return self._levels_dbm[0]

    @property
    def first_path_dbm(self) -> float:
        """The part of that power in three samples, 1 ns apart, round the first path."""
        return self._levels_dbm[1]

    @property
    def angle_deg(self) -> float:
        """The first path's azimuth from the node's heading, if its antennas can tell."""
        return self._angles_deg[0]

    @property
    def elevation_deg(self) -> float:
        """The first path's angle above the horizon, if its antennas stand at several heights."""
        return self._angles_deg[1]

    @cached_property
    def _rows(self) -> Array:
        assert self._reception is not None
        return self._reception.cir()

    @cached_property
    def _near_first_path(self) -> Array:
        assert self._reception is not None
        return self._reception.rx_model.near_first_path(self._rows)

    @cached_property
    def _levels_dbm(self) -> list[float]:
        if self._reception is None or math.isnan(self._reception.gain):
            return [math.nan] * 2
        powers = self._reception.rx_model.powers(self._rows[0], self._near_first_path[0])
        return [10 * math.log10(max(power / self._reception.gain**2, 1e-300)) for power in powers]

    @cached_property
    def _angles_deg(self) -> tuple[float, float]:
        if self._reception is None or self._reception.places is None:
            return math.nan, math.nan
        # Echoes overlap the pulse's peak, so the phases are read 1 ns before it.
        return _direction(self._near_first_path[:, 0], self._reception.places)

    def _figures(self) -> str:
        if self._reception is None:
            return "lost"
        levels = f"{self.rx_power_dbm:.1f} dBm, first path {self.first_path_dbm:.1f} dBm"
        angle = "" if math.isnan(self.angle_deg) else f", from {self.angle_deg:.1f} degrees"
        return ("received" if math.isnan(self.rx_power_dbm) else levels) + angle


class Range(Reading):
    """One exchange. The powers, the angle and the response are the first frame's, at the responder.

    Attributes:
        distance: In metres, or NaN if a frame was lost.
        at: The true time at which the first frame's RMARKER left.
        true_distance: At that time.
    """

    def __init__(
        self, distance: float, at: float, true_distance: float, poll: Reception | None
    ) -> None:
        super().__init__(poll)
        self.distance, self.at, self.true_distance = distance, at, true_distance

    def __repr__(self) -> str:
        return f"<Range {self.distance:.3f} m, truly {self.true_distance:.3f}: {self._figures()}>"


class Blink(Reading):
    """One frame at one node.

    Attributes:
        time, exact_time: When its RMARKER came, on that node's clock.
        sent, exact_sent: When its RMARKER left, on the sender's clock.
    """

    def __init__(self, time: Fraction, sent: Fraction, reception: Reception) -> None:
        super().__init__(reception)
        self.time, self.exact_time = float(time), time
        self.sent, self.exact_sent = float(sent), sent

    def __repr__(self) -> str:
        return f"<Blink at {self.time:.12f} s: {self._figures()}>"


def _direction(first_paths: Array, places: Array) -> tuple[float, float]:
    """The azimuth and the elevation in degrees, from turns = (place - other place) · u.

    Each antenna is compared with the nearest before it, whose phase is the least ambiguous. The
    part of the unit vector u that the places leave open is taken to point ahead, or else left.
    """
    others = [
        int(np.linalg.norm(places[:n] - places[n], axis=1).argmin()) for n in range(1, len(places))
    ]
    baselines = places[1:] - places[others]
    if not baselines.any():
        return math.nan, math.nan
    turns = np.angle(first_paths[1:] * first_paths[others].conj().astype(complex)) / math.tau
    inverse = np.linalg.pinv(baselines, 1e-6)
    u, unseen = inverse @ turns, np.eye(3) - inverse @ baselines  # the second projects a vector
    for axis in unseen:
        if (size := np.linalg.norm(axis)) > 0.1:
            u = u + axis / size * math.sqrt(max(1 - u @ u, 0))
            break
    azimuth = math.atan2(u[1], u[0]) if baselines[:, :2].any() else math.nan
    elevation = math.atan2(u[2], math.hypot(u[0], u[1])) if baselines[:, 2].any() else math.nan
    return math.degrees(azimuth), math.degrees(elevation)
