"""Scenario files: timed changes of settings, which make a test repeatable to the sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.kinds import Flag, Number, exact, unknown
from .._fading.responses import Responses
from .._files.documents import about, check_layout, read_yaml
from .._models.catalogue import titles
from .._stream.plan import RAMPED
from .settings import SPECS, Settings, read_values, specs

VERSION = 1
MAX_EVENTS = 50_000
_SECONDS = Number(0, 1e7, "s")


@dataclass(frozen=True)
class Event:
    sample: int
    changes: dict[str, Any]
    ramp_samples: int
    redraw: bool


def read_scenario(settings: Settings) -> list[Event]:
    """The events of the settings' scenario in order, each tried out so that none fails later."""
    path = Path(settings.scenario).expanduser()
    document = read_yaml(path)
    with about(path):
        check_layout(document, VERSION, required=["events"])
        entries = document["events"] or []
        if not isinstance(entries, list) or not all(isinstance(item, dict) for item in entries):
            raise ValueError(
                "events must be a list, with entries like `- {time_s: 1, gain_db: -6}`"
            )
        if len(entries) > MAX_EVENTS:
            raise ValueError(f"{len(entries)} events, and the limit is {MAX_EVENTS}: use ramps")
        numbered = []
        for number, entry in enumerate(entries, 1):
            with about(f"event {number}"):
                numbered.append((number, _read_event(dict(entry), path.parent, settings.samp_rate)))
        numbered.sort(key=lambda item: item[1].sample)
        recipe = settings.recipe
        for number, event in numbered:
            with about(f"event {number}"):
                settings = _rehearse(event, settings)
                if settings.recipe != recipe:
                    Responses(recipe := settings.recipe)
    return [event for _, event in numbered]


def _read_event(entry: dict[str, Any], folder: Path, samp_rate: float) -> Event:
    allowed = specs("mimo", live=True)
    for key in entry:
        if key not in (known := ("time_s", "ramp_s", "redraw", *SPECS)):
            raise unknown("key", key, known)
    if "time_s" not in entry:
        raise ValueError("time_s is missing: say in seconds when it happens")
    start = exact(_SECONDS.read("time_s", entry.pop("time_s")))
    end = start + exact(_SECONDS.read("ramp_s", entry.pop("ramp_s", 0)))
    redraw = Flag().read("redraw", entry.pop("redraw", False))
    if "samp_rate" in entry:
        raise ValueError("samp_rate cannot change in a scenario, whose times depend on it")
    model = entry.get("model")
    if isinstance(model, str) and model not in titles() and (folder / model).is_file():
        entry["model"] = folder / model
    changes = read_values(entry, allowed)
    if changes.get("seed") == -1:
        raise ValueError("seed is -1, which would not repeat: give one from 0 up")
    if end > start and not changes.keys() & set(RAMPED):
        raise ValueError(f"ramp_s has nothing to ramp: only {', '.join(RAMPED)} can")
    first, last = (math.ceil(seconds * exact(samp_rate)) for seconds in (start, end))
    return Event(first, changes, last - first, redraw)


def _rehearse(event: Event, before: Settings) -> Settings:
    for name in RAMPED:
        ramps = event.ramp_samples and name in event.changes
        if ramps and None in (event.changes[name], getattr(before, name)):
            raise ValueError(f"{name} cannot ramp from or to none: set it in an earlier event")
    return before.changed(event.changes)
