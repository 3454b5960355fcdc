"""The definition of the noise, which lib/kernels/finish.h follows."""

from __future__ import annotations

import numpy as np

from .._base.random import high_half, words
from .._base.rays import Array


def noise(key: int, position: int, count: int, real: bool) -> Array:
    """Gaussian samples of unit power, each from its own word of the key, by Box and Muller.

    31 bits give the radius, which reaches 6.5 standard deviations; one gives the sign, and 32 an
    angle within ±π/2. Real noise is the real part, scaled.
    """
    word = words(key, np.arange(position, position + count, dtype=np.uint64))
    high = high_half(word)
    uniform = ((high >> 1) | 1).view(np.int32).astype(np.float32) * np.float32(2.0**-31)
    radius = np.sqrt(np.abs(np.log(uniform)))
    radius.view(np.uint32)[...] ^= high << 31
    angle = word.astype(np.uint32).view(np.int32).astype(np.float32) * np.float32(np.pi * 2.0**-32)
    if real:
        return radius * np.cos(angle) * np.float32(np.sqrt(2))
    samples = np.empty(count, np.complex64)
    samples.real = radius * np.cos(angle)
    samples.imag = radius * np.sin(angle)
    return samples
