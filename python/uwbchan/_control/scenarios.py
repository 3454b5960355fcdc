"""A scenario as a request holds it."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from .._files.documents import MAX_SCRIPT_BYTES, about, check_layout, read_yaml
from .._settings.resolve import MODEL_ENDINGS
from .._settings.scenario import VERSION, entries_of, with_files_beside


def events_of(scenario: str | PathLike[str] | Mapping[str, Any]) -> list[dict[str, Any]]:
    """With each model file read here, since the bridge reads none."""
    if isinstance(scenario, Mapping):
        path, document = None, {"version": VERSION, **scenario}
    else:
        document = read_yaml(path := Path(scenario).expanduser(), MAX_SCRIPT_BYTES)
    with about(path):
        check_layout(document, VERSION, required=["events"])
        events = [
            with_files_beside(e, path.parent if path else Path()) for e in entries_of(document)
        ]
    for event in events:
        for key in event.keys() & {"model", "interferer"}:
            if isinstance(file := event[key], Path):
                event[key] = read_yaml(file) if file.suffix in MODEL_ENDINGS else file.resolve()
    return events
