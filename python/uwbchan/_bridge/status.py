"""The line that a bridge prints every few seconds."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

from .._control.counters import TROUBLES, nodes_in


class StatusSnapshot(NamedTuple):
    """A relay's counters at a time, and the seconds that it had been `busy` by then."""

    time: float
    busy: float
    counts: dict[str, Any]

    @classmethod
    def of(cls, relay: Any) -> StatusSnapshot:
        with relay.lock:
            return cls(time.monotonic(), relay.busy, relay.counters())

    @property
    def nodes(self) -> dict[str, dict[str, Any]]:
        return nodes_in(self.counts)


def status(before: StatusSnapshot, now: StatusSnapshot) -> str:
    parts = [_progress(before, now)]
    if absent := now.counts.get("absent"):
        parts.append(f"going on without {', '.join(absent)}")
    return "; ".join([*parts, *_timing(now.counts), *_troubles(now)])


def summary(end: StatusSnapshot) -> str:
    """The last line of a run."""
    counts = end.counts
    parts = [f"Stopped after {counts['samples']} samples, {counts['clipped']} clipped"]
    nothing = (
        "no loss seen, by an estimate" if TROUBLES.keys() & counts["estimated"] else "nothing lost"
    )
    return "; ".join([*parts, *_timing(counts), *(_troubles(end, "in all") or [nothing])])


def _timing(counts: dict[str, Any]) -> list[str]:
    if counts["latency_s"] is None:
        return []
    drift = f", drift {counts['drift_ppm']:+.1f} ppm" if counts["drift_ppm"] else ""
    return [f"latency {1e3 * counts['latency_s']:.2f} ms{_note(counts, 'latency_s')}{drift}"]


def _troubles(now: StatusSnapshot, of_a_link: str = "so far") -> list[str]:
    parts = []
    for name, counts in now.nodes.items():
        troubles = [
            f"{counts[key]} {one if counts[key] == 1 else more}{_note(counts, key)}"
            for key, (one, more) in TROUBLES.items()
            if counts.get(key)
        ]
        if troubles:
            parts.append(f"{name or of_a_link}: {', '.join(troubles)}")
    return parts


def _note(counts: dict[str, Any], key: str) -> str:
    return " (estimated)" if key in counts["estimated"] else ""


def _progress(before: StatusSnapshot, now: StatusSnapshot) -> str:
    counts, seconds = now.counts, now.time - before.time
    if not (samples := counts["samples"] - before.counts["samples"]):
        is_dropping = any(
            node["input_dropped"] > before.nodes[name]["input_dropped"]
            for name, node in now.nodes.items()
        )
        state = "dropping all that comes" if is_dropping else "idle"
        return f"{state}: waiting for {counts['waiting_for']}"
    if "bursts" in counts:  # the silence between them costs nothing, so there is no headroom
        bursts = counts["bursts"] - before.counts["bursts"]
        return f"{bursts / seconds:.1f} bursts a second, at {counts['time_s']:.6f} s in the room"
    headroom = samples / (now.busy - before.busy) / counts["samp_rate"]
    clipped = f", {counts['clipped']} clipped so far" if counts["clipped"] else ""
    return f"{samples / seconds / 1e6:.3f} MS/s, headroom {headroom:.1f} times real time{clipped}"
