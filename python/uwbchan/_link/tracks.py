"""Where nodes and people are, and which way they face, over time."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import Array
from .._fading.body import RADIUS
from .._fading.scene import axis_behind
from .._settings.scenario import NEVER

CORNER_SECONDS = 0.5  # in which a walker turns to a new way

Point = tuple[float, ...]


class Motion(NamedTuple):
    """From sample `start` to `end`, something moves at a steady `speed`."""

    start: int
    end: int
    speed: float


class Move(NamedTuple):
    """A straight way from time `start` to `end`, or a jump if the two are equal.

    Attributes:
        position: Where the move leads.
        heading: The new one, in radians.
        earlier: For several jumps at one instant: where the last but one led.
    """

    start: float
    end: float
    position: Point | None
    heading: float | None
    earlier: Point | None = None

    def then(self, later: Move) -> Move:
        """This jump and a later one at the same instant, as one."""
        heading = self.heading if later.heading is None else later.heading
        if self.position is None or later.position is None:
            return (self if later.position is None else later)._replace(heading=heading)
        return later._replace(heading=heading, earlier=self.position)


@dataclass(frozen=True, eq=False)
class Track:
    """Straight lines between `points`, at rising `times`. Still before and after.

    Two points at one time are a jump. `points` has a row for each time.
    """

    times: Array
    points: Array

    @classmethod
    def still(cls, *point: float) -> Track:
        return cls(np.zeros(1), np.array([point], float))

    @classmethod
    def joined(cls, tracks: Sequence[Track], starts: Sequence[float]) -> Track:
        """Each track from its start to the next one's."""
        times, points = [], []
        for track, start, end in zip(tracks, starts, [*starts[1:], math.inf], strict=True):
            part = [start, *track.times[(start < track.times) & (track.times < end)], end]
            times.append(np.array(part[:-1] if end == math.inf else part))
            points.append(track.at(times[-1]))
        return cls(np.concatenate(times), np.asfortranarray(np.concatenate(points)))

    @property
    def moves(self) -> bool:
        return self.times.size > 1

    def at(self, time: Any) -> Array:
        result = np.empty((*np.shape(time), self.points.shape[1]))
        if not self.moves:
            result[...] = self.points[0]
            return result
        for axis, values in enumerate(self.points.T):
            result[..., axis] = np.interp(time, self.times, values)
        return result

    def velocity(self, time: float) -> Array:
        """From `time` on."""
        leg = int(np.searchsorted(self.times, time, "right"))
        if not 0 < leg < self.times.size:
            return np.zeros(self.points.shape[1])
        return (self.points[leg] - self.points[leg - 1]) / (self.times[leg] - self.times[leg - 1])

    def motion(self, sample: int, samp_rate: float) -> Motion:
        """Along the straight line that holds `sample`."""
        if not self.moves:
            return Motion(0, NEVER, 0.0)
        leg = bisect.bisect_right(self.times, sample, key=lambda time: math.ceil(time * samp_rate))
        start = math.ceil(self.times[leg - 1] * samp_rate) if leg else 0
        end = math.ceil(self.times[leg] * samp_rate) if leg < self.times.size else NEVER
        return Motion(start, end, math.hypot(*self.velocity(self.times[leg - 1])) if leg else 0.0)

    def turn_after(self, time: float) -> float:
        """The next time at which the velocity changes, or infinity."""
        later = int(np.searchsorted(self.times, time, "right"))
        return float(self.times[later]) if self.moves and later < self.times.size else math.inf

    def turns_within(self, after: float, until: float) -> Array:
        first, end = np.searchsorted(self.times, [after, until], "right") if self.moves else (0, 0)
        return self.times[first:end]

    def redirected(self, start: float, end: float, target: Any) -> Track:
        """The same until `start`, and from there a straight line to `target` at `end`.

        A jump leaves no past, so that nobody takes it for a great speed.
        """
        if start == end:
            return Track.still(*target)
        kept = int(np.searchsorted(self.times, start, "right"))
        times, points = [self.times[:kept]], [self.points[:kept]]
        if not kept or self.times[kept - 1] < start:
            times.append(np.array([start], float))
            points.append(self.at([start]))
        # Each coordinate is stored in one piece, so that `at` need not copy it.
        columns = np.hstack([part.T for part in (*points, np.array([target], float))])
        return Track(np.append(np.concatenate(times), end), columns.T)

    def since(self, time: float) -> Track:
        """Without the points that matter only before `time`."""
        first = max(int(np.searchsorted(self.times, time, "right")) - 1, 0)
        return Track(self.times[first:], self.points[first:])


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Where a node's antenna or a person's axis is over time, in metres, and which way it faces.

    Attributes:
        headings: Radians anticlockwise from +x, where they are known.
        gaps: For a carried node, metres from its body's surface.
        side: Where on that body the node is, in radians from the front.
        faces_its_way: It was given no heading, and turns to the way that it walks.
    """

    track: Track
    headings: Track | None = None
    gaps: Track | None = None
    side: float = 0.0
    faces_its_way: bool = False

    @property
    def gap(self) -> float | None:
        """The greatest of its `gaps`, or None unless it is carried."""
        return None if self.gaps is None else float(self.gaps.points.max())

    def moved(self, move: Move) -> Trajectory:
        """From the move's start on."""
        start = move.start
        new = self.since(start)
        if move.position is not None:
            last = move.earlier or new.track.at(start)
            new = replace(new, track=new.track.redirected(start, move.end, move.position))
            if self.faces_its_way and move.heading is None:
                x, y, _ = np.subtract(move.position, last)
                way = math.atan2(y, x) if x or y else float(new.heading(np.array(start)))
                new = new._turned(start, min(start + CORNER_SECONDS, move.end), way)
        if move.heading is not None:
            new = replace(new._turned(start, move.end, move.heading), faces_its_way=False)
        return new

    def since(self, time: float) -> Trajectory:
        """Without what matters only before this time."""
        headings = self.headings and self.headings.since(time)
        return replace(self, track=self.track.since(time), headings=headings)

    def _turned(self, start: float, end: float, heading: float) -> Trajectory:
        """The short way round."""
        now = float(self.heading(np.array(start)))
        if end > start and abs(heading - now) > math.pi:
            heading = now + math.remainder(heading - now, math.tau)
        headings = (self.headings or Track.still(0)).redirected(start, end, [heading])
        return replace(self, headings=headings)

    def heading(self, times: Array) -> Array:
        return self.headings.at(times)[..., 0] if self.headings else np.zeros(times.shape)

    def bearing_of(self, other: Trajectory, time: float) -> float:
        """Radians anticlockwise from its heading, within half a turn."""
        x, y, _ = other.track.at(time) - self.track.at(time)
        return math.remainder(math.atan2(y, x) - self.heading(np.array(time)), math.tau)

    def axis(self, times: Array) -> Array:
        """The body's axis, from above."""
        if self.gaps is None:
            return self.track.at(times)[:, :2]
        outwards, gaps = self.heading(times) + self.side, self.gaps.at(times)[:, 0]
        return axis_behind(self.track.at(times), outwards, gaps)

    def motion(self, sample: int, samp_rate: float) -> Motion:
        """Walking, turning and reaching out, as one speed."""
        start, end, speed = self.track.motion(sample, samp_rate)
        # Without a body, the radius stands for the length of an array. A wider gap lengthens the
        # way to the body and the way back.
        for track, lever in ((self.headings, RADIUS + (self.gap or 0)), (self.gaps, 2)):
            if track is not None and track.moves:
                part = track.motion(sample, samp_rate)
                start, end = max(start, part.start), min(end, part.end)
                speed += part.speed * lever
        return Motion(start, end, speed)


def distance(one: Track, other: Track, time: Any) -> Any:
    return np.linalg.norm(one.at(time) - other.at(time), axis=-1)
