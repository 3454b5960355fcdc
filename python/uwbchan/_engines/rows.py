"""Loops over rows of complex64 samples."""

from __future__ import annotations

import numpy as np

from .._base.native import natively
from .._base.phasor import phasor
from .._base.rays import Array


@natively
def turn(rows: Array, steps: Array, firsts: Array) -> None:
    """Multiplies each row in place by a phase, of `first` turns and `step` more a sample."""
    size = rows.shape[1]
    coarse = phasor((steps[:, None] * np.arange(0.0, size, 128) + firsts[:, None]) % 1)
    fine = phasor(steps[:, None] * np.arange(128.0) % 1)
    both = coarse.astype(np.complex64)[:, :, None] * fine.astype(np.complex64)[:, None]
    rows *= both.reshape(len(rows), coarse.shape[1] * 128)[:, :size]


@natively
def lag_sums(rows: Array, group: int) -> tuple[Array, Array]:
    """Each row times the conjugate of the one before, summed in groups; and each row's energy."""
    products = rows[:-1].conj() * rows[1:]
    parts = rows.view(np.float32)
    return products.reshape(-1, group, rows.shape[1]).sum(axis=1), np.sum(parts * parts, axis=1)
