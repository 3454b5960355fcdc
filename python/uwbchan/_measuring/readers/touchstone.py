"""A network analyser's sweep of S21, as one impulse response."""

from __future__ import annotations

import io
import re

import numpy as np

from ..._base.optional import need
from ..measurement import Measurement, from_samples, grid_rate

ENDING = re.compile(r"\.(s\d+p|ts)")
# Samples that are moved from the end of the periodic response to before time 0.
LEAD = 32


def read(text: str, ending: str) -> Measurement:
    # Not skrf.Network, which tries to unpickle whatever it is given.
    parser = need("skrf.io.touchstone").Touchstone
    lines = (line.partition("!")[0].strip() for line in text.splitlines())
    # The format has no commas, but analysers set to some languages write them for decimals.
    file = io.StringIO(
        re.sub(r"(?<=\d),(?=\d+(?![\d.]))", ".", "\n".join(filter(None, lines))) + "\n"
    )
    file.name = f"sweep{ending}"
    try:
        frequencies, parameters = parser(file).get_sparameter_arrays()
    except Exception as error:  # the parser has no error type of its own
        raise ValueError(f"not a whole Touchstone file ({error}): export it again") from None
    if parameters.shape[1] < 2:
        raise ValueError("it has one port, so no S21: save a two-port sweep")
    period = grid_rate(frequencies)
    if period is None or frequencies.size < 2 * LEAD:
        raise ValueError(
            f"its {frequencies.size} frequencies are not an even sweep of {2 * LEAD} or more: "
            "sweep linearly"
        )
    size = frequencies.size
    # Flat over the middle 80 %, as the emulator's own band is, and tapered to tame the sidelobes.
    edge = np.clip((0.5 - np.abs(np.fft.fftfreq(size, 1.0))) / 0.1, 0, 1)
    window = np.sin(np.pi / 2 * edge) ** 2
    response = np.roll(np.fft.ifft(np.fft.ifftshift(parameters[:, 1, 0]) * window), LEAD)
    return from_samples(
        response[None],
        size / period,
        center_freq=float(frequencies[size // 2]),
        _pulse=np.roll(np.fft.ifft(window).real, LEAD // 2)[: LEAD + 1],
    )
