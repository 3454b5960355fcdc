"""Where a network file puts a node or a person, and which way it has them face."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.kinds import Maybe, Number
from .._base.log import log
from .._link.tracks import CORNER_SECONDS, Track, Trajectory
from .._settings.specs import SPECS
from .jitter import without_jitter
from .routes import DEGREES, LONGEST, Waypoints, read_route

PLACE_KEYS = ("position", "route", "heading_deg")
CARRY_KEYS = ("body_gap", "body_side_deg")
_LONGEST_WAIT = 60.0  # seconds before the first route, which a room always plays


def waypoints_of(entry: Any, folder: Path) -> Waypoints:
    if not isinstance(entry, Mapping) or ("position" in entry) == ("route" in entry):
        raise ValueError("give it either a position or a route")
    if "route" in entry:
        return read_route(entry["route"], folder)
    return read_route([{"time_s": 0, "position": entry["position"]}], folder)


def start_of(routes: Iterable[Waypoints], given: Any) -> float:
    """The time of these routes that is true time 0, unless it is `given`.

    That is their first, if they count from an epoch or the wait for it is longer than all the rest.
    """
    spans = [(r.times[0], r.times[-1]) for r in routes if r.times.size > 1 or r.times[0] > LONGEST]
    if epoch := min((first for first, _ in spans if first > LONGEST), default=0.0):
        if given is not None:
            raise ValueError("the routes count from an epoch, whose first is 0: leave start_s out")
        log.warning("the routes count from an epoch, so their %.15g s is time 0", epoch)
        return float(epoch)
    first = float(min((first for first, _ in spans), default=0))
    if given is not None:
        return float(Number(0, max(first, 0), "s").read("start_s", given))
    if first <= max([_LONGEST_WAIT, *(last - first for _, last in spans)]):
        return 0.0
    log.warning("the first route starts at %.15g s, so that is time 0", first)
    return first


def read_trajectory(
    entry: Mapping[str, Any], route: Waypoints, start_s: float, is_person: bool
) -> Trajectory:
    """`start_s` is true time 0, for a route that starts then or later."""
    times = route.times - start_s if route.times[0] >= start_s else route.times
    if times[-1] > LONGEST:
        raise ValueError(
            f"its route ends at {times[-1]:g} s, and the limit is {LONGEST:g}: give times in "
            "seconds, from 0 or from the epoch of the other routes"
        )
    track, known = Track(times, route.points), ~np.isnan(route.degrees)
    given = dict(zip(times[known].tolist(), route.degrees[known].tolist(), strict=True))
    if "heading_deg" in entry:
        if given and not route.heading_yields:
            raise ValueError("heading_deg stands on it and on its route: keep one of them")
        given = {0: DEGREES.read("heading_deg", entry["heading_deg"])}
    gap = Maybe(SPECS["body_gap"].kind).read("body_gap", entry.get("body_gap"))
    if gap is None and "body_side_deg" in entry:
        raise ValueError("body_side_deg is for a node that is carried: give body_gap too")
    if faces_its_way := not given and (is_person or gap is not None):
        given = _way_of_walking(without_jitter(track) or track)
    side = math.radians(DEGREES.read("body_side_deg", entry.get("body_side_deg", 0)))
    gaps = None if gap is None else Track.still(gap)
    headings = _headings(given) if given else None
    return Trajectory(track, headings, gaps, side, faces_its_way)


def _headings(degrees: Mapping[float, float]) -> Track:
    """Each turn goes the short way round, unless it is written as a whole circle or more."""
    values = np.array(list(degrees.values()))
    turns = np.diff(values)
    turns -= 360 * np.sign(turns) * ((np.abs(turns) > 180) & (np.abs(turns) < 360))
    values[1:] = values[0] + np.cumsum(turns)
    return Track(np.array(list(degrees), float), np.radians(values)[:, None])


def _way_of_walking(track: Track) -> dict[float, float]:
    degrees: dict[float, float] = {}
    steps, last = np.diff(track.points[:, :2], axis=0), None
    for (x, y), start, end in zip(steps, track.times, track.times[1:], strict=False):
        if x or y:
            way = math.degrees(math.atan2(y, x))
            degrees[start] = way if last is None else last
            degrees[min(start + CORNER_SECONDS, end)] = last = way if way > -180 else 180
    return degrees
