"""Turns an overview into the monitor's readings, and says which of them are wrong."""

from __future__ import annotations

import math
from enum import Enum
from typing import Any, NamedTuple

from .._control.counters import TROUBLES, nodes_in

ROWS = (
    ("Input", "Gain", "Output", "SNR", "C/I"),
    ("Doppler", "Delay spread", "Clipped", "Lost", "Latency"),
)
_RECENT_SECONDS = 2.0
_SILENCE_DBFS = -200
_NEAR_FULL_SCALE_DBFS = -6  # a modem's peaks are then beyond it
_LATE = ("output_dropped", "output_zeros", "underflows")


class Mark(Enum):
    """A `PLAIN` reading is only a figure. `WAS_WRONG` is also for one that may be wrong."""

    PLAIN = 0
    GOOD = 1
    WAS_WRONG = 2
    WRONG = 3


class Indicator(NamedTuple):
    """One reading, in words that say the same as its mark."""

    text: str
    mark: Mark = Mark.PLAIN


class Health:
    """Remembers when each count of one run last rose."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._rose_at: dict[str, float] = {}
        self._now = self._first_seen = math.nan

    def indicators(self, overview: dict[str, Any], now: float) -> dict[str, Indicator]:
        """By their titles in `ROWS`, for those that the source has. `now` is in seconds."""
        counters, nodes = overview["counters"], nodes_in(overview["counters"])
        counts = {key: sum(node.get(key, 0) for node in nodes.values()) for key in TROUBLES}
        self._note({**counts, "clipped": counters["clipped"], "samples": counters["samples"]}, now)
        found = {**_signal(overview, self.is_idle), **_channel(overview)}
        found["Clipped"] = self._count_of(["clipped"], f"{counters['clipped']} samples")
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
        return Indicator("none", Mark.GOOD)

    def _latency(self, counters: dict[str, Any]) -> Indicator:
        text = f"{1e3 * counters['latency_s']:.2f} ms"
        text += " (estimated)" * ("latency_s" in counters["estimated"])
        if any(map(self._is_rising, _LATE)):
            return Indicator(f"{text}, not held", Mark.WRONG)
        return Indicator(text, Mark.GOOD)


def _signal(overview: dict[str, Any], is_idle: bool) -> dict[str, Indicator]:
    """All of the same samples. When none come, there is only the gain that they would meet."""
    if is_idle:
        none = Indicator("no samples")
        return {
            "Input": none,
            "Gain": Indicator(_tenths(overview["gain_db"], "dB")),
            "Output": none,
        }
    counters, gain_db = overview["counters"], overview["mean_gain_db"]
    sender, receiver = (
        {**counters, **counters.get("nodes", {}).get(name, {})}
        for name in overview.get("between", ("", ""))
    )
    found = {
        "Input": _level("input", sender, overview),
        "Gain": Indicator(_tenths(gain_db, "dB")),
        "Output": _level("output", receiver, overview),
    }
    known = (overview["signal_dbfs"], sender["input_dbfs"])
    sent = next((dbfs for dbfs in known if dbfs is not None), _SILENCE_DBFS)
    for title, other in (("SNR", overview["noise_dbfs"]), ("C/I", overview["interferer_dbfs"])):
        if other is not None:
            ratio = _tenths(sent + gain_db - other, "dB")
            found[title] = Indicator(ratio if sent > _SILENCE_DBFS else "no signal")
    return found


def _channel(overview: dict[str, Any]) -> dict[str, Indicator]:
    doppler, redraws = overview["doppler_hz"], overview["redraws_hz"]
    words = [f"up to {_tenths(doppler, 'Hz')}"] * (doppler > 0)
    words += [f"redrawn at {redraws:g} Hz"] * (redraws > 0)
    return {
        "Doppler": Indicator(", ".join(words) or "none"),
        "Delay spread": Indicator(_tenths(overview["delay_spread_ns"], "ns")),
    }


def _level(side: str, counters: dict[str, Any], overview: dict[str, Any]) -> Indicator:
    dbfs, full_scale_dbm = counters[f"{side}_dbfs"], overview[f"{side}_full_scale_dbm"]
    if counters[f"{side}_has_nan"]:
        return Indicator("NaN or infinity", Mark.WRONG)
    if dbfs is None or dbfs <= _SILENCE_DBFS:
        return Indicator("no samples" if dbfs is None else "silent")
    text = _tenths(dbfs, "dBFS")
    if full_scale_dbm is not None:
        text = f"{_tenths(dbfs + full_scale_dbm, 'dBm')}, {text}"
    if round(dbfs, 1) > 0:
        return Indicator(f"{text}, over full scale", Mark.WAS_WRONG)
    if side == "input" and overview.get("has_input_radio") and dbfs > _NEAR_FULL_SCALE_DBFS:
        return Indicator(f"{text}, near full scale", Mark.WAS_WRONG)
    return Indicator(text)


def _tenths(value: float, unit: str) -> str:
    return f"{round(value, 1) + 0.0:.1f} {unit}"  # which is never -0.0
