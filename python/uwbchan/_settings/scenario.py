"""Scenario files: timed changes of settings, which make a test repeatable to the sample."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.kinds import Flag, Number, exact, unknown
from .._fading.responses import Responses
from .._files.documents import MAX_SCRIPT_BYTES, about, check_layout, read_yaml
from .._models.base import Model
from .._models.catalogue import titles
from .idle import Step, refuse_idle
from .interferer import BUILT_IN, NONE, Recorded
from .model_file import inline
from .settings import Settings
from .specs import SPECS, read_values, specs

VERSION = 1
MAX_EVENTS = 1_000_000  # which is 2.8 hours of a tracker at 100 Hz
SECONDS = Number(0, 1e7, "s")
NEVER = 2**63  # the sample of what never happens
RAMPED = (
    "gain_db",
    "attenuation_db",
    "noise_voltage",
    "snr_db",
    "rx_level_dbm",
    "ci_db",
    "distance",
    "first_path_db",
    "body_angle_deg",
    "body_gap",
)
_SIZE_THE_TAPS = {"model", "center_freq", "samp_rate", "body_angle_deg", "distance"}
# A bridge's record begins with every setting. That event states them, and asks for none.
_IN_A_RECORD = {"model", "seed", "dynamics", "update_rate", "speed", "cluster_fading", "replay"}


@dataclass(frozen=True)
class Event:
    """A change of settings from `sample` on, which a ramp spreads over `ramp_samples`."""

    sample: int
    changes: dict[str, Any]
    ramp_samples: int
    redraw: bool
    label: str | None = None  # for errors


def read_scenario(settings: Settings) -> list[Event]:
    """The events of any scenario in order, each tried out so that none fails later."""
    if not settings.scenario:
        return []
    path = Path(settings.scenario).expanduser()
    document = read_yaml(path, MAX_SCRIPT_BYTES)
    with about(path):
        check_layout(document, VERSION, required=["events"])
        events = []
        for number, entry in enumerate(entries_of(document), 1):
            with about(label := f"event {number}"):
                events.append(read_event(entry, path.parent, settings.samp_rate, label))
        events.sort(key=lambda event: event.sample)
        rehearse(events, settings)
    return events


def entries_of(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    entries = document.get("events") or []
    if not isinstance(entries, list) or not all(isinstance(item, dict) for item in entries):
        raise ValueError("events must be a list, with entries like `- {time_s: 1, gain_db: -6}`")
    if len(entries) > MAX_EVENTS:
        raise ValueError(f"{len(entries)} events, and the limit is {MAX_EVENTS}: use ramps")
    return entries


def with_files_beside(entry: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A model or a recording is looked for in the folder of the file that names it, first."""
    found = dict(entry)
    for key, built_in in (("model", titles()), ("interferer", BUILT_IN)):
        name = entry.get(key)
        if type(name) is str and name not in (*built_in, *NONE) and (folder / name).is_file():
            found[key] = folder / name
    return found


def read_event(
    given: Mapping[str, Any], folder: Path, samp_rate: float, label: str, moves: bool = False
) -> Event:
    """`moves` is whether a move goes with the event, which a ramp may then be for."""
    entry = with_files_beside(given, folder)
    for key in entry:
        if key not in (known := ("time_s", "ramp_s", "redraw", *SPECS)):
            raise unknown("key", key, known)
    if "time_s" not in entry:
        raise ValueError("time_s is missing: say in seconds when it happens")
    start = exact(SECONDS.read("time_s", entry.pop("time_s")))
    end = start + exact(SECONDS.read("ramp_s", entry.pop("ramp_s", 0)))
    redraw = Flag().read("redraw", entry.pop("redraw", False))
    if "samp_rate" in entry:
        raise ValueError("samp_rate cannot change in a scenario, whose times depend on it")
    changes = read_values(entry, specs("mimo", "radio", live=True))
    if end > start and not (moves or changes.keys() & set(RAMPED)):
        raise ValueError(f"ramp_s has nothing to ramp: only {', '.join(RAMPED)} can")
    first, last = (math.ceil(seconds * exact(samp_rate)) for seconds in (start, end))
    return Event(first, changes, last - first, redraw, label)


