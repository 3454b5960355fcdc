"""A channel sounder's arithmetic: a pseudo-noise sequence, and correlation with it."""

from __future__ import annotations

import numpy as np

from .._base.kinds import Whole
from .._base.rays import Array

ORDER = Whole(5, 16)


def pn_sequence(order: int) -> Array:
    """One period of a maximal-length sequence: 2^order - 1 chips of +1 and -1."""
    from scipy.signal import max_len_seq

    return 1 - 2 * max_len_seq(ORDER.check("order", order))[0].astype(np.float32)


def correlate(periods: Array, chips: Array) -> Array:
    """The impulse response behind each row, which is one received period of `chips`."""
    rows = np.fft.ifft(np.fft.fft(periods) * np.fft.fft(chips).conj()) / (chips.size + 1)
    # The sequence's sidelobes add one constant to a row, most of which is otherwise empty.
    floor = np.median(rows.real, axis=1) + 1j * np.median(rows.imag, axis=1)
    return (rows - floor[:, None]).astype(np.complex64)
