"""Large arrays, in memory that earlier ones have finished with.

The system zeroes fresh memory page by page, which takes a third of the time of filtering into it.
"""

from __future__ import annotations

import math
import weakref
from collections import deque
from contextlib import suppress

import numpy as np

from .._base.rays import Array

_SMALLEST, _MIDDLING, _LARGEST = 2**17, 2**23, 2**28
# A loop still holds its last output while it asks for the next, and a receiver has a few tapes.
_large: deque[Array] = deque(maxlen=2)
_small: deque[Array] = deque(maxlen=6)


def _take(spare: deque[Array], size: int) -> Array:
    with suppress(IndexError):  # another thread took the last one
        for _ in range(len(spare)):
            block = spare.pop()
            if size <= block.size <= 2 * size:
                return block
            spare.appendleft(block)
    return np.empty(size + size // 8, np.uint8)  # so that the next may be a little larger


def empty(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    size = math.prod(shape) * dtype.itemsize
    if not _SMALLEST <= size <= _LARGEST:
        return np.empty(shape, dtype)
    spare = _small if size <= _MIDDLING else _large
    block = _take(spare, size)
    # Every view of the result refers to `lease`, so it dies only with the last of them.
    lease = np.frombuffer(block.data, np.uint8, size)
    weakref.finalize(lease, spare.append, block).atexit = False
    return lease.view(dtype).reshape(shape)
