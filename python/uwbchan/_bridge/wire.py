"""Samples and tags as GNU Radio's ZeroMQ blocks frame them.

A message is cf32. With Pass Tags on, it starts with a header: a mark, the stream offset of its
first sample, the count of tags, and for each its offset and three serialised PMTs.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
import pmt

from .._base.rays import Array
from .._blocks.tags import Tag

_MARK = struct.pack("=HB", 0x5FF0, 1)
_TWO_COUNTS, _OFFSET = struct.Struct("=QQ"), struct.Struct("=Q")
# By a PMT's first byte: the bytes that follow, for those of one size.
_PLAIN = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
_SYMBOL, _PAIRS, _LISTS, _UNIFORM = 2, (7, 9), (8, 12), 10
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
MAX_NESTED = 2000  # GNU Radio reads PMTs by recursion, so more could overflow the stack


class Piece(NamedTuple):
    samples: Array
    tags: list[Tag]

    def split(self, count: int) -> tuple[Piece, Piece]:
        later = [tag._replace(item=tag.item - count) for tag in self.tags if tag.item >= count]
        sooner = [tag for tag in self.tags if tag.item < count]
        return Piece(self.samples[:count], sooner), Piece(self.samples[count:], later)


def encode(piece: Piece, offset: int) -> bytes:
    parts = [_MARK, _TWO_COUNTS.pack(offset, len(piece.tags))]
    for tag in piece.tags:
        parts += [_OFFSET.pack(offset + tag.item), *map(pmt.serialize_str, tag[1:])]
    return b"".join([*parts, piece.samples.data])


def decode(message: memoryview) -> tuple[Piece, int | None]:
    """The piece, and its offset if it has a header. Raises ValueError if it is neither kind."""
    if message[:3] == _MARK:
        try:
            return _with_header(message)
        except (ValueError, LookupError, RuntimeError, struct.error):
            if len(message) % 8:  # otherwise, a sample happens to start like the mark
                raise ValueError("has a damaged header of tags") from None
    if len(message) % 8:
        raise ValueError(f"has {len(message)} bytes, which are no whole complex floats (cf32)")
    return Piece(_samples(message), []), None


def _samples(data: memoryview) -> Array:
    return np.require(np.frombuffer(data, np.complex64), requirements="A")


def _with_header(message: memoryview) -> tuple[Piece, int]:
    offset, count = _TWO_COUNTS.unpack_from(message, len(_MARK))
    at, tags = len(_MARK) + _TWO_COUNTS.size, []
    for _ in range(count):
        (place,), at, parts = _OFFSET.unpack_from(message, at), at + _OFFSET.size, []
        for _ in Tag._fields[1:]:
            start, at = at, _end_of_pmt(message, at)
            parts.append(pmt.deserialize_str(bytes(message[start:at])))
        tags.append(Tag(place - offset, *parts))
    samples = _samples(message[at:])
    return Piece(samples, [tag for tag in tags if 0 <= tag.item < samples.size]), offset


def _end_of_pmt(data: memoryview, at: int) -> int:
    """GNU Radio's reader does not say how much it read, and believes any length."""
    left, nested = 1, 0
    while left:
        kind, at, left = data[at], at + 1, left - 1
        if kind == _SYMBOL:
            at += 2 + struct.unpack_from(">H", data, at)[0]
        elif kind in _PAIRS:
            left, nested = left + 2, nested + 1
        elif kind in _LISTS:
            left, at, nested = left + struct.unpack_from(">I", data, at)[0], at + 4, nested + 1
        elif kind == _UNIFORM:
            item, count, padding = struct.unpack_from(">BIB", data, at)
            at += 6 + padding + count * _ITEM_BYTES[item]
        else:
            at += _PLAIN[kind]
        if at > len(data) or nested > MAX_NESTED:
            raise ValueError("a PMT is cut off, or too deep")
    return at
