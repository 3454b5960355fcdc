"""Which latencies a set of radios can give, and how one is shared out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .receive import RxStream
from .transmit import TxStream

_USUAL_SECONDS = 0.03
_MAX_SECONDS, _MAX_SAMPLES = 10.0, 2**26  # which wait in the computer's memory


def least_latency(inputs: Sequence[RxStream], outputs: Sequence[TxStream]) -> float:
    """A packet must come in whole, and go out whole. Without time stamps one more is held ready."""
    coming = max((stream.packet / stream.rate for stream in inputs), default=0)
    going = max(
        stream.packet / stream.rate * (1 if stream.timebase.has_stamps else 2) for stream in outputs
    )
    return rounded_up(coming + going, 3)


def chosen_latency(
    wanted: float | None, inputs: Sequence[RxStream], outputs: Sequence[TxStream]
) -> float:
    """In seconds. Raises ValueError if the radios cannot give the `wanted` one."""
    least, rate = least_latency(inputs, outputs), outputs[0].rate
    if wanted is None:
        return max(_USUAL_SECONDS, rounded_up(2 * least, 2))
    most = max(float(f"{min(_MAX_SECONDS, _MAX_SAMPLES / rate):.3g}"), 2 * least)
    if not least <= wanted <= most:
        packet = max(stream.packet for stream in (*inputs, *outputs))
        why = f"packets of {packet} samples" if wanted < least else "the samples that must wait"
        raise ValueError(
            f"--latency-s is {wanted:g}, which {why} at {rate / 1e6:g} MS/s do not allow: give "
            f"{least:g} to {most:g} s"
        )
    return wanted


def rounded_up(value: float, digits: int) -> float:
    """To so many significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{math.ceil(value / unit - 1e-6) * unit:.{digits}g}")
