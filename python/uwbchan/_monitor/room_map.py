"""A network's room from above, on which its nodes and people can be dragged."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph

from .._fading.body import RADIUS
from .plots import BLUE, GREY, INK, Curve, Plot

Who = tuple[str, str]  # "node" or "person", and the name
_MARGIN = 1.0  # metres round those who are farthest out
_ARROW = 0.5  # metres
_CIRCLE = RADIUS * np.exp(2j * np.pi * np.linspace(0, 1, 17))


class RoomMap(Plot):
    """`move` is called with whoever is dragged, and their new x and y in metres.

    Attributes:
        handles: What can be dragged, by whose it is.
    """

    def __init__(self, move: Callable[[Who, list[float]], None]) -> None:
        super().__init__("Room: drag a node or a person", "x (m)", "y (m)")
        self.setAspectLocked()
        self._move, self._drawn = move, object()
        self.handles: dict[Who, Any] = {}
        self._link, self._bodies = self._curve(BLUE), self._curve(GREY)
        self._headings = self._curve(INK)

    def draw(self, overview: dict[str, Any]) -> None:
        movers = {(mover["kind"], mover["name"]): mover for mover in overview["movers"]}
        if self._drawn == (self._shown, movers, overview["between"]):
            return
        if movers.keys() != self.handles.keys():
            self._make_handles(list(movers))
        places = {who: complex(*mover["place"]) for who, mover in movers.items()}
        for who, handle in self.handles.items():
            if not handle.moving:
                handle.setPos(*movers[who]["place"])
        bodies = [complex(*mover["body"]) + _CIRCLE for mover in movers.values() if mover["body"]]
        arrows = [
            places[who] + np.array([0, _ARROW * np.exp(1j * mover["heading"])])
            for who, mover in movers.items()
            if mover["heading"] is not None
        ]
        _draw_lines(self._link, [[places["node", name] for name in overview["between"]]])
        _draw_lines(self._bodies, bodies)
        _draw_lines(self._headings, arrows)
        if not any(handle.moving for handle in self.handles.values()):
            points = np.array(list(places.values()))
            self._frame(
                self._x_range.holding(min(points.real) - _MARGIN, max(points.real) + _MARGIN),
                self._y_range.holding(min(points.imag) - _MARGIN, max(points.imag) + _MARGIN),
            )
        self._drawn = self._shown, movers, overview["between"]

    def _make_handles(self, movers: list[Who]) -> None:
        for handle in self.handles.values():
            self.removeItem(handle)
        self.handles = {who: self._handle(who) for who in movers}

    def _handle(self, who: Who) -> Any:
        colour = INK if who[0] == "node" else GREY
        handle = pyqtgraph.TargetItem(size=14, symbol="o", pen=colour, brush=colour)
        # A function, since a text would be taken for a format.
        handle.setLabel(lambda x, y: who[1], {"color": INK, "offset": (0, 9), "anchor": (0.5, 1)})

        def dragged() -> None:
            if handle.moving:
                self._drawn = object()  # so that a move that is refused is drawn back
                self._move(who, [round(metres, 3) for metres in handle.pos()])

        handle.sigPositionChanged.connect(dragged)
        handle.sigPositionChangeFinished.connect(lambda: setattr(self, "_drawn", object()))
        self.addItem(handle, ignoreBounds=True)
        return handle


def _draw_lines(curve: Curve, lines: list[Any]) -> None:
    """Separate lines, whose points are x + jy."""
    points = np.concatenate([[], *lines])
    goes_on = np.ones(points.size, bool)
    goes_on[np.cumsum([len(line) for line in lines], dtype=int) - 1] = False
    curve.draw(points.real, points.imag, goes_on)
