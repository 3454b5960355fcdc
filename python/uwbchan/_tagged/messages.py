"""The PMTs that the blocks read and write."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._base.kinds import Flag, show
from .._base.rays import Array, RayBatch, Rays, first_directions
from .._measuring.statistics import delay_statistics

# The usual names of a length tag. The others are those of GNU Radio's OFDM blocks.
LENGTH_KEYS = ("packet_len", "packet_length", "length")
BURST_KEYS = (*LENGTH_KEYS, "tx_sob", "tx_eob", "tx_time")


class Tag(NamedTuple):
    """A stream tag. `item` counts from the start of one call's samples. The rest are PMTs."""

    item: int
    key: Any
    value: Any
    source: Any


def read_command(message: Any) -> tuple[dict[str, Any], bool]:
    """The settings in a dict or a pair, unchecked, and whether it asks for a redraw."""
    if pmt.is_symbol(message):
        pairs = [pmt.cons(message, pmt.PMT_T)] if str(message) == "redraw" else [message]
    elif pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        pairs = [message]
    else:
        pairs = []
        while pmt.is_pair(message):
            pairs.append(pmt.car(message))
            message = pmt.cdr(message)
        if not pmt.is_null(message):
            pairs.append(message)
    if not all(pmt.is_pair(pair) and pmt.is_symbol(pmt.car(pair)) for pair in pairs):
        raise ValueError("a command is a dict, or a pair of a setting's name and its value")
    values = {str(pmt.car(pair)): _read_value(pair) for pair in pairs}
    redraw = values.pop("redraw", False)
    return values, redraw is None or Flag().read("redraw", redraw)


def _read_value(pair: Any) -> Any:
    value = pmt.cdr(pair)
    plain = (pmt.is_null, pmt.is_bool, pmt.is_symbol, pmt.is_number)
    if str(pmt.car(pair)) in ("between", "position"):  # two nodes' names, or coordinates
        return pmt.to_python(value)
    if not any(is_kind(value) for is_kind in plain):
        raise ValueError(f"the value of {pmt.car(pair)} must be a number, a symbol or a boolean")
    return pmt.to_python(value)


def read_length(value: Any) -> int | None:
    """The samples in a length tag, or None if it holds no count."""
    length = pmt.to_python(value) if pmt.is_number(value) else None
    return length if isinstance(length, int) and length > 0 else None


def read_time(key: str, value: Any) -> Fraction:
    """The seconds in an rx_time or tx_time tag."""
    if pmt.is_tuple(value) and pmt.length(value) == 2:
        parts = [pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)]
    else:
        parts = [pmt.car(value), pmt.cdr(value)] if pmt.is_pair(value) else []
    seconds = [pmt.to_python(part) for part in parts if pmt.is_number(part)]
    if len(seconds) != 2 or not all(np.isrealobj(part) and math.isfinite(part) for part in seconds):
        raise ValueError(
            f"{key} is {show(str(value))}: give a tuple of whole seconds and a fraction"
        )
    return Fraction(seconds[0]) + Fraction(seconds[1])


def time_value(seconds: Fraction) -> Any:
    """As a USRP's time stamps are. One before 0 has a negative fraction."""
    whole = max(math.floor(seconds), 0)
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(seconds - whole)))


def response_pdu(rays: Rays, taps: Array, gain: float, flight: float, **facts: Any) -> Any:
    """The ground truth of one link: its taps, with `facts` and what the rays show.

    `flight` is the time over the distance. What a replay has before that is its pulse's edge.
    """
    batch = RayBatch.of([rays])
    energy = max(float(batch.powers().sum()) * gain**2, 1e-300)
    facts.update(
        shadowing_db=rays.shadowing_db,
        rms_delay_spread_ns=float(delay_statistics(batch).rms_delay_spread_ns[0]),
        first_path_delay=max(float(rays.delays[0]), flight),
        total_gain_db=10 * math.log10(energy),
        **first_directions(rays),
    )
    vector = pmt.init_c32vector if np.iscomplexobj(taps) else pmt.init_f32vector
    return pmt.cons(pmt.to_pmt(facts), vector(taps.size, taps.tolist()))
