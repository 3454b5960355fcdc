"""Where bursts begin and end in a stream that has a USRP's tags.

A burst begins at a length tag, at tx_sob or at tx_time. It ends after its length or at tx_eob,
whichever is first. A burst that has not ended when the next begins is cut off. A tx_time that only
repeats that of its burst begins nothing: GNU Radio's packet_tx has one on the payload too.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pmt

from .messages import LENGTH_KEYS, Tag, read_length


class Span(NamedTuple):
    """The next `size` samples, which all lie `inside` one burst or all outside any.

    If a burst begins with them, `opening` has the values of the tags that say so, by key.
    """

    size: int
    inside: bool
    opening: dict[str, Any]
    ends: bool


class Framer:
    """Cuts a stream into the spans inside and outside its bursts, call after call."""

    def __init__(self, length_key: str) -> None:
        self.length_key = length_key
        self._left: float = 0  # of the present burst, or infinite if it has no length
        self._time: Any = None  # of the present burst

    def spans(self, size: int, tags: list[Tag]) -> Iterator[Span]:
        """The spans of the stream's next `size` samples, which have these tags."""
        openings, ends = burst_marks(tags, self.length_key)
        bounds = sorted({0, size, *openings, *ends})
        for start, stop in itertools.pairwise(bounds):
            opening = openings.get(start, {})
            if self._repeats_time(opening):
                opening = {}
            if opening:
                length, self._time = opening.get(self.length_key), opening.get("tx_time")
                self._left = (length is not None and read_length(length)) or math.inf
            inside = int(min(stop - start, self._left))
            if inside:
                self._left = 0 if start + inside in ends else self._left - inside
                yield Span(inside, True, opening, not self._left)
            if start + inside < stop:
                yield Span(stop - start - inside, False, {}, False)

    def reset(self) -> None:
        self._left = 0

    def _repeats_time(self, opening: dict[str, Any]) -> bool:
        if not self._left or self._time is None or opening.keys() != {"tx_time"}:
            return False
        return bool(pmt.equal(opening["tx_time"], self._time))


def burst_marks(tags: list[Tag], length_key: str) -> tuple[dict[int, dict[str, Any]], set[int]]:
    """The tags that may begin a burst, by item, and the items before which one ends."""
    openings: dict[int, dict[str, Any]] = {}
    ends = set()
    for tag in tags:
        key, is_set = str(tag.key), not pmt.is_false(tag.value)
        if key in LENGTH_KEYS and length_key == LENGTH_KEYS[0] and read_length(tag.value):
            key = length_key
        if key in (length_key, "tx_time") or (key == "tx_sob" and is_set):
            openings.setdefault(tag.item, {})[key] = tag.value
        elif key == "tx_eob" and is_set:
            ends.add(tag.item + 1)
    return openings, ends
