"""The receiver's memory of the stream."""

from __future__ import annotations

import numpy as np

from ..._base.rays import Array
from ..._engines import memory

_LEAD = 2048  # zeros that are stored before sample 0, so that reading them needs no copy


class SampleBuffer:
    """Samples by their number in the stream. It has zeros before 0, and from `end` on."""

    def __init__(self) -> None:
        self._room = np.empty(0, np.complex64)
        self._first, self._wanted, self.end = 0, -_LEAD, 0

    def extend(self, count: int) -> Array:
        """Room for the next samples, which the caller fills."""
        if self.end + count - self._first > self._room.size:
            kept = self.cut(self._wanted, self.end)
            if 2 * (kept.size + count) > self._room.size:
                self._room = memory.empty((3 * (kept.size + count),), self._room.dtype)
            self._room[: kept.size], self._first = kept, self._wanted
        self.end += count
        return self._room[self.end - count - self._first : self.end - self._first]

    def forget(self, before: int) -> None:
        self._wanted = max(self._wanted, min(before, self.end))

    def cut(self, start: int, end: int) -> Array:
        """Samples `start` to `end`. The array is valid until the next `extend`."""
        low, high = max(start, self._first), min(end, self.end)
        stored = self._room[low - self._first : max(high, low) - self._first]
        if stored.size == end - start:
            return stored
        result = np.zeros(end - start, np.complex64)
        result[low - start : low - start + stored.size] = stored
        return result
