"""Files of GNU Radio's File Meta Sink: segments, each with a header before it or in NAME.hdr."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

from .. import pmts
from .recording import Recording
from .samples import SampleType

_PARTS = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}  # by GNU Radio's number for the type
_KEYS = ("strt", "bytes", "cplx", "type", "size", "rx_time", "rx_rate")
_SHORTEST_HEADER, _LONGEST_HEADER = 100, 2**24


def recognises(start: bytes) -> bool:
    return start[:1] in (b"\x07", b"\x09") and b"\x07rx_rate" in start and b"\x04strt" in start


def _headers(file: BinaryIO, detached: bool) -> Iterator[tuple[dict[str, Any], int]]:
    """Each header's values, and the offset after it."""
    at = 0
    while start := file.read(512):
        atoms, end = pmts.scan(start)
        if not set(_KEYS) <= set(atoms):
            raise ValueError(f"the header at byte {at} lacks a field")
        header = {key: atoms[atoms.index(key) + 1] for key in _KEYS}
        header["rx_time"] += Fraction(atoms[atoms.index("rx_time") + 2])
        if not _SHORTEST_HEADER <= end <= header["strt"] <= _LONGEST_HEADER or header["bytes"] < 0:
            raise ValueError(f"the header at byte {at} has impossible sizes")
        file.seek(at + end)
        extras = pmts.scan(file.read(header["strt"] - end))[0] if header["strt"] > end else []
        if "rx_freq" in extras[:-1]:
            header["rx_freq"] = float(extras[extras.index("rx_freq") + 1])
        at += header["strt"]
        yield header, at
        at += 0 if detached else header["bytes"]
        file.seek(at)
        # A writer that was killed never filled in the size of its last segment.
        if not (detached or header["bytes"] or recognises(file.read(512))):
            return
        file.seek(at)


def read(path: Path, detached: Path | None) -> Recording:
    try:
        with (detached or path).open("rb") as file:
            headers = list(_headers(file, detached is not None))
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(
            f"its File Meta Sink headers are damaged ({error}): copy it again"
        ) from None
    first = next((header for header, _ in headers if header["bytes"]), headers[-1][0])
    kind = SampleType.named("rc"[bool(first["cplx"])] + _PARTS.get(first["type"], "f32"))
    if first["type"] not in _PARTS or first["size"] != kind.size:
        raise ValueError(
            f"its items are of type {first['type']} and {first['size']} bytes, which is no one "
            "stream of samples: record it again with a vector length of 1"
        )
    spans: list[tuple[int, int]] = []
    files: list[Path | int] = [path, *filter(None, [detached])]
    recording = Recording(str(path), kind, path, spans, files, samp_rate=first["rx_rate"])
    sample, due, total = 0, None, path.stat().st_size
    for number, (header, offset) in enumerate(headers, 1):
        offset = sample * kind.size if detached else offset
        size = max(min(header["bytes"] or total * (number == len(headers)), total - offset), 0)
        if not (count := size // kind.size):
            continue
        if header["rx_rate"] != first["rx_rate"]:
            raise ValueError(f"its sample rate changes at sample {sample}: split it there")
        now = header["rx_time"] * Fraction(first["rx_rate"])
        if due is not None and now - due > 1:  # one sample late is a rounded time stamp
            recording.gaps[sample] = round(now - due)
        if header.get("rx_freq") not in (None, 0, *list(recording.carriers.values())[-1:]):
            recording.carriers[sample] = header["rx_freq"]
        spans.append((offset, count * kind.size))
        sample, due = sample + count, now + count
    return recording
