"""The taps of many short segments at once, while the distance or the first path is changing.

Taps are made at a few distances only. With the carrier's phase and the path loss taken off, they
change so slowly with the distance that a parabola gives those between, to 1e-6.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.propagation import path_gain
from .._fading.responses import Responses

_CYCLES_A_PARABOLA = 0.012  # of the highest frequency that is left in the taps


class Moment(NamedTuple):
    """Taps that are `progress` of the way from `response` to the next, and `share` of the way from
    those at distance `near` to those at `far`, with this amplitude gain on the first path."""

    response: int
    progress: float
    near: float
    far: float
    share: float
    first_path: float


def reach(responses: Responses) -> float:
    """The metres that one call of `taps_at` may span, unless it has just two distances."""
    recipe = responses.recipe
    highest = responses.bandwidth / 2 + (recipe.center_freq if recipe.real else 0)
    return _CYCLES_A_PARABOLA * SPEED_OF_LIGHT / highest


def taps_at(moments: Sequence[Moment], sources: Sequence[Responses]) -> tuple[Array, int]:
    """The taps of each moment, and the empty ones before them.

    `sources` are the responses, or else those without their first path and with it at 0 dB.
    """
    responses, first = sources[0], moments[0].response
    _, progress, near, far, share, first_path = np.array(moments, float).T
    rows = np.array([moment.response - first for moment in moments])
    nodes = np.unique([near, far])
    if nodes.size > 3:
        nodes = (nodes[0] + nodes[-1]) / 2 + (nodes[-1] - nodes[0]) * np.array([-1, 0, 1]) * 0.433
    weights = (1 - share) * _weights(responses, nodes, near) + share * _weights(
        responses, nodes, far
    )
    if len(sources) == 2:
        weights = np.concatenate([weights * (1 - first_path), weights * first_path])

    gap, last_gap = responses.gap(nodes[0]), responses.gap(nodes[-1])
    count = rows[-1] + 1 + responses.smooth
    made = np.concatenate([own.taps_at(first, count, nodes, last_gap - gap) for own in sources])
    weights = weights.astype(made.dtype)[..., None, None, None]
    taps = made[:, rows]
    if responses.smooth:
        taps += (made[:, rows + 1] - taps) * progress.astype(np.float32)[:, None, None, None]
    taps *= weights
    return taps.sum(axis=0), gap


def _weights(responses: Responses, nodes: Array, distances: Array) -> Array:
    """Row n is what the taps at node n add to those at each of `distances`."""
    recipe = responses.recipe
    weights: Array = np.ones((nodes.size, distances.size))
    for row, node in zip(weights, nodes, strict=True):
        for other in nodes[nodes != node]:
            row *= (distances - other) / (node - other)
    weights *= path_gain(recipe, distances) / path_gain(recipe, nodes[:, None])
    if recipe.real:
        return weights
    turns = (distances - nodes[:, None]) * (recipe.center_freq / SPEED_OF_LIGHT)
    return weights * np.exp(-2j * np.pi * turns)
