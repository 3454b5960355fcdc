"""A fading process says which rays and shadowing hold at each update. It knows no taps."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, Protocol

from .._base.kinds import exact
from .._base.rays import Array, RayBatch
from .scene import RayPaths


class Pace(NamedTuple):
    """A process's updates: so many `a_second` at rest, and so many more `a_metre` walked."""

    a_second: Fraction = Fraction(0)
    a_metre: Fraction = Fraction(0)

    def at(self, speed: float) -> Fraction:
        """Updates a second, at a speed in m/s."""
        return self.a_second + exact(speed) * self.a_metre


class FadingProcess(Protocol):
    """One pair of antennas' responses over time. `Model.process` may give a model's own."""

    pace: Pace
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
