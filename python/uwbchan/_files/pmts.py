"""Serialised PMTs, as GNU Radio writes them into files and messages. It needs no GNU Radio."""

from __future__ import annotations

import struct
from typing import Any

MAX_NESTED = 2000  # GNU Radio reads PMTs by recursion, so more could overflow the stack

# By a PMT's first byte.
_CONSTANTS = {0: True, 1: False, 6: None}
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_SYMBOL, _PAIRS, _LISTS, _UNIFORM = 2, (7, 9), (8, 12), 10
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def scan(data: bytes | memoryview, at: int = 0) -> tuple[list[Any], int]:
    """The symbols, numbers and constants of one PMT in their order, and where it ends."""
    atoms: list[Any] = []
    left, nested = 1, 0
    try:
        while left and nested <= MAX_NESTED:
            kind, at, left = data[at], at + 1, left - 1
            if kind == _SYMBOL:
                start, at = at + 2, at + 2 + struct.unpack_from(">H", data, at)[0]
                atoms.append(bytes(data[start:at]).decode(errors="replace"))
            elif kind in _PAIRS:
                left, nested = left + 2, nested + 1
            elif kind in _LISTS:
                left, at, nested = left + struct.unpack_from(">I", data, at)[0], at + 4, nested + 1
            elif kind == _UNIFORM:
                item, count, padding = struct.unpack_from(">BIB", data, at)
                at += 6 + padding + count * _ITEM_BYTES[item]
            elif kind in _NUMBERS:
                atoms += struct.unpack_from(_NUMBERS[kind], data, at)
                at += struct.calcsize(_NUMBERS[kind])
            else:
                atoms.append(_CONSTANTS[kind])
    except (LookupError, struct.error):
        raise ValueError("a PMT is damaged") from None
    if left or at > len(data):
        raise ValueError("a PMT is cut off, or too deep")
    return atoms, at
