"""Timelines say which rays and shadowing hold at each update. They know nothing of taps."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Protocol

from .._base.rays import Array, RayBatch
from .antenna_pair import AntennaPair
from .config import FadingConfig
from .redraw import Redraw
from .scene import RayPaths
from .walk import Walk


class FadingProcess(Protocol):
    updates_a_metre: Fraction  # that is walked
    smooth: bool  # whether the taps are interpolated between updates
    stride: int  # updates from a response to one that is independent of it
    batch_size: int  # responses that are worth drawing together

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        """Responses `first` to `first + count - 1`, each a function of its index alone."""

    def paths(self, rays: RayBatch, first: int) -> RayPaths:
        """The paths of a batch that starts with response `first`."""

    def moments(
        self, first: int, rows: Array, shares: Array
    ) -> Iterator[tuple[RayBatch, RayPaths]]:
        """The rays at instants, each a share of the way on from response `first` + its row.

        The rows rise. A batch has one response, with a row of gains for each of its instants.
        """


def make_process(fading: FadingConfig, rx: int = 0, tx: int = 0) -> FadingProcess:
    pair = AntennaPair(fading, rx, tx)
    return Walk(pair) if fading.dynamics == "walk" and fading.model.fades else Redraw(pair)
