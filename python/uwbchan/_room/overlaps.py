"""Finds bodies that stand in each other, or round an antenna."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._base.rays import Array
from .._fading.body import HEIGHT, RADIUS
from .._link.tracks import Track, Trajectory

_SLACK = 1e-6  # metres, so that things may touch
_POINTS_AHEAD = 1000  # of a route, over which a move is checked, so that its cost stays the same


def first_overlap(
    bodies: Mapping[str, Trajectory],
    antennas: Mapping[str, Trajectory],
    only: Trajectory | None,
    since: float,
) -> tuple[str, str, float] | None:
    """The names of a body and of what it overlaps, and a time from `since` on at which it does.

    With `only`, that one has just moved, and must be one of the two.
    """
    everyone = {**bodies, **antennas}
    tracks = (track for each in everyone.values() for track in (each.track, each.headings) if track)
    ends = (track.times[_POINTS_AHEAD] for track in tracks if track.times.size > _POINTS_AHEAD)
    until = min(ends, default=math.inf) if only else math.inf
    near = {name: _cut(trajectory, until) for name, trajectory in everyone.items()}
    boxes = {name: _box(trajectory) for name, trajectory in near.items()}
    later = dict(bodies)
    for name, body in bodies.items():
        del later[name]
        low, high = boxes[name]
        for other_name, other in {**later, **antennas}.items():
            if other is body or only not in (None, body, other):
                continue
            other_low, other_high = boxes[other_name]
            may_meet = all(a < b for a, b in zip(low + other_low, other_high + high, strict=True))
            if may_meet:
                time = _time_of_overlap(near[name], near[other_name], other_name in antennas, since)
                if time is not None and time <= until:
                    return name, other_name, time
    return None


def _cut(trajectory: Trajectory, until: float) -> Trajectory:
    """Without what matters only after this time."""

    def cut(track: Track) -> Track:
        count = np.searchsorted(track.times, until) + 1
        return Track(track.times[:count], track.points[:count])

    headings = trajectory.headings and cut(trajectory.headings)
    return replace(trajectory, track=cut(trajectory.track), headings=headings)


def _box(trajectory: Trajectory) -> tuple[list[float], list[float]]:
    """The corners of all that it and its body can cover, from above."""
    reach, points = 2 * RADIUS + (trajectory.gap or 0), trajectory.track.points[:, :2]
    return (points.min(axis=0) - reach).tolist(), (points.max(axis=0) + reach).tolist()


def _time_of_overlap(
    body: Trajectory, other: Trajectory, is_antenna: bool, since: float
) -> float | None:
    tracks = (body.track, body.headings, other.track, other.headings)
    times = np.unique(np.concatenate([track.times for track in tracks if track]).clip(since))
    offsets = (other.track.at(times)[:, :2] if is_antenna else other.axis(times)) - body.axis(times)
    times, apart = _closest(times, offsets)
    inside = apart < (RADIUS if is_antenna else 2 * RADIUS) - _SLACK
    if is_antenna:
        inside &= other.track.at(times)[:, 2] < HEIGHT
    return float(times[inside.argmax()]) if inside.any() else None


def _closest(times: Array, offsets: Array) -> tuple[Array, Array]:
    """When each straight line from one offset to the next comes nearest to 0, and how near."""
    steps = np.diff(offsets, axis=0, append=offsets[-1:])
    shares = -np.sum(offsets * steps, axis=1) / np.maximum(np.sum(steps * steps, axis=1), 1e-30)
    shares = shares.clip(0, 1)
    nearest = offsets + shares[:, None] * steps
    return times + shares * np.diff(times, append=times[-1]), np.hypot(*nearest.T)
