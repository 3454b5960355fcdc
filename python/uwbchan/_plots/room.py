"""A network's room from above, and its distances over time."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .._channel.room import Room
from .._stream.geometry import distance
from . import new_figure, plain

_MAX_CURVES = 10
_MAX_TIMES_SHOWN = 12


def room_figure(room: Room) -> Any:
    nodes = list(room.nodes.values())
    end = max((node.track.times[-1] for node in nodes if node.track.times.size > 1), default=0)
    figure, (plan, *others) = new_figure(1, 2 if end else 1)
    figure.set_figheight(5.5)
    for number, node in enumerate(nodes):
        (x, y, z), times, colour = node.track.points.T, node.track.times, f"C{number % 10}"
        plan.plot(x, y, ".-", color=colour)
        plan.plot(x[0], y[0], "o" if times.size > 1 else "^", color=colour, markersize=9)
        label = f"{plain(node.name)}, {z[0]:g} m up" if len(nodes) <= 20 else plain(node.name)
        near = {"textcoords": "offset points", "color": colour, "ha": "center"}
        plan.annotate(label, (x[0], y[0]), (0, 9), **near)
        for n in range(0, times.size if times.size > 1 else 0, -(-times.size // _MAX_TIMES_SHOWN)):
            again = n > 0 and (x[n], y[n]) == (x[0], y[0])
            plan.annotate(
                f"{times[n]:g} s", (x[n], y[n]), (0, -14 - 10 * again), fontsize=8, **near
            )
    plan.set(xlabel="x (m)", ylabel="y (m)", title="From above")
    corners = plan.dataLim.padded(0.15 * max(*plan.dataLim.size, 1))  # room for the names
    plan.update_datalim(corners.get_points())
    plan.set_aspect("equal", "datalim")
    for axes in others:
        times, pairs = np.linspace(0, end, 500), itertools.combinations(nodes, 2)
        moving = [pair for pair in pairs if any(node.track.times.size > 1 for node in pair)]
        for one, other in moving[:_MAX_CURVES]:
            label = plain(f"{one.name} to {other.name}")
            axes.plot(times, distance(one.track, other.track, times), label=label)
        axes.set(xlabel="Time (s)", ylabel="Distance (m)", ylim=(0, None), title="Links that move")
        axes.legend()
    figure.suptitle(plain(room.name))
    return figure
