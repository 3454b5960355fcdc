"""A network's room from above, and its distances over time."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .._base.optional import need
from .._base.rays import Array
from .._fading.body import RADIUS
from .._link.tracks import Trajectory, distance
from .._room.room import Room
from . import new_figure, plain

_MAX_CURVES = 10
_MAX_TIMES_SHOWN = 12


def _shown(times: Array) -> Array:
    return times[:: -(-times.size // _MAX_TIMES_SHOWN)]


def _draw(
    plan: Any, trajectory: Trajectory, label: str, colour: str, marker: str, timed: bool = True
) -> None:
    """A trajectory's route with the times, and arrows for the way that it faces."""
    (x, y, _), times = trajectory.track.points.T, _shown(trajectory.track.times)
    line = ".-" if x.size <= 10 * _MAX_TIMES_SHOWN else "-"
    plan.plot(x, y, line if marker else ":", color=colour)
    plan.plot(x[0], y[0], marker, color=colour, markersize=9 if trajectory.gap is None else 5)
    near = {"textcoords": "offset points", "color": colour, "ha": "center"}
    plan.annotate(plain(label), (x[0], y[0]), (0, 12), **near)
    places = trajectory.track.at(times)[:, :2]
    for time, place in zip(times, places, strict=True) if timed and times.size > 1 else ():
        again = time > times[0] and (place == places[0]).all()
        plan.annotate(f"{time:g} s", place, (0, -18 - 10 * again), fontsize=8, **near)
    if trajectory.headings:
        facing = trajectory.heading(times)
        size = {"scale_units": "inches", "scale": 3, "units": "inches", "width": 0.02}
        plan.quiver(*places.T, np.cos(facing), np.sin(facing), color=colour, zorder=3, **size)


def _draw_body(plan: Any, trajectory: Trajectory, colour: str) -> None:
    for axis in trajectory.axis(_shown(trajectory.track.times)):
        plan.add_patch(need("matplotlib.patches").Circle(axis, RADIUS, color=colour, alpha=0.35))


def room_figure(room: Room) -> Any:
    nodes = {name: room.mobility.whole(name) for name in room.nodes}
    end = max((node.track.times[-1] for node in nodes.values() if node.track.moves), default=0)
    few = len(nodes) + len(room.people) <= 20
    figure, (plan, *others) = new_figure(1, 2 if end else 1)
    figure.set_figheight(5.5)
    for number, (name, node) in enumerate(nodes.items()):
        label, colour = (
            f"{name}, {node.track.points[0, 2]:g} m up" if few else name,
            f"C{number % 10}",
        )
        _draw(plan, node, label, colour, "o" if node.track.moves else "^")
        if node.gap is not None:
            _draw_body(plan, node, colour)
    for who in room.people:
        person = room.mobility.whole(who)
        _draw(plan, person, who.name if few else "", "dimgrey", "", timed=few)
        _draw_body(plan, person, "dimgrey")
    plan.set(xlabel="x (m)", ylabel="y (m)", title="From above")
    corners = plan.dataLim.padded(0.15 * max(*plan.dataLim.size, 1))  # room for the names
    plan.update_datalim(corners.get_points())
    plan.set_aspect("equal", "datalim")
    for axes in others:
        times, pairs = np.linspace(0, end, 500), itertools.combinations(nodes, 2)
        moving = [pair for pair in pairs if any(nodes[name].track.moves for name in pair)]
        for one, other in moving[:_MAX_CURVES]:
            label = plain(f"{one} to {other}")
            axes.plot(times, distance(nodes[one].track, nodes[other].track, times), label=label)
        axes.set(xlabel="Time (s)", ylabel="Distance (m)", ylim=(0, None), title="Links that move")
        axes.legend()
    figure.suptitle(plain(room.name))
    return figure
