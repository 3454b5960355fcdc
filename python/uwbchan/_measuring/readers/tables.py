"""Responses in a table: taps, or delays and gains."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.rays import Array
from ..._files import export
from ..._files.documents import check_version
from ..measurement import (
    Hints,
    Measurement,
    as_rows,
    from_rays,
    from_samples,
    grid_rate,
    in_seconds,
)
from .delimited import read_table
from .names import in_hertz, role_of

Columns = dict[str, tuple[Array, str | None]]


def read(text: str, hints: Hints) -> Measurement:
    header, values = read_table(text)
    columns: Columns = {}
    others = []
    for number, name in enumerate(header):
        role, unit = role_of(name)
        if role is None or role in columns:
            others.append(number)
        elif role == "delay":
            columns[role] = (in_seconds(values[:, number].real, unit, name), "s")
        else:
            columns[role] = (values[:, number], unit)
    if columns.keys() & {"real", "gain", "power"}:
        return _read_long(columns, hints)
    if columns.keys() & {"delay", "tap"} and others:  # a column for each response
        recorded = grid_rate(columns["delay"][0]) if "delay" in columns else None
        if "delay" in columns and recorded is None:
            return from_rays([(columns["delay"][0], values[:, n]) for n in others], hints)
        if hints.layout == "iq" or len(others) == 2:
            return from_samples(as_rows(values[:, others], hints), hints.rate(recorded))
        return from_samples(values[:, others].T, hints.rate(recorded))
    if values.shape[1] > 1 and len(values) > 7 and np.all(np.diff(values[:, 0].real) > 0):
        raise ValueError(
            "its first column rises like a delay or an index, but has no known name: put a line "
            "above the numbers, such as delay_ns,real,imag or tap,gain"
        )
    return from_samples(as_rows(values, hints), hints.rate(None))


def _gains(columns: Columns) -> Array:
    if "real" in columns:
        return columns["real"][0] + (1j * columns["imag"][0] if "imag" in columns else 0)
    gains, unit = columns.get("gain") or columns["power"]
    if unit == "db":
        gains = 10 ** (np.minimum(gains.real, 1000) / 20)
    elif "gain" not in columns:
        if np.any(gains.real < 0):
            raise ValueError("its powers are negative: name the column power_db if they are in dB")
        gains = np.sqrt(gains)
    if "phase" in columns:
        phase, unit = columns["phase"]
        if unit is None and np.abs(phase).max() > 2 * np.pi + 0.01:
            unit = "deg"
        gains = gains * np.exp(1j * (np.radians(phase.real) if unit == "deg" else phase))
    return gains


def _read_long(columns: Columns, hints: Hints) -> Measurement:
    """A row for each tap or ray. Responses are told apart by a column, or where delays restart."""
    gains = _gains(columns)
    place = (columns.get("tap") or columns.get("delay") or (np.arange(gains.size),))[0].real
    if "response" in columns and np.unique(columns["response"][0]).size < gains.size:
        numbers = columns["response"][0].real
    else:
        numbers = np.cumsum(place == place[0]) if place[0] == place.min() else 0 * place
    order = np.lexsort((place, numbers))
    groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)

    facts: dict[str, Any] = {
        role: in_hertz(columns[role][0][0].real, columns[role][1]) or None
        for role in ("samp_rate", "center_freq")
        if role in columns
    }
    if "version" in columns:
        check_version(float(columns["version"][0][0].real), export.VERSION)
        facts["_true_level"] = True
    recorded = facts.pop("samp_rate", None)
    if "delay" in columns:
        delays = columns["delay"][0]
        if recorded is None and "cluster" not in columns:
            recorded = grid_rate(delays[groups[0]])
        if recorded is None:
            return from_rays([(delays[rows], gains[rows]) for rows in groups], hints, **facts)

    size = max(map(len, groups))
    whole = [rows for rows in groups if len(rows) == size]
    if len(groups) - len(whole) > 1 or (
        "tap" in columns and np.any(np.diff(place[np.array(whole)]) != 1)
    ):
        raise ValueError("its responses differ in length or miss taps: fill them up with zeros")
    facts["skipped"] = {"cut off": len(groups) - len(whole)}
    return from_samples(gains[np.array(whole)], hints.rate(recorded), **facts)
