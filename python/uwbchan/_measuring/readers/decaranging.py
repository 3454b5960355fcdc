"""Accumulator logs of Decawave's DecaRanging program, for the DW1000."""

from __future__ import annotations

import re

import numpy as np

from ..._base.rays import Array
from ..measurement import Measurement
from .checks import Rate, Source, from_samples

SAMP_RATE = 998.4e6
# IEEE 802.15.4 channels: the carrier. The wide ones are 4 and 7.
_CARRIERS = {1: 3494.4e6, 2: 3993.6e6, 3: 4492.8e6, 4: 3993.6e6, 5: 6489.6e6, 7: 6489.6e6}
_WIDE = (4, 7)

_RECORD = re.compile(r"^[ \t]*RX (OK|E)\b(.*)", re.MULTILINE)
_LENGTH = re.compile(r"Accum Len\s+(\d+)")
_SAMPLE = re.compile(r"^[ \t]*(-?\d+)[ \t]*,[ \t]*(-?\d+)[ \t]*$", re.MULTILINE)


def recognises(source: Source) -> bool:
    start = source.text[:200_000]
    return "DecaRanging" in start[:500] or bool(_RECORD.search(start) and _LENGTH.search(start))


def _pulse() -> Array:
    """The standard's 499.2 MHz root raised cosine of roll-off 0.5, sent and received."""
    symbols = np.arange(-8, 9) / 2 + 1e-9
    return np.sinc(symbols) * np.cos(np.pi * symbols / 2) / (1 - symbols**2)


def read(source: Source) -> Measurement:
    text = source.text
    _, *parts = _RECORD.split(text)
    skipped = {"failed receptions": 0, "cut off": 0}
    rows, first_paths = [], []
    for status, header, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        length, samples = _LENGTH.search(body), _SAMPLE.findall(body)
        if status == "E":
            skipped["failed receptions"] += 1
        elif not length or not 0 < int(length[1]) <= len(samples):
            skipped["cut off"] += 1
        else:
            rows.append(np.array(samples[: int(length[1])], float).view(complex)[:, 0])
            found = re.search(r"HLP\((\d+(?:[.,]\d+)?)\)", header)
            first_paths.append(float(found[1].replace(",", ".")) if found else np.nan)
    # 992 samples at a pulse rate of 16 MHz and 1016 at 64; a log may hold both.
    size = min(map(len, rows), default=0)
    channel = int(found[1]) if (found := re.search(r"\bChan (\d)\b", text[:1000])) else 0
    return from_samples(
        np.array([row[:size] for row in rows]).reshape(len(rows), size),
        source.rate(Rate(SAMP_RATE, "the DW1000's clock")),
        "a DecaRanging log",
        center_freq=_CARRIERS.get(channel),
        skipped=skipped,
        radio_first_paths=np.array(first_paths),
        _pulse=None if channel in _WIDE else _pulse(),
        _steady_gain=False,
    )
