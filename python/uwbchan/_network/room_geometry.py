"""A link of a room as time passes: its fading follows its settings and its two nodes.

A link changes at its events and at its turns. A turn is a time at which an end takes a new
velocity. The link then takes the walk's new speed, and a new route for its distance.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.kinds import exact
from .._base.random import root_key
from .._base.rays import Array
from .._fading.cautions import cautions
from .._fading.responses import Responses
from .._fading.scene import Place
from .._link.distance_profile import FADE_SAMPLES, DistanceProfile
from .._link.geometry import LinkGeometry
from .._link.phase import NEVER
from .._link.plan import Plan
from .._link.player import Member
from .._link.segment import Segment
from .._link.tracks import Move
from .._room.events import Pair, RoomEvent
from .._room.keys import LINK_SETTINGS
from .._room.mobility import Mover
from .._room.node import Node
from .._room.room import Room
from .._settings.settings import LEAST_WALKING_COHERENCE, Settings
from .filter_matrix import Branch

_FEW_TURNS = 32  # which are taken one by one. More are passed in one step.


class Link(Member):
    """A link's taps go from the first node of its pair to the second.

    A link that `streams` follows the distance in its taps. Any other serves bursts and the truth.
    """

    who: Pair

    def __init__(self, room: Room, pair: Pair, streams: bool) -> None:
        super().__init__(room, pair)
        first, second = self._nodes = (room.nodes[pair[0]], room.nodes[pair[1]])
        self.senders, self.receivers, self._streams = first.ports, second.ports, streams
        self._set_stage()
        self._has_route = first.trajectory.track.moves or second.trajectory.track.moves
        self._was_moved = False
        self._powered = {
            name for name in pair if room.nodes[name].settings["tx_power_dbm"] is not None
        }
        values = self._first_values()
        self._given = set(values)  # the names of the settings that are not at their defaults
        # The distance here serves only the check that path loss has one.
        values.update(distance=1, num_tx=first.antennas, num_rx=second.antennas)
        self.settings = Settings(samp_rate=room.samp_rate, **values)
        self._ends_speed, self._next_turn = 0.0, (0, 0.0)  # a sample, and its time
        self.plan = self._make_plan()
        self._branch = Branch(self.plan, self.geometry)
        self._take_up_settings()

    def _set_stage(self) -> None:
        mobility = self._room.mobility
        movers: list[Mover] = [*self.who, *mobility.bodies]
        self._trajectories = {who: copy.copy(mobility.first[who]) for who in movers}
        self._ends = (self._trajectories[self.who[0]], self._trajectories[self.who[1]])
        one, other = (node.antennas > 1 or bool(node.places) for node in self._nodes)
        bodies = [self._trajectories[who] for who in mobility.bodies]
        self.geometry = LinkGeometry(self._ends, (one, other), bodies, self._room.samp_rate)

    def _first_values(self) -> dict[str, Any]:
        given = {**self._room.common, **self._room.links.get(self.who, {})}
        values = {name: given[name] for name in (*LINK_SETTINGS, "center_freq") if name in given}
        if self._has_route and not values["model"].is_measured and "update_rate" not in values:
            values.setdefault("dynamics", "walk")
        return values

    @property
    def delay(self) -> int:
        return self._branch.responses.delay

    def gain(self, sample: int) -> float:
        return self._branch.gain(sample)

    def keep_deadlines(self, executor: Executor) -> None:
        self._branch.executor, self._branch.has_deadline = executor, True

    def place(self, sample: int) -> Place:
        distance = self.geometry.distance(sample / self.settings.samp_rate)
        return Place(float(distance), self.geometry.scenes([sample], distance))

    def advance(self, sample: int) -> int:
        self.reached = sample
        while (due := min(self.pending.next_sample, self._next_turn[0])) <= sample:
            if self.pending.next_sample == due:
                self._play_next()
            else:
                self._pass_turns(min(self.pending.next_sample - 1, sample))
                self._turn(*self._next_turn)
        return due

    def segment(self, sample: int) -> Segment:
        due = self.advance(sample)
        segment = self._branch.at(sample)
        return segment if segment.end <= due else segment._replace(end=due)

    def segments_of_burst(
        self, late_metres: float, burst: range, sent: int, back: bool
    ) -> Callable[[int], Segment]:
        """For `BurstParams.segments`. A burst that goes `back` gets the transposed taps."""
        self.advance(burst.start)
        self.geometry.route = DistanceProfile(late_metres)
        self._branch.take_up_route(burst.start)
        self._branch.keep_response(burst, sent)

        def oriented(taps: Array) -> Array:
            return np.ascontiguousarray(taps.swapaxes(0, 1) if back else taps)

        def segment_at(sample: int) -> Segment:
            segment = self.segment(sample)
            slope = None if segment.slope is None else oriented(segment.slope)
            return segment._replace(taps=oriented(segment.taps), slope=slope)

        return segment_at

    def truth(self, sample: int) -> tuple[Responses, int, float]:
        """The responses at `sample`, the index that holds, and the progress towards the next."""
        self.advance(sample)
        return self._branch.responses_at(sample), *self._branch.phase(sample)

    def phase(self, sample: int) -> tuple[int, float]:
        """The index and the progress alone, at a sample up to which the link `is_steady_until`."""
        return self._branch.phase(sample)

    def is_steady_until(self, sample: int) -> bool:
        """Whether no event, turn or ramp comes between the sample that it has reached and this."""
        due = min(self.pending.next_sample, self._next_turn[0])
        return self.settled <= self.reached and sample < due

    def _make_plan(self) -> Plan:
        """The settings' plan, with what follows from the nodes wherever the link was not told."""
        settings, plan = self.settings, self.settings.plan
        dynamics, update_rate = settings.dynamics, settings.update_rate
        if not (self._has_route or self._given & {"update_rate", "dynamics"}):
            can_walk = settings.coherence_time >= LEAST_WALKING_COHERENCE
            if self._was_moved and can_walk and not settings.model.is_measured:
                dynamics = "walk"
            elif settings.room_volume:
                update_rate = 0.0
        fading = replace(
            plan.fading,
            seed=root_key(settings.seed, "link", *map(repr, self.who)),
            dynamics=dynamics,
            update_rate=update_rate,
            speed=settings.speed if "speed" in self._given else self._ends_speed,
            anchored=plan.fading.anchored or dynamics == "walk",
            has_bodies=bool(self._room.mobility.bodies),
            path_loss=settings.path_loss or bool(self._powered),
            loss_follows_carrier=bool(self._powered),
            antennas=(self._nodes[0].places, self._nodes[1].places),
        )
        return replace(plan, fading=fading)

    def _play(self, event: RoomEvent) -> None:
        if event.has_power is not None:
            named = {name for name in self.who if event.target in (None, name)}
            self._powered = self._powered | named if event.has_power else self._powered - named
        if event.changes or event.has_power is not None:
            self._given.update(event.changes)
            self.plan = self._make_plan()
            self._branch.change(self.plan, event.changes, event.sample, event.ramp_samples)
            self._take_up_settings()
        if event.move is not None:
            self._move(event.target, event.move, event.sample)
        if event.redraw:
            self._branch.redraw(event.sample)

    def _move(self, who: Any, move: Move, sample: int) -> None:
        if self._next_turn[0] == sample:
            self._turn(*self._next_turn)
        is_heard = self._streams and sample > 0 and self.reached < sample + FADE_SAMPLES
        before = self._branch.faded(sample) if is_heard and move.end == move.start else None
        trajectory = self._trajectories[who]
        trajectory.forget(move.start)
        jumped = trajectory.move(move)
        self._branch.cut(sample)
        if who in self.who and move.position is not None:
            if not self._was_moved:
                self._was_moved = True
                self.plan = self._make_plan()
            self._turn(sample, move.start)
            self._walk_on(sample, jumped)
            self._warn_of_distances()
        if before is not None:
            self._branch.fade_from(before, sample)

    def _turn(self, start: int, time: float) -> None:
        """One of the ends takes a new velocity at `time`, which is sample `start`."""
        one, other = (end.track.velocity(time) for end in self._ends)
        self._take_speed(start, math.hypot(*one, *other))  # their Doppler spreads add in power
        self._schedule_turn(min(end.track.turn_after(time) for end in self._ends))
        if self._streams:
            span = range(start, start if self._next_turn[0] == NEVER else self._next_turn[0])
            self.geometry.follow_ends(time, span, self._branch.responses.shortest_wavelength)
            self._branch.take_up_route(start)

    def _pass_turns(self, until: int) -> None:
        """Goes straight to the last turn before sample `until`, if many lie on the way."""
        rate, (start, first) = self._room.samp_rate, self._next_turn
        spans = [end.track.turns_within(first, (until - 1) / rate) for end in self._ends]
        if sum(map(len, spans)) <= _FEW_TURNS:
            return
        times = np.unique(np.concatenate([[first], *spans]))
        steps = np.hstack([np.diff(end.track.at(times), axis=0) for end in self._ends])
        # Each speed holds from the first sample of its leg to the first sample of the next.
        nearest = np.rint(times * rate)
        seconds = np.diff(nearest + (times > nearest / rate)) / rate
        self._take_speed(start, 0.0)
        self._walk_on(start, float(np.linalg.norm(steps, axis=1) / np.diff(times) @ seconds))
        self._schedule_turn(float(times[-1]))

    def _schedule_turn(self, time: float) -> None:
        is_due = time < math.inf
        sample = math.ceil(exact(time) * exact(self._room.samp_rate)) if is_due else NEVER
        self._next_turn = (sample, time)

    def _take_speed(self, sample: int, ends_speed: float) -> None:
        self._ends_speed, self.settled = ends_speed, max(self.settled, sample)
        if "speed" not in self._given:
            self.plan = replace(self.plan, fading=replace(self.plan.fading, speed=ends_speed))
        self._branch.change(self.plan, (), sample, 0)

    def _walk_on(self, sample: int, metres: float) -> None:
        if metres and "speed" not in self._given:
            self._branch.walk_on(sample, metres)

    def _take_up_settings(self) -> None:
        # A burst's route is only a delay, so the echoes' share must come from the scene.
        self.geometry.always_shows = not self._streams and self.settings.room_volume is not None
        carried = any(end.gaps for end in self._ends)
        self._warn(cautions(self._branch.responses, carried))
        self._warn_of_distances()
        spaced = self.settings.spacing is not None
        if any(_has_no_angles(node, spaced) for node in self._nodes):
            nodes = self._room.nodes.values()
            names = ", ".join(node.name for node in nodes if _has_no_angles(node, spaced))
            self._room.warn(
                ("angles", spaced),
                f"the phases between the antennas of {names} do not follow the positions: for "
                f"true angles, give {'heading_deg' if spaced else 'spacing'} too",
            )
        self._room.note(self.settings)

    def _warn_of_distances(self) -> None:
        if self.plan.fading.path_loss and self.settings.model.distances[1] < math.inf:
            apart = self.geometry.distance(np.concatenate([end.track.times for end in self._ends]))
            self._warn(cautions(self._branch.responses, False, apart.max(), apart.min()))

    def _warn(self, warnings: dict[str, str]) -> None:
        for topic, text in warnings.items():
            self._room.warn((topic, self.settings.model.name), text)


def _has_no_angles(node: Node, spaced: bool) -> bool:
    """Whether a node has just half of what an array needs. A body is another use for a heading."""
    faces = node.trajectory.headings is not None
    is_a_row = node.antennas > 1 and not node.places
    return is_a_row and spaced != faces and (spaced or node.trajectory.gap is None)
