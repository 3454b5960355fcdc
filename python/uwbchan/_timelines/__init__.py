"""Timelines say which rays and shadowing hold at each update. They know nothing of taps."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Protocol

from .._rays import RayBatch
from .._settings import Settings
from .link import Link
from .redraw import Redraw
from .walk import Walk


class Timeline(Protocol):
    rate: Fraction  # updates per second
    smooth: bool  # whether the taps are interpolated between updates
    stride: int  # updates from a response to one that is independent of it
    batch_size: int  # responses that are worth drawing together

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        """Responses `first` to `first + count - 1`, each a function of its index alone."""


def make_timeline(settings: Settings, rx: int = 0, tx: int = 0) -> Timeline:
    link = Link(settings, rx, tx)
    return Walk(link) if settings.dynamics == "walk" else Redraw(link)
