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
