"""What the class, the block and the bridge share: a room that can be looked at and steered."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.kinds import SAMP_RATE, Whole, counted, exact
from .._base.rays import Array, Rays
from .._fading.responses import padded
from .._link.gain_trace import GainTrace
from .._link.power_check import PowerCheck
from .._link.segment import Segment
from .._room.events import Pair, Person, RoomEvent
from .._room.keys import LINK_SETTINGS, NODE_KEYS, NODE_SETTINGS, ROOM_SETTINGS, check_keywords
from .._room.room import Room, RoomLike, Tuning
from .._settings.attributes import RefusesAssignment
from .._settings.scenario import SECONDS, time_of
from .._settings.signatures import takes_settings
from .._settings.specs import SPECS
from .antenna_delays import AntennaDelays
from .filter_matrix import FilterMatrix
from .state import NetworkState

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._settings import keywords

MAX_PORTS = 16
KEYWORDS = ("center_freq", *LINK_SETTINGS, *NODE_SETTINGS, "engine", "threads")
NOT_KEYWORDS = SPECS.keys() - KEYWORDS


class NetworkBase(RefusesAssignment):
    """A room's state and its streams, behind one lock."""

    # Timed bursts may come with any time, so there a change for now must also hold for the past.
    _holds_changes = False
    # A block or a bridge forgets its past, and takes a stream's power where a call would refuse.
    _runs_by_itself = True
    _checks_power_by = PowerCheck

    def _open(
        self,
        source: RoomLike,
        samp_rate: float,
        given: Mapping[str, Any],
        tuning: Tuning | None = None,
    ) -> None:
        check_keywords(given, KEYWORDS)
        self._lock = threading.RLock()
        self._room = room = Room(source, SAMP_RATE.check("samp_rate", samp_rate), given, tuning)
        self._network_state = NetworkState(room)
        self._matrix: FilterMatrix | None = None
        self._antenna_delays = AntennaDelays(room)
        self._network_state.rehearse()

    def __repr__(self) -> str:
        room = self._room
        return (
            f"<{type(self).__name__} {room.name!r}: {counted(len(room.nodes), 'node')} on "
            f"{room.ports} ports at {room.samp_rate / 1e6:g} MS/s, seed {room.base.seed}>"
        )

    @property
    def ports(self) -> list[str]:
        """The node on each port. One with several antennas has as many ports."""
        return [node.name for node in self._room.nodes.values() for _ in range(node.antennas)]

    @property
    def position(self) -> int:
        """The index of the streams' next sample."""
        return self._matrix.position if self._matrix else 0

    @property
    def clipped(self) -> int:
        """How many samples of the streams the nodes' `limit` has clipped."""
        return self._matrix.clipped if self._matrix else 0

    @property
    def delay(self) -> int:
        """Whole samples of the streams from an input sample to a ray of delay 0."""
        with self._lock:
            return self._delay_at(self.position) + self._antenna_delays.lead

    def settings(
        self,
        between: Sequence[str] | None = None,
        node: str | None = None,
        *,
        person: str | None = None,
        at: float | None = None,
    ) -> dict[str, Any]:
        """One link's settings with its distance, one node's with its place, or a person's place.

        With no name they are the room's own. They are the ones that act now, or at true time `at`.
        """
        who = self._room.target(between, node, person)
        with self._lock:
            sample = self._sample_of(at)
            if who is None:
                return self._values_of(None, sample, (*ROOM_SETTINGS, "center_freq"))
            if isinstance(who, tuple):
                return self._settings_of_link(who, sample)
            place = self._place_of(who, self._time_of(at))
            return place if isinstance(who, Person) else self._settings_of_node(who, sample) | place

    def _settings_of_link(self, pair: Pair, sample: int) -> dict[str, Any]:
        state = self._network_state.as_of(sample).link(pair).state(sample)
        settings = state.present(sample)
        values = {name: getattr(settings, name) for name in LINK_SETTINGS}
        distance = float(state.geometry.distance(sample / self._room.samp_rate))
        return {**values, "model": settings.model.name, "distance": distance}

    def _values_of(self, node: str | None, sample: int, names: Sequence[str]) -> dict[str, Any]:
        settings = self._network_state.as_of(sample).ramps(node, sample).present(sample)
        return {name: getattr(settings, name) for name in names}

    def _settings_of_node(self, name: str, sample: int) -> dict[str, Any]:
        node = self._network_state.as_of(sample).drawn(self._room.nodes[name], sample)
        return {
            **self._values_of(name, sample, NODE_KEYS),
            "clock_ppm": node.clock.ppm,
            "clock_offset_s": node.clock.offset_s,
            "clock_wander_ppm": node.clock.wander_ppm,
            "antenna_delay_s": node.antenna_delay_s,
        }

    def _place_of(self, who: str | Person, at: Fraction) -> dict[str, Any]:
        trajectory, time = self._room.trajectory(who, at), float(at)
        values: dict[str, Any] = {"position": trajectory.track.at(time).tolist()}
        if trajectory.headings:
            values["heading_deg"] = math.degrees(trajectory.heading(np.array(time)))
        if trajectory.gap is not None:
            values.update(body_gap=trajectory.gap, body_side_deg=math.degrees(trajectory.side))
        return values

    @takes_settings("mimo", live=True, without=NOT_KEYWORDS | {"center_freq"})
    def configure(
        self,
        between: Sequence[str] | None = None,
        node: str | None = None,
        *,
        person: str | None = None,
        position: Sequence[float] | Array | None = None,
        heading_deg: float | None = None,
        time_s: float | None = None,
        ramp_s: float | None = None,
        **changes: Unpack[keywords.NetworkChanges],
    ) -> None:
        """Change one link, one node, or all, from the streams' next sample on, or from `time_s`.

        A node or a person that is given a `position` jumps there, or walks there in `ramp_s`.
        """
        when = {"time_s": time_s, "ramp_s": ramp_s}
        where = {"position": position, "heading_deg": heading_deg}
        given = {key: value for key, value in (when | where).items() if value is not None}
        with self._lock:
            self._tell({"between": between, "node": node, "person": person, **given, **changes})

    def rays(
        self, sender: str, receiver: str, at: float | None = None, rx: int = 0, tx: int = 0
    ) -> Rays:
        """A link's response at true time `at`, or now. In a walk it is the latest update's."""
        pair = self._room.pair((sender, receiver))
        rx = Whole(0, self._room.node(receiver).antennas - 1).check("rx", rx)
        tx = Whole(0, self._room.node(sender).antennas - 1).check("tx", tx)
        with self._lock:
            sample = self._sample_of(at)
            response = self._network_state.as_of(sample).link(pair).response(sample)
        if pair[0] == str(sender):
            return response.rays(rx, tx)
        rays = response.rays(tx, rx)
        return replace(rays, departure_deg=rays.arrival_deg, arrival_deg=rays.departure_deg)

    def taps(self, sender: str, receiver: str, at: float | None = None) -> Array:
        """A link's taps at true time `at`, or now, before any gain and transmit power.

        With several antennas they have the shape (rx, tx, taps).
        """
        pair = self._room.pair((sender, receiver))
        with self._lock:
            sample = self._sample_of(at)
            view = self._network_state.as_of(sample)
            response = view.link(pair).response(sample)
            late = self._delay_at(sample) - response.responses.delay
            segment = Segment(response.index, sample, sample, late, response.taps(), None)
            segment = self._antenna_delays.delayed(view, pair, sample, segment)
        taps = padded(segment.taps, segment.gap, 0)
        if taps.shape[:2] == (1, 1):
            return taps[0, 0]
        return taps if pair[0] == str(sender) else taps.swapaxes(0, 1)

    def _time_of(self, at: float | None) -> Fraction:
        if at is None:
            return self.position / exact(self._room.samp_rate)
        room, time = self._room, exact(SECONDS.check("at", at))
        if room.sample_at(time) < room.horizon:
            raise ValueError(
                f"at is {at:g}, but a running room forgets its past: give "
                f"{time_of(room.horizon, room.samp_rate):.9g} or more, or ask a Network"
            )
        return time

    def _sample_of(self, at: float | None) -> int:
        return self._room.sample_at(self._time_of(at))

    def _delay_at(self, sample: int) -> int:
        pairs = (who for who in self._room.representatives(None) if isinstance(who, tuple))
        links = map(self._network_state.as_of(sample).link, pairs)
        return max(link.responses_at(sample, link.state(sample)).delay for link in links)

    def _tell(self, *entries: Mapping[str, Any]) -> list[RoomEvent]:
        """Take events as a file has them, by default for now. A ValueError changes nothing."""
        events = self._network_state.read(entries, self.position)
        for entry, event in zip(entries, events, strict=True):
            self._add(event, "time_s" not in entry)
        return events

    def _add(self, event: RoomEvent, is_for_now: bool) -> None:
        self._network_state.add(event, self._holds_changes and is_for_now)
        if self._runs_by_itself:
            self._network_state.forget(self.position)
        if self._matrix:
            self._matrix.interrupt()

    def _trace(self, sender: str, receiver: str, rx: int, tx: int) -> GainTrace:
        """It is kept from now on."""
        traces, key = self._network_state.traces, ((sender, receiver), rx, tx)
        if key not in traces:
            traces[key] = GainTrace(rx, tx, self.position)
            if self._matrix:
                self._matrix.interrupt()
        return traces[key]

    def _take_power(self, node: str, power: float) -> None:
        """Also for a level that is only about to begin, so it is not checked."""
        self._add(RoomEvent(self.position, {"signal_power": power}, 0, False, target=node), True)

    def _streams(self) -> FilterMatrix:
        room = self._room
        if self._matrix is None:
            if room.ports > MAX_PORTS:
                raise ValueError(
                    f"{room.name} has {room.ports} ports, and streams can have {MAX_PORTS}: use "
                    "fewer nodes or antennas, or send bursts"
                )
            checks = {name: self._power_check(name) for name in room.nodes}
            self._matrix = FilterMatrix(self._network_state, checks, not self._runs_by_itself)
        return self._matrix

    def _power_check(self, node: str) -> PowerCheck:
        take = partial(self._take_power, node) if self._runs_by_itself else None
        return self._checks_power_by(f"what {node} sends", take)

    def _warn_that_streams_share_a_clock(self) -> None:
        for node in self._room.nodes.values():
            if node.clock.offset_s or node.clock.wander_ppm:
                self._room.warnings.once(
                    "streams",
                    f"streams share one count of samples, so they leave out {node.name}'s "
                    "clock_offset_s and clock_wander_ppm: for those, send bursts",
                )


def room_of(network: NetworkBase) -> Room:
    """For the floors above."""
    return network._room


def state_of(network: NetworkBase) -> NetworkState:
    """For the floors above, which must hold the network's lock if it has other users."""
    return network._network_state
