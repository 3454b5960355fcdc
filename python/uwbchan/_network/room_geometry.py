"""The geometry of a link in a room, whose fading follows its two nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base.log import Warnings
from .._base.rays import Array
from .._fading.cautions import cautions
from .._fading.responses import Responses, shortest_wavelength
from .._fading.scene import Place
from .._link.distance_profile import DistanceProfile
from .._link.geometry import LinkGeometry
from .._link.link import Link
from .._link.tracks import Track, Trajectory, distance
from .._link.turn import Turn
from .._room.events import Pair, RoomEvent
from .._room.mobility import Mover
from .._room.node import Node
from .._room.room import Room
from .._settings.conflicts import POWERED
from .._settings.scenario import NEVER, Event, time_of
from .._settings.settings import Settings

_SET_THE_LAW = {"model", "path_loss", "path_loss_exponent", *POWERED}


def link_in(
    room: Room,
    pair: Pair,
    start: int,
    trajectories: Mapping[Mover, Trajectory],
    events: Iterable[RoomEvent],
) -> Link:
    """It begins with these trajectories at sample `start`, and answers from then on."""
    settings, time = room.first_settings(pair), time_of(start, room.samp_rate)
    movers: list[Mover] = [*pair, *room.mobility.bodies]
    one, other = (room.nodes[name].antennas > 1 or bool(room.nodes[name].places) for name in pair)
    geometry = _kind_for(settings)(
        **_holding(room, pair, {who: trajectories[who] for who in movers}),
        arrays=(one, other),
        samp_rate=room.samp_rate,
        profile=DistanceProfile(0.0),
        room=room,
        pair=pair,
        **_following(settings),
    )
    return Link(settings, geometry.turned(Turn(time, start)), events, room.warnings)


@dataclass(frozen=True, eq=False, kw_only=True)
class RoomGeometry(LinkGeometry):
    """Between two nodes, among the room's bodies. Its tracks count time in seconds.

    Attributes:
        trajectories: Of the two nodes and the bodies, by whose each is.
        wavelength: The shortest in the link's band, in metres.
    """

    room: Room
    pair: Pair
    trajectories: Mapping[Mover, Trajectory]
    wavelength: float

    def after(self, event: Event, settings: Settings) -> tuple[LinkGeometry, bool]:
        assert isinstance(event, RoomEvent)
        if event.move is not None:
            return self._moved(event)
        kind = _kind_for(settings)
        geometry = kind(**{**vars(self), **_following(settings)})
        if kind is not type(self):
            geometry = geometry.turned(Turn(event.sample / self.samp_rate, event.sample))
        return geometry, False

    def turned(self, turn: Turn) -> RoomGeometry:
        """From this turn to the next, in which both ends keep their velocities."""
        next_turn = Turn.after(turn.time, [end.track for end in self.ends], self.samp_rate)
        span = range(turn.sample, turn.sample if next_turn.sample == NEVER else next_turn.sample)
        profile = self._profile(turn.time, span)
        return replace(self, profile=profile, turned_at=turn.time, next_turn=next_turn)

    def true_place(self, sample: int) -> Place:
        metres = self.flight(sample / self.samp_rate)
        return Place(float(metres), self.scenes([sample], metres))

    def _profile(self, time: float, span: range) -> DistanceProfile:
        one, other = (end.track for end in self.ends)
        if not (span and (passing := math.hypot(*(one.velocity(time) - other.velocity(time))))):
            return DistanceProfile(float(self.flight(time)))
        distances = partial(_distances, one, other, self.samp_rate)
        return DistanceProfile.along(distances, span, passing / self.samp_rate, self.wavelength)

    def warn(
        self, settings: Settings, responses: Responses, warnings: Warnings, cause: Event | None
    ) -> None:
        distances: Sequence[float] = ()
        has_limits = responses.fading.path_loss and settings.model.distances[1] < math.inf
        if has_limits and (tracks := self._tracks_to_check(cause)):
            apart = self.distance(np.concatenate([track.times for track in tracks]))
            distances = (apart.max(), apart.min())
        carried = any(end.gaps for end in self.ends)
        for topic, text in cautions(responses, carried, *distances).items():
            warnings.once((topic, settings.model.name), text)
        lacks_spacing = settings.spacing is None and not settings.model.is_traced
        if lacks_spacing and any(map(_asks_for_angles, self._nodes)):
            names = ", ".join(n.name for n in self.room.nodes.values() if _asks_for_angles(n))
            warnings.once(
                "angles",
                f"the phases between the antennas of {names} do not follow the positions: for "
                "true angles, give spacing too",
            )

    @property
    def _nodes(self) -> list[Node]:
        return [self.room.nodes[name] for name in self.pair]

    def _moved(self, event: RoomEvent) -> tuple[LinkGeometry, bool]:
        who: Any = event.target
        assert event.move is not None
        trajectory = self.trajectories[who].moved(event.move)
        geometry = replace(
            self, **_holding(self.room, self.pair, {**self.trajectories, who: trajectory})
        )
        if who in self.pair and event.move.position is not None:
            geometry = geometry.turned(Turn(event.move.start, event.sample))
        return geometry, event.move.end == event.move.start

    def _tracks_to_check(self, cause: Event | None) -> list[Track]:
        """Those at whose corners an event may have made the distance one to warn of."""
        if not isinstance(cause, RoomEvent) or cause.changes.keys() & _SET_THE_LAW:
            return [end.track for end in self.ends]
        return [self.trajectories[name].track for name in self.pair if name == cause.target]


class TracedGeometry(RoomGeometry):
    """Of a link whose traced paths take the place of its ends' distance and of the bodies."""

    @property
    def has_bodies_or_headings(self) -> bool:
        return False

    def flight(self, time: float | Array) -> Array:
        return np.zeros(np.shape(time))

    def true_place(self, sample: int) -> Place:
        return Place()

    def _profile(self, time: float, span: range) -> DistanceProfile:
        return DistanceProfile(0.0)


def _kind_for(settings: Settings) -> type[RoomGeometry]:
    return TracedGeometry if settings.model.is_traced else RoomGeometry


def _following(settings: Settings) -> dict[str, Any]:
    """The fields of a geometry that follow from the settings."""
    face_x = settings.spacing is not None and settings.first_path_angle_deg is None
    wavelength, follows_places = (
        shortest_wavelength(settings.fading),
        settings.fading.follows_places,
    )
    return {"wavelength": wavelength, "face_x": face_x, "always_shows": follows_places}


def _holding(room: Room, pair: Pair, trajectories: Mapping[Mover, Trajectory]) -> dict[str, Any]:
    """The fields of a geometry that hold these trajectories."""
    return {
        "trajectories": trajectories,
        "ends": (trajectories[pair[0]], trajectories[pair[1]]),
        "bodies": [trajectories[who] for who in room.mobility.bodies],
    }


def _distances(one: Track, other: Track, samp_rate: float, samples: Sequence[int]) -> list[float]:
    return list(distance(one, other, np.array(samples) / samp_rate).tolist())


def _asks_for_angles(node: Node) -> bool:
    """Whether it has a count of antennas and a heading. A body is another use for a heading."""
    is_a_row, trajectory = node.antennas > 1 and not node.places, node.trajectory
    return is_a_row and trajectory.headings is not None and trajectory.gap is None
