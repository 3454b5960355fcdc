"""What is left of events that have been forgotten."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from .events import RoomEvent, Target


class Past:
    """The last value that each target's settings, position and heading were given."""

    def __init__(self) -> None:
        self._latest: dict[tuple[Target, str], RoomEvent] = {}  # from the oldest

    def add(self, events: Iterable[RoomEvent]) -> None:
        for event in events:
            bare = replace(event, changes={}, redraw=False, move=None)
            parts = {
                name: replace(bare, changes={name: value}) for name, value in event.changes.items()
            }
            if (move := event.move) and move.position is not None:
                parts["position"] = replace(bare, move=move._replace(heading=None, earlier=None))
            if move and move.heading is not None:
                parts["heading"] = replace(bare, move=move._replace(position=None, earlier=None))
            for name, part in parts.items():
                self._latest.pop((event.target, name), None)
                self._latest[event.target, name] = part

    def events(self) -> list[RoomEvent]:
        """One for each value, in their order. Only all of them together need make sense."""
        return list(self._latest.values())
