"""Picks a table's columns, and says which were used."""

from __future__ import annotations

import fnmatch
from collections.abc import Collection

import numpy as np

from ..._base.kinds import show, unknown
from ..._base.rays import Array
from .delimited import Table

Parts = dict[str, tuple[Array, str | None]]  # by role: the values and their unit
_LEAST_DB = 2.5  # gains that are all negative, and one by more, are likelier dB than amplitudes


def pick(table: Table, wanted: str) -> Table:
    """`wanted` lists names, patterns, numbers from 1 and FIRST:LAST, each with any `NEW_NAME=`."""
    old = [name.strip() for name in table.names] or [""] * len(table.places)

    def find(text: str) -> list[int]:
        found = [n for n, name in enumerate(old) if name.lower() == text.lower()]
        if text.isdecimal() and int(text) in table.places:
            return [table.places.index(int(text))]
        if not found and text.count(":") == 1:
            first, last = (find(end.strip()) if end.strip() else [] for end in text.split(":"))
            found = list(range((first or [0])[0], (last or [len(old) - 1])[-1] + 1))
        found = found or [
            n for n, name in enumerate(old) if fnmatch.fnmatch(name.lower(), text.lower())
        ]
        if not found and (text.isdecimal() or not table.names):
            raise ValueError(
                f"it has no column {show(text)} of numbers: give numbers from {table.places[0]} "
                f"to {table.places[-1]}"
            )
        if not found:
            raise unknown("column", text, old[:30])
        return found

    columns, names = [], []
    for item in wanted.split(","):
        name, _, text = item.rpartition("=")
        found = find(text.strip())
        columns += found
        names += [name.strip() or old[n] for n in found]
    return table.picked(columns, names if any(names) else [])


def account(table: Table, used: Collection[int], beside: Collection[int] = ()) -> str:
    """The columns that were used and those left, but for any named `beside` this."""

    def listed(columns: list[int]) -> str:
        names = [table.names[n].strip() if table.names else "" for n in columns]
        names = [
            name or f"column {table.places[n]}" for name, n in zip(names, columns, strict=True)
        ]
        return ", ".join(names) if len(names) < 6 else f"{names[0]} to {names[-1]} ({len(names)})"

    left = sorted(set(range(len(table.places))) - {*used, *beside})
    return (
        f"using {listed(sorted(used))}"
        + (f", leaving {listed(left)}" if left else "")
        + table.passed_over
    )


def gains_of(parts: Parts) -> Array:
    """Complex values from their real and imaginary parts, or their size and any phase."""
    if "real" in parts:
        return parts["real"][0] + (1j * parts["imag"][0] if "imag" in parts else 0)
    gains, unit = parts.get("gain") or parts["power"]
    if unit == "db":
        gains = 10 ** (np.minimum(gains.real, 1000) / 20)
    elif "gain" not in parts:
        if np.any(gains.real < 0):
            raise ValueError("its powers are negative: name them power_db if they are in dB")
        gains = np.sqrt(gains)
    elif np.all(gains.real <= 0) and gains.real.min() < (0 if "phase" in parts else -_LEAST_DB):
        raise ValueError(
            "its magnitudes are negative: name them gain_db if they are in dB, or else real"
        )
    if "phase" in parts:
        phase, unit = parts["phase"]
        if unit is None and np.abs(phase).max() > 2 * np.pi + 0.01:
            unit = "deg"
        gains = gains * np.exp(1j * (np.radians(phase.real) if unit == "deg" else phase))
    return gains


def used_parts(roles: Collection[str]) -> list[str]:
    """Those of `roles` that `gains_of` reads."""
    size = "gain" if "gain" in roles else "power"
    return [
        role for role in (("real", "imag") if "real" in roles else (size, "phase")) if role in roles
    ]
