"""Output that waits for the scheduler, and is not lost when a flowgraph is locked.

`unlock` empties every buffer. A Python block that is at work during `lock` writes its output after
the next block has stopped. So the last write counts as done only once the scheduler calls again.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._base.rays import Array
from .._tagged.messages import Tag


class _QueuedBurst(NamedTuple):
    """Output samples that wait to be written, with their tags."""

    rows: Sequence[Array]  # one for each output
    tags: list[Tag]


class Outbox:
    """Output that a block has made, and has had no room to write yet.

    `waiting` counts the samples that are still to be written.
    """

    def __init__(self) -> None:
        self._parcels: deque[_QueuedBurst] = deque()
        self._unconfirmed: _QueuedBurst | None = None
        self.waiting = 0

    def __bool__(self) -> bool:
        return bool(self._parcels)

    def put(self, rows: Sequence[Array], tags: list[Tag]) -> None:
        self._parcels.append(_QueuedBurst(rows, tags))
        self.waiting += len(rows[0])

    def write(self, block: Any, outputs: list[Array]) -> int:
        """As much of the first parcel as fits, in the block's `work`. Gives its samples."""
        rows, tags = self._parcels.popleft()
        if (count := min(len(rows[0]), len(outputs[0]))) < len(rows[0]):
            later = [tag._replace(item=tag.item - count) for tag in tags if tag.item >= count]
            self._parcels.appendleft(_QueuedBurst([row[count:] for row in rows], later))
            rows, tags = [row[:count] for row in rows], [tag for tag in tags if tag.item < count]
        for output, row in zip(outputs, rows, strict=True):
            output[:count] = row
        block.tag_outputs(len(outputs), tags)
        self.waiting -= count
        self._unconfirmed = _QueuedBurst(rows, tags)
        return count

    def confirm(self) -> None:
        """The scheduler has called again, so the flowgraph ran on after the last write."""
        self._unconfirmed = None

    def take_back(self) -> None:
        """The block has stopped. A write that was not confirmed will be made again."""
        if self._unconfirmed:
            self._parcels.appendleft(self._unconfirmed)
            self.waiting += len(self._unconfirmed.rows[0])
        self._unconfirmed = None
