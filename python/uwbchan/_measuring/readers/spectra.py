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


def _window(size: int) -> Array:
    """Flat over the middle 80 %, as the emulator's own band is, and tapered to tame sidelobes."""
    edge = np.clip((0.5 - np.abs(np.fft.fftfreq(size, 1.0))) / 0.1, 0, 1)
    return np.sin(np.pi / 2 * edge) ** 2


def in_time(sweeps: Array) -> Array:
    with np.errstate(invalid="ignore"):  # a sweep that is not finite is skipped later
        responses = np.fft.ifft(np.fft.ifftshift(sweeps, axes=1) * _window(sweeps.shape[1]))
    return np.roll(responses, LEAD, axis=1)


def check_points(values: Array, what: str) -> None:
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(
            f"{what} is {values[bad[0]]} at point {bad[0] + 1} of the sweep: mend that, or "
            "sweep again"
        )


def from_sweeps(frequencies: Array, sweeps: Array, source: Source, how: str) -> Measurement:
    """`sweeps` has a row for each, in the order of the `frequencies`, in Hz."""
    check_points(frequencies, "the frequency")
    if not np.isfinite(sweeps).all(axis=1).any():
        check_points(sweeps[0], "S21")
    if frequencies[0] > frequencies[-1]:
        frequencies, sweeps = frequencies[::-1], sweeps[:, ::-1]
    period, size = grid_rate(frequencies), frequencies.size
    if period is None or size < 2 * LEAD:
        raise ValueError(
            f"its {size} frequencies are not an even sweep of {2 * LEAD} or more: sweep linearly"
        )
    return from_samples(
        in_time(sweeps),
        source.rate(Rate(size / period, "the span of the sweep")),
        f"a frequency sweep in {how}",
        center_freq=float(frequencies[size // 2]),
        _pulse=np.roll(np.fft.ifft(_window(size)).real, LEAD // 2)[: LEAD + 1],
    )
