"""Where a response's first path lies."""

from __future__ import annotations

import numpy as np
import scipy.fft

from .rays import Array

# The first path is looked for above this share of the peak's amplitude, which clears the pulse's
# own sidelobes, plus this multiple of the median, which noise crosses once in 65 000 samples.
_SHARE = 0.1
_MARGIN = 4.0


def rising_edge(spectrum: Array, size: int, start: float | None = None) -> float:
    """Half-way up the first path of the response that has this tapered spectrum, in samples.

    The response is interpolated to `size` points. The path is the first to pass a threshold, or the
    first to peak from sample `start` on.
    """
    fine, half = np.zeros(size, spectrum.dtype), spectrum.size // 2
    fine[: spectrum.size - half], fine[-half:] = spectrum[:-half], spectrum[-half:]
    profile = np.abs(scipy.fft.ifft(fine))
    threshold = _SHARE * profile.max() + _MARGIN * np.median(profile)
    top = int(np.argmax(profile >= min(threshold, profile.max())))
    top = top if start is None else round(start * size / spectrum.size)
    while top + 1 < size and profile[top + 1] > profile[top]:
        top += 1
    # Later rays push the peak back, but barely move the half-way point of its rising edge.
    level, below = profile[top] / 2, top
    while below > 0 and profile[below] > level:
        below -= 1
    rise = profile[below + 1] - profile[below]
    edge = below + (np.clip((level - profile[below]) / rise, 0, 1) if rise > 0 else 0)
    return float(edge) * spectrum.size / size
