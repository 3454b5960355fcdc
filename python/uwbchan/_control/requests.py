"""The bridge's end of the control port: checks a request, and has it carried out."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Mapping
from os.path import abspath
from typing import Any, Protocol

import numpy as np

from .._base.kinds import Choice, show, unknown
from .._base.rays import Array, Rays, first_directions
from .._files.documents import check_version
from .._models.base import Model
from .._models.catalogue import titles
from .._settings.interferer import BUILT_IN, NONE, Recorded
from .._settings.scenario import entries_of
from . import VERSION

MAX_BYTES = 2**22
TARGETS = ("between", "node", "person")
_INTERFERERS = (*BUILT_IN, *NONE)
_FIELDS = {
    "get": TARGETS,
    "set": (*TARGETS, "settings", "time_s", "ramp_s", "redraw"),
    "load": ("events",),
    "counters": (),
    "response": ("between",),
    "overview": ("sender", "receiver"),
}


class Controllable(Protocol):
    """What a bridge must offer to the control port."""

    told: deque[dict[str, Any]] | None  # changes for a record to take, if one is kept

    def files(self) -> Mapping[str, Any]:
        """The models and the recordings that the bridge was started with, by their files' names."""

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        """The settings of whom the keys of `TARGETS` name."""

    def tell(self, entry: dict[str, Any]) -> int:
        """Take an event as a file has it, by default for now. Gives its sample."""

    def load(self, entries: list[dict[str, Any]]) -> int:
        """Take all of a scenario's events or none, with their times from now. Gives that sample."""

    def follow_gains(self) -> None:
        """Gives the radios the gains that the settings now have."""

    def refresh(self) -> None:
        """Has its counters take in the present moment."""

    def counters(self) -> dict[str, Any]: ...

    def response(self, between: Any) -> tuple[Array, Rays, int]:
        """The taps, the rays and the delay."""

    def overview(self, sender: Any, receiver: Any) -> dict[str, Any]:
        """For a monitor."""


def answer(message: bytes, size: int, steered: Controllable) -> bytes:
    """`size` is the request's whole size. `message` need hold no more than `MAX_BYTES` of it."""
    try:
        reply = {"ok": True, **_carry_out(_read(message, size), steered)}
    except Exception as error:  # whatever was sent, the bridge runs on
        reply = {"ok": False, "error": " ".join(str(error).split())[:1000] or type(error).__name__}
    return json.dumps({"version": VERSION, **reply}).encode()


def _read(message: bytes, size: int) -> dict[str, Any]:
    if size > MAX_BYTES:
        raise ValueError(f"the request has {size} bytes, and the limit is {MAX_BYTES}")
    try:
        request = json.loads(message)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the request is not JSON ({error})") from None
    if not isinstance(request, dict) or "version" not in request:
        raise ValueError(f'send an object such as {{"version": {VERSION}, "command": "counters"}}')
    check_version(request.pop("version"), VERSION)
    fields = _FIELDS[Choice(dict.fromkeys(_FIELDS, "")).check("command", request.get("command"))]
    for key in request.keys() - {"command", *fields}:
        raise unknown("field", key, ("command", *fields))
    return request


def _carry_out(request: dict[str, Any], steered: Controllable) -> dict[str, Any]:
    command = request.pop("command")
    if command == "get":
        return {"settings": steered.read(request)}
    if command == "counters":
        steered.refresh()
        return {"counters": steered.counters()}
    if command == "overview":
        return {"overview": steered.overview(request.get("sender"), request.get("receiver"))}
    if command == "response":
        taps, rays, delay = steered.response(request.get("between"))
        pairs = np.stack([taps.real, taps.imag], axis=-1).tolist()
        facts = {
            "first_path_delay": max(float(rays.delays[0]), 0),
            "shadowing_db": rays.shadowing_db,
            **first_directions(rays),
        }
        return {"response": {"taps": pairs, "delay": delay, **facts}}
    if command == "load":
        sample = steered.load([_without_files(each, steered) for each in entries_of(request)])
    elif isinstance(settings := request.pop("settings", {}), dict):
        sample = steered.tell(_without_files({**settings, **request}, steered))
    else:
        raise ValueError(f"settings is {show(settings)}: give an object of names and values")
    steered.follow_gains()
    return {"sample": sample}


def _without_files(entry: dict[str, Any], steered: Controllable) -> dict[str, Any]:
    """With what the bridge holds in place of a file's name, so that no request opens a file."""
    for key, built_in, kind in (("model", titles(), Model), ("interferer", _INTERFERERS, Recorded)):
        if isinstance(name := entry.get(key), str) and name not in built_in:
            held = {abspath(k): v for k, v in steered.files().items() if isinstance(v, kind)}
            if abspath(name) not in held:
                raise ValueError(
                    f"{key} is {show(name)}: give a built-in one, or one that the bridge began with"
                )
            entry[key] = held[abspath(name)]
    return entry
