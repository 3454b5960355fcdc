"""Turns counters into the monitor's row of readings, and says which of them are wrong."""

from __future__ import annotations

import math
from enum import Enum
from typing import Any, NamedTuple

from .._control.counters import TROUBLES, nodes_in

TITLES = ("Input", "Output", "Clipped", "Lost", "Latency")
_RECENT_SECONDS = 2.0
_SILENCE_DBFS = -200
_NEAR_FULL_SCALE_DBFS = -6  # a modem's peaks are then beyond it
_LATE = ("output_dropped", "output_zeros", "underflows")


class Mark(Enum):
    """How a reading stands. `WAS_WRONG` is also for a reading that may be wrong."""

    GOOD = 0
    WAS_WRONG = 1
    WRONG = 2


class Indicator(NamedTuple):
    """One reading, in words that say the same as its mark."""

    text: str
    mark: Mark = Mark.GOOD


class Health:
    """Remembers when each count of one run last rose."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._rose_at: dict[str, float] = {}
        self._now = self._first_seen = math.nan

    def indicators(self, overview: dict[str, Any], now: float) -> dict[str, Indicator]:
        """By their `TITLES`, for the counters that the source has. `now` is in seconds."""
        counters, nodes = overview["counters"], nodes_in(overview["counters"])
        counts = {key: sum(node.get(key, 0) for node in nodes.values()) for key in TROUBLES}
        self._note({**counts, "clipped": counters["clipped"], "samples": counters["samples"]}, now)
        sender, receiver = (
            {**counters, **nodes.get(name, {})} for name in overview.get("between", ("", ""))
        )
        found = {
            "Input": _input_level(sender["input_dbfs"], overview),
            "Output": Indicator(
                _level(receiver["output_dbfs"], overview.get("output_full_scale_dbm"))
            ),
            "Clipped": self._count_of(["clipped"], f"{counters['clipped']} samples"),
        }
        if self._is_rising("clipped"):
            found["Output"] = Indicator(f"{found['Output'].text}, clipping", Mark.WRONG)
        if any(key in node for key in TROUBLES for node in nodes.values()):
            words = (f"{n} {TROUBLES[key][n != 1]}" for key, n in counts.items() if n)
            found["Lost"] = self._count_of(list(TROUBLES), ", ".join(words))
        if counters.get("latency_s") is not None:
            found["Latency"] = self._latency(counters)
        return found

    @property
    def is_idle(self) -> bool:
        return self._now - self._rose_at.get("samples", self._first_seen) > _RECENT_SECONDS

    def _note(self, counts: dict[str, int], now: float) -> None:
        if not self._counts:
            self._first_seen = now
        for key, count in counts.items():
            if count > self._counts.get(key, count):
                self._rose_at[key] = now
        self._counts, self._now = counts, now

    def _is_rising(self, key: str) -> bool:
        return self._now - self._rose_at.get(key, -math.inf) <= _RECENT_SECONDS

    def _count_of(self, keys: list[str], text: str) -> Indicator:
        if any(map(self._is_rising, keys)):
            return Indicator(f"{text}, rising", Mark.WRONG)
        if any(self._counts[key] for key in keys):
            return Indicator(f"{text}, earlier", Mark.WAS_WRONG)
        return Indicator("none")

    def _latency(self, counters: dict[str, Any]) -> Indicator:
        text = f"{1e3 * counters['latency_s']:.2f} ms"
        text += " (estimated)" * ("latency_s" in counters["estimated"])
        if any(map(self._is_rising, _LATE)):
            return Indicator(f"{text}, not held", Mark.WRONG)
        return Indicator(text)


def _input_level(dbfs: float | None, overview: dict[str, Any]) -> Indicator:
    text = _level(dbfs, overview.get("input_full_scale_dbm"))
    if overview.get("has_input_radio") and dbfs is not None and dbfs > _NEAR_FULL_SCALE_DBFS:
        return Indicator(f"{text}, near full scale", Mark.WAS_WRONG)
    return Indicator(text)


def _level(dbfs: float | None, full_scale_dbm: float | None) -> str:
    if dbfs is None:
        return "no level"
    if dbfs <= _SILENCE_DBFS:
        return "silent"
    text = f"{round(dbfs, 1) + 0:.1f} dBFS"
    if full_scale_dbm is None:
        return text
    return f"{round(dbfs + full_scale_dbm, 1) + 0:.1f} dBm, {text}"
