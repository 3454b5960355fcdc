"""Bytes to chips, and chips to samples."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.kinds import exact
from ..._base.rays import Array
from ..._engines import filter_engine
from .coding import Header, as_bytes, encode
from .config import Config, band_of, check_rate, checked
from .fields import Symbols, header_field, payload_field, preamble_symbol, sts_field
from .tables import CHIP_RATE, SFDS, ternary

_REACH = 12  # chips to each side of a pulse, which beyond is below -58 dB
_STEPS = 1024  # a chip, in the table of a pulse that falls anywhere between samples
_PIECE = 2**14


def chips(psdu: Any, config: Config | None = None) -> Array:
    """The frame as int8 chips of -1, 0 and 1. The PSDU goes out as given, so include its FCS."""
    config, data = checked(config), as_bytes(psdu)
    signs = np.append(np.ones(config.sync, np.int8), ternary(SFDS[config.sfd]))
    parts: list[Array] = [np.outer(signs, preamble_symbol(config)).ravel()]
    if config.sts in (1, 3):
        parts.append(sts_field(config))
    if config.sts != 3:
        symbols, header = encode(data, config), header_field(config)
        payload = payload_field(Header(len(data), config.rate_mbps, config.ranging), config)
        parts += [
            _modulate(header, symbols[: header.number]),
            _modulate(payload, symbols[header.number :]),
        ]
    if config.sts == 2:
        parts.append(sts_field(config))
    return np.concatenate(parts)


def _modulate(field: Symbols, symbols: Array) -> Array:
    result, (places, signs) = np.zeros(field.chips, np.int8), field.places()
    result[places] = field.amplitudes[symbols][..., None] * signs
    return result


def transmit(psdu: Any, config: Config | None = None, samp_rate: float = CHIP_RATE) -> Array:
    """The frame in reference pulses, as complex64. They peak at 1, the first on sample 0."""
    config = checked(config)
    rate = check_rate(samp_rate, config)
    return shaped(chips(psdu, config), rate, band_of(config).pulse_period)


def pulse(periods: Array) -> Array:
    """The root-raised cosine of roll-off 0.5, with a peak of 1, as the sum of three sincs."""
    sides = sum(
        np.sinc(periods / 2 + side) * np.cos(np.pi * (periods + side)) for side in (-0.25, 0.25)
    )
    return (np.sinc(periods / 2) + sides) / (1 + 4 / np.pi)


def pulse_energy(config: Config, samp_rate: float) -> float:
    """The sum of one pulse's squared samples."""
    step = 1 / (samp_rate * band_of(config).pulse_period)
    reach = math.ceil(_REACH / step)
    return float(np.sum(pulse(np.arange(-reach, reach + 1) * step) ** 2))


def shaped(values: Array, samp_rate: float, pulse_period: float) -> Array:
    ratio, width = exact(samp_rate) / exact(CHIP_RATE), pulse_period * CHIP_RATE
    count = math.ceil(values.size * ratio)
    if ratio.denominator == 1:
        lead = _REACH * ratio.numerator
        x, y = np.zeros((2, count + lead), np.complex64)
        x[: count : ratio.numerator] = values
        filter_engine(pulse(np.arange(-lead, lead + 1) / float(ratio) / width)).process([x], [y], 0)
        y.imag = 0  # but for rounding it is
        return y[lead:]
    offsets = np.arange(_STEPS + 1)[:, None] / _STEPS - np.arange(-_REACH, _REACH + 1)
    table = pulse(offsets / width).astype(np.float32)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(values, _REACH + 1)[1:], table.shape[1])
    result = np.empty(count, np.complex64)
    for start in range(0, count, _PIECE):
        whole, part = np.divmod(np.arange(start, min(start + _PIECE, count)) / float(ratio), 1)
        weights = table[np.rint(part * _STEPS).astype(int)]
        result[start : start + _PIECE] = np.einsum("nk,nk->n", near[whole.astype(int)], weights)
    return result
