"""A bridge's counters, as the status line and the monitor read them."""

from __future__ import annotations

from typing import Any

# The counts of a node that mean trouble, each with its words for one and for more.
TROUBLES = {
    "input_dropped": ("input dropped", "input dropped"),
    "input_zeros": ("input zero", "input zeros"),
    "output_dropped": ("output dropped", "output dropped"),
    "output_zeros": ("output zero", "output zeros"),
    "output_breaks": ("break of unknown length", "breaks of unknown length"),
    "underflows": ("underflow", "underflows"),
    "collisions": ("collision", "collisions"),
    "late_bursts": ("late burst", "late bursts"),
}


def nodes_in(counters: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each node's counts. A single link has its counts at the top, and no name."""
    return counters.get("nodes", {"": counters})


def losses_between(before: dict[str, Any], after: dict[str, Any]) -> str:
    """In words, or empty. Collisions are the devices' own doing."""
    if after["samples"] < before["samples"]:
        return "the bridge has started anew"
    parts = []
    for name, counts in nodes_in(after).items():
        for key in TROUBLES.keys() - {"collisions"}:
            if more := counts.get(key, 0) - nodes_in(before)[name].get(key, 0):
                parts.append(f"{more} {TROUBLES[key][more > 1]}" + (f" at {name}" if name else ""))
    if clipped := after["clipped"] - before["clipped"]:
        parts.append(f"{clipped} clipped")
    return ", ".join(sorted(parts))
