"""Where a room's nodes and people are at any time, with all the moves that it has been told."""

from __future__ import annotations

import bisect
import copy
import math
from collections.abc import Mapping

import numpy as np

from .._base.kinds import show
from .._fading.body import RADIUS
from .._link.tracks import Move, Trajectory, distance
from .events import Person
from .overlaps import first_overlap
from .routes import MAX_SPEED

MAX_DISTANCE = 1000.0

Mover = str | Person  # a node's name, or a person


class Mobility:
    """Attributes:
    first: Each figure as the file has it. Links move their own copies of these, event by event.
    figures: Each figure with all its moves.
    bodies: The carried nodes and the people.
    """

    def __init__(self, first: Mapping[Mover, Trajectory]) -> None:
        self.first = dict(first)
        self.trajectories = {who: copy.copy(trajectory) for who, trajectory in first.items()}
        self.bodies = [
            who for who, trajectory in first.items() if isinstance(who, Person) or trajectory.gaps
        ]
        self._moves: dict[Mover, list[Move]] = {who: [] for who in first}
        nodes = [who for who in first if isinstance(who, str)]
        for number, name in enumerate(nodes):
            for other in nodes[number + 1 :]:
                times = np.append(first[name].track.times, first[other].track.times)
                _check_apart({name: first[name], other: first[other]}, times)

    def checked(self, who: Mover, move: Move) -> Move:
        """The move with the height that it leaves out. Raises ValueError if it cannot be made."""
        if move.position is None:
            return move
        here = self.trajectories[who].track.at(move.start)
        position = (*move.position, float(here[2]))[:3]
        seconds = move.end - move.start
        if seconds and (speed := math.dist(here, position) / seconds) > MAX_SPEED:
            raise ValueError(
                f"it would move at {speed:.3g} m/s: keep to {MAX_SPEED:g} m/s with a longer "
                "ramp_s, or leave ramp_s out for a jump"
            )
        for other, trajectory in self.trajectories.items():
            if isinstance(who, str) and isinstance(other, str) and other != who:
                _check_distance(
                    who, other, math.dist(position, trajectory.track.at(move.end)), move.end
                )
        return move._replace(position=position)

    def add(self, who: Mover, move: Move) -> None:
        moves = self._moves[who]
        bisect.insort(moves, move, key=lambda earlier: earlier.start)
        if moves[-1] is move:
            self.trajectories[who].move(move)
            return
        self.trajectories[who] = copy.copy(self.first[who])
        for each in moves:
            self.trajectories[who].move(each)

    def overlap(self, moved: Mover | None = None, since: float = 0.0) -> str | None:
        """A warning of a body that stands in another or round an antenna: any, or the `moved`."""
        if not self.bodies:
            return None
        trajectories = {who: copy.copy(trajectory) for who, trajectory in self.trajectories.items()}
        for trajectory in trajectories.values():
            trajectory.forget(since)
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
