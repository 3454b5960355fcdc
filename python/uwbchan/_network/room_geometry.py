"""The geometry of a link in a room, whose fading follows its two nodes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base.log import Warnings
from .._base.random import root_key
from .._fading.cautions import cautions
from .._fading.config import FadingConfig
from .._fading.responses import Responses, shortest_wavelength
from .._fading.scene import Place
from .._link.distance_profile import DistanceProfile
from .._link.geometry import LinkGeometry
from .._link.link import Link
from .._link.odometer import Turn
from .._link.tracks import Track, Trajectory, distance
from .._room.events import Pair, RoomEvent
from .._room.keys import LINK_SETTINGS
from .._room.mobility import Mover
from .._room.node import Node
from .._room.room import Room
from .._settings.scenario import NEVER, Event
from .._settings.settings import LEAST_WALKING_COHERENCE, Settings


def link_in(room: Room, pair: Pair) -> Link:
    """Its taps go from the first node of the pair to the second."""
    first, second = nodes = [room.nodes[name] for name in pair]
    given = {**room.common, **room.links.get(pair, {})}
    values = {name: given[name] for name in (*LINK_SETTINGS, "center_freq") if name in given}
    has_route = first.trajectory.track.moves or second.trajectory.track.moves
    if has_route and not values["model"].is_measured and "update_rate" not in values:
        values.setdefault("dynamics", "walk")
    # The distance here serves only the check that path loss has one.
    antennas: dict[str, Any] = {"num_tx": first.antennas, "num_rx": second.antennas}
    settings = Settings(samp_rate=room.samp_rate, distance=1, **antennas, **values)

    movers: list[Mover] = [*pair, *room.mobility.bodies]
    trajectories = {who: room.mobility.first[who] for who in movers}
    one, other = (node.antennas > 1 or bool(node.places) for node in nodes)
    geometry = RoomGeometry(
        **_holding(room, pair, trajectories),
        arrays=(one, other),
        samp_rate=room.samp_rate,
        profile=DistanceProfile(0.0),
        room=room,
        pair=pair,
        given=frozenset(values),
        powered=frozenset(node.name for node in nodes if node.settings["tx_power_dbm"] is not None),
        wavelength=shortest_wavelength(settings.fading),
        has_route=has_route,
        is_traced=settings.model.is_traced,
    )
    return Link(settings, geometry.turned(Turn(0.0, 0)), room.events_of(pair), room.warnings)


@dataclass(frozen=True, eq=False, kw_only=True)
class RoomGeometry(LinkGeometry):
    """Between two nodes, among the room's bodies. Its tracks count time in seconds.

    Attributes:
        trajectories: Of the two nodes and the bodies, by whose each is.
        given: The settings that the link was told. Some of the others follow from its nodes.
        powered: Those of its nodes that have a transmit power.
        wavelength: The shortest in the link's band, in metres.
        has_route, was_moved: Whether the file gives an end a route, and whether an event moved one.
    """

    room: Room
    pair: Pair
    trajectories: Mapping[Mover, Trajectory]
    given: frozenset[str]
    powered: frozenset[str]
    wavelength: float
    has_route: bool
    was_moved: bool = False

    def after(self, event: Event, settings: Settings) -> tuple[LinkGeometry, float | None]:
        assert isinstance(event, RoomEvent)
        if event.move is not None:
            return self._moved(event)
        powered, given = self.powered, self.given.union(event.changes)
        if event.has_power is not None:
            named = {name for name in self.pair if event.target in (None, name)}
            powered = powered | named if event.has_power else powered - named
        speed = None if "speed" in given else self.walking_speed
        wavelength = shortest_wavelength(settings.fading)
        geometry = replace(
            self, given=given, powered=powered, walking_speed=speed, wavelength=wavelength
        )
        if settings.model.is_traced != self.is_traced:
            turn = Turn(event.sample / self.samp_rate, event.sample)
            geometry = replace(geometry, is_traced=not self.is_traced).turned(turn)
        return geometry, None

    def turned(self, turn: Turn) -> RoomGeometry:
        """From this turn to the next, in which both ends keep their velocities."""
        tracks = [end.track for end in self.ends]
        one, other = (track.velocity(turn.time) for track in tracks)
        next_turn = Turn.after(turn.time, tracks, self.samp_rate)
        span = range(turn.sample, turn.sample if next_turn.sample == NEVER else next_turn.sample)
        if (passing := math.hypot(*(one - other))) and span and not self.is_traced:
            distances = partial(_distances, tracks[0], tracks[1], self.samp_rate)
            profile = DistanceProfile.along(
                distances, span, passing / self.samp_rate, self.wavelength
            )
        else:
            profile = DistanceProfile(float(self.flight(turn.time)))
        # The two ends' Doppler spreads add in power.
        one, other = (end.progress.velocity(turn.time) for end in self.ends)
        speed = None if "speed" in self.given else math.hypot(*one, *other)
        return replace(
            self, profile=profile, turned_at=turn.time, next_turn=next_turn, walking_speed=speed
        )

    def fading(self, settings: Settings) -> FadingConfig:
        dynamics, update_rate = settings.dynamics, settings.update_rate
        if not (self.has_route or self.given & {"update_rate", "dynamics"}):
            can_walk = settings.coherence_time >= LEAST_WALKING_COHERENCE
            if self.was_moved and can_walk and not settings.model.is_measured:
                dynamics = "walk"
            elif settings.room_volume:
                update_rate = 0.0
        first, second = self._nodes
        return replace(
            settings.fading,
            seed=root_key(settings.seed, "link", *map(repr, self.pair)),
            dynamics=dynamics,
            update_rate=update_rate,
            speed=settings.speed if self.walking_speed is None else self.walking_speed,
            anchored=settings.room_volume is not None or dynamics == "walk",
            has_bodies=bool(self.bodies),
            path_loss=settings.path_loss or bool(self.powered),
            loss_follows_carrier=bool(self.powered),
            antennas=(first.places, second.places),
        ).for_its_model()

    def true_place(self, sample: int) -> Place:
        metres = self.flight(sample / self.samp_rate)
        return Place(float(metres), None if self.is_traced else self.scenes([sample], metres))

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
        spaced = settings.spacing is not None
        if not self.is_traced and any(_has_no_angles(node, spaced) for node in self._nodes):
            nodes = self.room.nodes.values()
            names = ", ".join(node.name for node in nodes if _has_no_angles(node, spaced))
            warnings.once(
                ("angles", spaced),
                f"the phases between the antennas of {names} do not follow the positions: for "
                f"true angles, give {'heading_deg' if spaced else 'spacing'} too",
            )
        self.room.note(settings)

    @property
    def _nodes(self) -> list[Node]:
        return [self.room.nodes[name] for name in self.pair]

    def _moved(self, event: RoomEvent) -> tuple[LinkGeometry, float | None]:
        who: Any = event.target
        assert event.move is not None
        trajectory, jumped = self.trajectories[who].moved(event.move)
        geometry = replace(
            self, **_holding(self.room, self.pair, {**self.trajectories, who: trajectory})
        )
        if is_an_end := who in self.pair and event.move.position is not None:
            geometry = replace(geometry, was_moved=True).turned(
                Turn(event.move.start, event.sample)
            )
        return geometry, jumped * is_an_end if event.move.end == event.move.start else None

    def _tracks_to_check(self, cause: Event | None) -> list[Track]:
        """Those at whose corners an event may have made the distance one to warn of."""
        if (
            not isinstance(cause, RoomEvent)
            or cause.has_power
            or cause.changes.keys() & {"model", "path_loss"}
        ):
            return [end.track for end in self.ends]
        return [self.trajectories[name].track for name in self.pair if name == cause.target]


def _holding(room: Room, pair: Pair, trajectories: Mapping[Mover, Trajectory]) -> dict[str, Any]:
    """The fields of a geometry that hold these trajectories."""
    return {
        "trajectories": trajectories,
        "ends": (trajectories[pair[0]], trajectories[pair[1]]),
        "bodies": [trajectories[who] for who in room.mobility.bodies],
    }


def _distances(one: Track, other: Track, samp_rate: float, samples: Sequence[int]) -> list[float]:
    return list(distance(one, other, np.array(samples) / samp_rate).tolist())


def _has_no_angles(node: Node, spaced: bool) -> bool:
    """Whether a node has just half of what an array needs. A body is another use for a heading."""
    faces = node.trajectory.headings is not None
    is_a_row = node.antennas > 1 and not node.places
    return is_a_row and spaced != faces and (spaced or node.trajectory.gap is None)
