"""A network analyser's sweeps of S21 as impulse responses, whatever file they came in."""

from __future__ import annotations

import numpy as np

from ..._base.rays import Array
from ..measurement import Measurement
from .checks import Rate, Source, from_samples, grid_rate
from .names import in_hertz

# Samples that are moved from the end of the periodic response to before time 0.
LEAD = 32


def frequencies_in_hertz(values: Array, unit: str | None, name: str) -> Array:
    if unit is None and np.nanmax(values, initial=0) < 1e6:
        raise ValueError(
            f"the unit of {name!r} is unclear: name it freq_hz, freq_mhz or freq_ghz, in the file "
            "or with --columns"
        )
    return values * in_hertz(1, unit)


def from_sweeps(frequencies: Array, sweeps: Array, source: Source, how: str) -> Measurement:
    """`sweeps` has a row for each, in the order of the `frequencies`, in Hz."""
    if frequencies[0] > frequencies[-1]:
        frequencies, sweeps = frequencies[::-1], sweeps[:, ::-1]
    period, size = grid_rate(frequencies), frequencies.size
    if period is None or size < 2 * LEAD or not np.isfinite(frequencies).all():
        raise ValueError(
            f"its {size} frequencies are not an even sweep of {2 * LEAD} or more: sweep linearly"
        )
    # Flat over the middle 80 %, as the emulator's own band is, and tapered to tame the sidelobes.
    edge = np.clip((0.5 - np.abs(np.fft.fftfreq(size, 1.0))) / 0.1, 0, 1)
    window = np.sin(np.pi / 2 * edge) ** 2
    with np.errstate(invalid="ignore"):  # a sweep that is not finite is skipped later
        responses = np.fft.ifft(np.fft.ifftshift(sweeps, axes=1) * window)
    return from_samples(
        np.roll(responses, LEAD, axis=1),
        source.rate(Rate(size / period, "the span of the sweep")),
        f"a frequency sweep in {how}",
        center_freq=float(frequencies[size // 2]),
        _pulse=np.roll(np.fft.ifft(window).real, LEAD // 2)[: LEAD + 1],
    )
