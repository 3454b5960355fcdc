"""The Viterbi algorithm for a code of rate 1/2, in C++ or else in NumPy."""

from __future__ import annotations

import numpy as np

from .._base.native import natively
from .._base.rays import Array


@natively
def viterbi(scores: Array, outputs: Array, ends_in_zeros: bool) -> Array:
    """The input bits whose symbols have the highest sum of `scores`, float32 of shape (steps, 4).

    `outputs` gives the symbol for each content of the register, whose highest bit is the newest.
    The register starts with zeros.
    """
    states = outputs.size // 2
    totals: Array = np.full(states, -np.inf)
    before = np.arange(outputs.size) % states
    totals[0], choices = 0, np.empty((len(scores), states), bool)
    for row, choice in zip(scores, choices, strict=True):
        even, odd = (totals[before] + row[outputs]).reshape(states, 2).T
        np.greater(odd, even, out=choice)
        totals = np.where(choice, odd, even)
    state, bits = 0 if ends_in_zeros else int(totals.argmax()), np.empty(len(scores), np.uint8)
    for step in reversed(range(len(scores))):
        bits[step], state = divmod(2 * state + int(choices[step, state]), states)
    return bits