def rehearse(events: Iterable[Event], settings: Settings) -> Settings:
    """Gives the settings after them all. Raises ValueError if one of them fails."""
    for event in events:
        with about(event.label):
            for name in event.changes.keys() & RAMPED if event.ramp_samples else ():
                if None in (event.changes[name], getattr(settings, name)):
                    raise ValueError(
                        f"{name} cannot ramp from or to none: set it in an earlier event"
                    )
            before, settings = settings, settings.changed(event.changes)
            if event.changes.keys() & _SIZE_THE_TAPS and settings.fading != before.fading:
                Responses(settings.fading)  # whose taps must fit the stream
    return settings


def check_all_act(settings: Settings, events: Iterable[Event] = ()) -> None:
    """Raises ValueError if a value of the settings or of their scenario never acts."""

    def steps(now: Settings) -> Iterator[Step]:
        yield None, now.idle, now.idle.get
        for event in events:
            now, is_a_record = now.changed(event.changes), event.changes.keys() >= _IN_A_RECORD
            label = f"{settings.scenario}: {event.label}"
            yield label, () if is_a_record else event.changes, now.idle.get

    refuse_idle(steps(settings))


def check_to_come(event: Event, now: int, samp_rate: float) -> None:
    if event.sample < now:
        raise ValueError(f"time_s has passed, as it is {now / samp_rate:.9g} s: give a later one")


def time_of(sample: int, samp_rate: float, since: float = 0.0) -> float:
    """Seconds after `since` that a scenario takes for just this sample."""
    for early in (0, 0.5):
        seconds = float(f"{(sample - early) / samp_rate - since:.15g}")
        if math.ceil((exact(since) + exact(seconds)) * exact(samp_rate)) == sample:
            break
    return max(seconds, 0.0)


def entry_of(event: Event, samp_rate: float) -> dict[str, Any]:
    """What `read_event` makes this event of."""
    entry = {"time_s": time_of(event.sample, samp_rate), **plain_values(event.changes)}
    if event.ramp_samples:
        entry["ramp_s"] = time_of(event.sample + event.ramp_samples, samp_rate, entry["time_s"])
    return {**entry, "redraw": True} if event.redraw else entry


def from_now(entries: Iterable[Mapping[str, Any]], now: int, samp_rate: float) -> list[Any]:
    """A scenario's events in order, each with its number, and with its time from a sample on."""
    moved = []
    for number, entry in enumerate(entries, 1):
        with about(f"event {number}"):
            later = math.ceil(exact(SECONDS.read("time_s", entry.get("time_s"))) * exact(samp_rate))
        moved.append((number, {**entry, "time_s": time_of(now + later, samp_rate)}))
    return sorted(moved, key=lambda numbered: numbered[1]["time_s"])


def files_in(settings: Iterable[Mapping[str, Any]]) -> dict[str, Model | Recorded]:
    """The models and recordings that any of these sets of values has from a file, by its name."""
    found: dict[str, Model | Recorded] = {}
    for values in settings:
        if "model" in values and _is_from_a_file(model := values["model"]):
            found[model.name] = model
        if isinstance(recorded := values.get("interferer"), Recorded):
            found.update(dict.fromkeys(map(str, recorded.files), recorded))
    return found


def _is_from_a_file(model: Model) -> bool:
    return model.name not in titles() and Path(model.name).is_file()


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """With a model as its name, as its file's whole path, or written out if it has neither."""
    plain = {k: str(v) if isinstance(v, Recorded) else v for k, v in values.items()}
    if isinstance(model := values.get("model"), Model):
        name = str(Path(model.name).resolve()) if _is_from_a_file(model) else None
        plain["model"] = name or inline(model)
    return plain
