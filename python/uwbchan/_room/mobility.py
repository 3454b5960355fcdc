"""Where a room's nodes and people are at any time, with all the moves that it has been told."""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.kinds import show
from .._base.rays import Array
from .._fading.body import RADIUS
from .._link.tracks import Move, Track, Trajectory, distance
from .events import Person
from .overlaps import first_overlap
from .routes import MAX_SPEED

MAX_DISTANCE = 1000.0

Mover = str | Person  # a node's name, or a person


class Mobility:
    """Where each node and person is at any time, in metres and seconds.

    Attributes:
        first: Each one's trajectory as the file has it, before any move.
        bodies: The carried nodes and the people.
    """

    def __init__(self, first: Mapping[Mover, Trajectory]) -> None:
        self.first = dict(first)
        self.bodies = [who for who, each in first.items() if isinstance(who, Person) or each.gaps]
        self._moves: dict[Mover, list[Move]] = {who: [] for who in first}
        # The trajectory before those moves, and that after each, as far as they were asked for.
        self._after = {who: [trajectory] for who, trajectory in first.items()}
        nodes = [who for who in first if isinstance(who, str)]
        for number, name in enumerate(nodes):
            for other in nodes[number + 1 :]:
                times = np.append(first[name].track.times, first[other].track.times)
                _check_apart({name: first[name], other: first[other]}, times)

    def checked(self, who: Mover, move: Move, together: Mapping[Any, Move]) -> Move:
        """The move with the height that it leaves out. Raises ValueError if it cannot be made.

        `together` has the moves that others make at the same time.
        """
        if move.position is None:
            return move
        here, position = self.position(who, move.start), self._goal(who, move)
        seconds = move.end - move.start
        if seconds and (speed := math.dist(here, position) / seconds) > MAX_SPEED:
            raise ValueError(
                f"it would move at {speed:.3g} m/s: keep to {MAX_SPEED:g} m/s with a longer "
                "ramp_s, or leave ramp_s out for a jump"
            )
        for other in self.first:
            if isinstance(who, str) and isinstance(other, str) and other != who:
                there = self._goal(other, together.get(other, move._replace(position=None)))
                _check_distance(who, other, math.dist(position, there), move.end)
        return move._replace(position=position)

    def add(self, who: Mover, move: Move, replaces_last: bool) -> None:
        """After all the moves that start by its time, or in place of the last of those."""
        count = self._count_until(who, move.start)
        self._moves[who][count - replaces_last : count] = [move]
        del self._after[who][count - replaces_last + 1 :]

    @property
    def earliest(self) -> dict[Mover, Trajectory]:
        """Each one's trajectory before the moves that it has not forgotten."""
        return {who: known[0] for who, known in self._after.items()}

    def forget(self, time: float) -> None:
        """The moves that start by then. It can then answer only for that time and later."""
        for who, moves in self._moves.items():
            count = self._count_until(who, time)
            self._trajectory_after(who, count)
            del moves[:count], self._after[who][:count]

    def at(self, who: Mover, time: float) -> Trajectory:
        """The trajectory that holds from `time` until the next move."""
        return self._trajectory_after(who, self._count_until(who, time))

    def position(self, who: Mover, time: float) -> Array:
        return self.at(who, time).track.at(time)

    def whole(self, who: Mover, since: float = 0.0) -> Trajectory:
        """With all its moves from then on."""
        done = self._count_until(who, since)
        moves, present = self._moves[who][done:], self._trajectory_after(who, done).since(since)
        if not moves:
            return present
        parts = [present, *(self._trajectory_after(who, done + n + 1) for n in range(len(moves)))]
        starts = [since, *(move.start for move in moves)]
        track, headings = present.track, None
        if any(move.position for move in moves):
            track = Track.joined([part.track for part in parts], starts)
        if parts[-1].headings:
            headings = Track.joined([part.headings or Track.still(0) for part in parts], starts)
        return replace(present, track=track, headings=headings)

    def overlap(self, moved: Mover | None = None, since: float = 0.0) -> str | None:
        """A warning of a body that stands in another or round an antenna: any, or the `moved`."""
        if not self.bodies:
            return None
        trajectories = {who: self.whole(who, since) for who in self.first}
        bodies = {_body_name(who): trajectories[who] for who in self.bodies}
        antennas = {
            f"the antenna of {who}": trajectory
            for who, trajectory in trajectories.items()
            if isinstance(who, str)
        }
        if not (
            found := first_overlap(bodies, antennas, trajectories[moved] if moved else None, since)
        ):
            return None
        one, other, time = found
        return (
            f"{one} overlaps {other} at {time:.3g} s, where the model of a body does not hold: "
            f"keep a body's axis {2 * RADIUS:g} m from another's, and {RADIUS:g} m from an antenna"
        )

    def _goal(self, who: Mover, move: Move) -> tuple[float, ...]:
        if move.position is None:
            return tuple(self.position(who, move.end))
        return (*move.position, float(self.position(who, move.start)[2]))[:3]

    def _count_until(self, who: Mover, time: float) -> int:
        return bisect.bisect(self._moves[who], time, key=lambda move: move.start)

    def _trajectory_after(self, who: Mover, count: int) -> Trajectory:
        known = self._after[who]
        for move in self._moves[who][len(known) - 1 : count]:
            known.append(known[-1].moved(move))
        return known[count]


def _body_name(who: Mover) -> str:
    return f"person {who.name}" if isinstance(who, Person) else f"the body that carries {who}"


def _check_apart(pair: Mapping[str, Trajectory], times: np.ndarray) -> None:
    (name, one), (other_name, other) = pair.items()
    apart = distance(one.track, other.track, times)
    for extreme in (apart.argmin(), apart.argmax()):
        _check_distance(name, other_name, apart[extreme], times[extreme])


def _check_distance(one: str, other: str, metres: float, time: float) -> None:
    if metres < 1e-3:
        raise ValueError(
            f"{show(one)} and {show(other)} are on one spot at {time:g} s: move one of them"
        )
    if metres > MAX_DISTANCE:
        raise ValueError(
            f"{show(one)} and {show(other)} are {metres:.0f} m apart: keep within "
            f"{MAX_DISTANCE:g} m"
        )
