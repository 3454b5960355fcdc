"""A page of short segments, made at once while the distance, the first path or the scene changes.

Each thing that changes has a grid, across whose steps a straight line follows it. The segments lie
between the cuts of all the grids:

    distance      |-------|-------|-------|-------|
    responses  |-------------|-------------|-------------|
    bodies     |-------|-----|------|------|------|
    cuts          |----|--|--|----|-|-----||------|

Taps are made at up to three distances only, the nodes. With the carrier's phase and the path loss
taken off, they change so slowly that a parabola gives the taps between, to 1e-6. While the first
path ramps, or turns otherwise than the echoes, there are two sources of responses, one without
that path and one with it. At a cut:

    taps = Σ over sources s and nodes n of  weight[s, n](cut) × taps of s at n(cut)
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.propagation import path_gain
from .._fading.responses import Responses
from .._fading.scene import Place, Scene, Walked
from .phase import PhaseAccumulator
from .segment import Segment

_CYCLES_A_PARABOLA = 0.012  # of the highest frequency that is left in the taps
_METRES_A_PARABOLA = 0.05  # for the echoes' share


def reach(responses: Responses) -> float:
    """The metres that one set of nodes can serve, unless there are just two distances."""
    fading = responses.fading
    highest = responses.bandwidth / 2 + (fading.center_freq if fading.real else 0)
    metres = _CYCLES_A_PARABOLA * SPEED_OF_LIGHT / highest
    return min(metres, _METRES_A_PARABOLA) if fading.room_volume else metres


class Cuts:
    """The ends of a page's segments. Each grid starts at or before the page's first sample.

    Attributes:
        offsets: Each cut's samples after the first cut.
        first: The response that holds at the first cut.
        rows: The response that holds from each cut on, counted from `first`.
        progress: At each cut, the responses since the start of `first`.
    """

    def __init__(
        self,
        earliest: int,
        clock: PhaseAccumulator,
        updates: list[int],
        others: Sequence[Sequence[int]],
    ) -> None:
        grids = [updates, *others]
        start, end = max(earliest, *(grid[0] for grid in grids)), min(grid[-1] for grid in grids)
        inner = (sample for grid in grids for sample in grid if start < sample < end)
        self.samples = sorted({start, end, *inner})
        self.offsets = self._offsets_of(self.samples)
        self.first = clock.response(start)
        self.rows = np.searchsorted(self._offsets_of(updates[1:]), self.offsets, "right")
        self.progress = clock.progress(start, self.first) + self.offsets * float(clock.step)

    def between(self, corners: Sequence[int], values: Sequence[float] | Array) -> Array:
        """At each cut, on straight lines through the `values` at the `corners`."""
        return np.interp(self.offsets, self._offsets_of(corners), values)

    def _offsets_of(self, samples: Sequence[int]) -> Array:
        return np.array([sample - self.samples[0] for sample in samples], float)


class Mix(NamedTuple):
    """Taps at a page's cuts, as sums of taps at a few distances.

    `weights` has a row for each source at each node, and a column for each cut.
    """

    sources: Sequence[Responses]
    nodes: Array
    weights: Array
    walked: Walked

    @classmethod
    def along(
        cls, responses: Responses, cuts: Cuts, corners: list[int], metres: Array, walked: Walked
    ) -> Mix:
        """For a profile that has these distances at its corners."""
        fading, nodes = responses.fading, np.unique(metres)
        if nodes.size > 3:  # Chebyshev's
            middle, width = (nodes[0] + nodes[-1]) / 2, nodes[-1] - nodes[0]
            nodes = middle + width * np.array([-1, 0, 1]) * 0.433
        weights: Array = np.ones((nodes.size, metres.size))
        for row, node in zip(weights, nodes, strict=True):  # Lagrange's polynomials
            for other in nodes[nodes != node]:
                row *= (metres - other) / (node - other)
        weights *= path_gain(fading, metres) / path_gain(fading, nodes[:, None])
        if not fading.real:
            turns = (metres - nodes[:, None]) * ((1 - walked.share) * responses.turns_a_metre)
            weights = weights * np.exp(-2j * np.pi * turns)
        weights = np.array([cuts.between(corners, row) for row in weights])
        return cls([responses], nodes, weights, walked)

    def with_first_path(self, without_and_with: Sequence[Responses], first_path: Array) -> Mix:
        """For a first path that has these weights in place of the echoes'."""
        weights = np.concatenate([self.weights - first_path, first_path])
        return self._replace(sources=without_and_with, weights=weights)


def page(cuts: Cuts, mix: Mix, scenes: Scene | None) -> Iterator[Segment]:
    """`scenes` has an instant for each cut, if the taps depend on the scene."""
    starts, ends = _mix_updates(cuts, mix) if scenes is None else _mix_moments(cuts, mix, scenes)
    slopes = ends
    slopes -= starts
    slopes /= np.diff(cuts.offsets).astype(np.float32)[:, None, None, None]
    responses = [cuts.first + int(row) for row in cuts.rows]
    gaps = itertools.repeat(mix.sources[0].gap(mix.nodes[0]))
    return map(Segment, responses, cuts.samples, cuts.samples[1:], gaps, starts, slopes)


def _mix_updates(cuts: Cuts, mix: Mix) -> tuple[Array, Array]:
    """Each segment's taps at its start and its end, from taps that are made once an update."""
    rows, smooth = cuts.rows[:-1], mix.sources[0].smooth
    count, place = rows[-1] + 1 + smooth, Place(mix.nodes, None, mix.walked)
    made = np.concatenate([source.taps(cuts.first, count, place) for source in mix.sources])
    weights = mix.weights.astype(made.dtype)[..., None, None, None]
    taps = made[:, rows]
    change = made[:, rows + 1] - taps if smooth else None

    def mixed_at(which: slice) -> Array:
        share = (cuts.progress[which] - rows).astype(np.float32)[:, None, None, None]
        present = taps if change is None else taps + change * share
        return np.sum(present * weights[:, which], axis=0)

    return mixed_at(slice(-1)), mixed_at(slice(1, None))


def _mix_moments(cuts: Cuts, mix: Mix, scenes: Scene) -> tuple[Array, Array]:
    """Each segment's taps at its start and its end, from taps that are made at each cut."""
    cut_numbers: Array = np.arange(cuts.rows.size)
    rows = cuts.rows
    if not mix.sources[0].smooth:
        # A cut at a redraw is two moments: the end of one response, and the start of the next.
        cut_numbers = cut_numbers.repeat(1 + (np.diff(rows, prepend=rows[0]) > 0))
        is_an_end = np.append(np.diff(cut_numbers) == 0, False)
        rows = rows[cut_numbers - is_an_end]
    shares, place = (
        cuts.progress[cut_numbers] - rows,
        Place(mix.nodes, scenes.take(cut_numbers), mix.walked),
    )
    made = [source.taps_of_moments(cuts.first, rows, shares, place) for source in mix.sources]
    taps = made[0][0]
    if len(mix.weights) > 1:
        weights = mix.weights[:, cut_numbers].astype(taps.dtype)[..., None, None, None]
        taps = np.sum(np.concatenate(made) * weights, axis=0)
    starts = np.flatnonzero(np.diff(cut_numbers))
    return taps[starts], taps[starts + 1]
