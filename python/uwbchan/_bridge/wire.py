"""Samples and tags as GNU Radio's ZeroMQ blocks frame them.

A message is cf32. With Pass Tags on, it starts with a header: a mark, the stream offset of its
first sample, the count of tags, and for each its offset and three serialised PMTs. Further parts
of a message hold samples alone.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
import pmt

from .._base.rays import Array
from .._files import pmts
from .._tagged.messages import Tag

_MARK = struct.pack("=HB", 0x5FF0, 1)
_TWO_COUNTS, _OFFSET = struct.Struct("=QQ"), struct.Struct("=Q")


class Chunk(NamedTuple):
    """One message's complex64 samples, with their tags."""

    samples: Array
    tags: list[Tag]
    key: bytes = b""  # a publisher's

    def split(self, count: int) -> tuple[Chunk, Chunk]:
        later = [tag._replace(item=tag.item - count) for tag in self.tags if tag.item >= count]
        sooner = [tag for tag in self.tags if tag.item < count]
        return Chunk(self.samples[:count], sooner, self.key), Chunk(
            self.samples[count:], later, self.key
        )


def encode(chunk: Chunk, offset: int) -> bytes:
    parts = [_MARK, _TWO_COUNTS.pack(offset, len(chunk.tags))]
    for tag in chunk.tags:
        parts += [_OFFSET.pack(offset + tag.item), *map(pmt.serialize_str, tag[1:])]
    return b"".join([*parts, chunk.samples.data])


def has_header(message: bytes | memoryview) -> bool:
    return message[:3] == _MARK


def decode_parts(parts: list[memoryview]) -> tuple[Chunk, int | None]:
    """Decodes a message of several parts. As in GNU Radio's source, only the first has tags."""
    chunk, offset = decode(parts[0] if parts else memoryview(b""))
    if len(parts) > 1:
        chunk = chunk._replace(samples=np.concatenate([chunk.samples, *map(_samples, parts[1:])]))
    return chunk, offset


def decode(message: memoryview) -> tuple[Chunk, int | None]:
    """The chunk, and its offset if it has a header. Raises ValueError if it is neither kind."""
    if has_header(message):
        try:
            return _with_header(message)
        except (ValueError, LookupError, RuntimeError, struct.error):
            if len(message) % 8:  # otherwise, a sample happens to start like the mark
                raise ValueError("has a damaged header of tags") from None
    return Chunk(_samples(message), []), None


def _samples(data: memoryview) -> Array:
    if len(data) % 8:
        raise ValueError(f"has {len(data)} bytes, which are no whole complex floats (cf32)")
    return np.require(np.frombuffer(data, np.complex64), requirements="A")


def _with_header(message: memoryview) -> tuple[Chunk, int]:
    offset, count = _TWO_COUNTS.unpack_from(message, len(_MARK))
    at, tags = len(_MARK) + _TWO_COUNTS.size, []
    for _ in range(count):
        (place,), at, parts = _OFFSET.unpack_from(message, at), at + _OFFSET.size, []
        for _ in Tag._fields[1:]:
            # GNU Radio's reader does not say how much it read, and believes any length.
            start, at = at, pmts.scan(message, at)[1]
            parts.append(pmt.deserialize_str(bytes(message[start:at])))
        tags.append(Tag(place - offset, *parts))
    samples = _samples(message[at:])
    return Chunk(samples, [tag for tag in tags if 0 <= tag.item < samples.size]), offset
