"""The bridge's end of the control port: checks a request, and has it carried out."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from .._base.kinds import Choice, show, unknown
from .._base.rays import Array, Rays, first_directions
from .._files.documents import check_version
from .._models.base import Model
from .._models.catalogue import titles
from . import VERSION

MAX_BYTES = 65_536
TARGETS = ("between", "node", "person")
_FIELDS = {
    "get": TARGETS,
    "set": (*TARGETS, "settings", "time_s", "ramp_s", "redraw"),
    "counters": (),
    "response": ("between",),
    "overview": ("sender", "receiver"),
}


class Controllable(Protocol):
    """What a bridge must offer to the control port."""

    told: deque[dict[str, Any]] | None  # changes for a record to take, if one is kept

    def models(self) -> Mapping[str, Model]:
        """The models that the bridge was started with, by name."""

    def read(self, target: Mapping[str, Any]) -> dict[str, Any]:
        """The settings of whom the keys of `TARGETS` name."""

    def tell(self, entry: dict[str, Any]) -> int:
        """Take an event as a file has it, by default for now. Gives its sample."""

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
        overview = steered.overview(request.get("sender"), request.get("receiver"))
        return {"overview": {**overview, "counters": steered.counters()}}
    if command == "response":
        taps, rays, delay = steered.response(request.get("between"))
        pairs = np.stack([taps.real, taps.imag], axis=-1).tolist()
        facts = {
            "first_path_delay": max(float(rays.delays[0]), 0),
            "shadowing_db": rays.shadowing_db,
            **first_directions(rays),
        }
        return {"response": {"taps": pairs, "delay": delay, **facts}}
    settings = request.pop("settings", {})
    if not isinstance(settings, dict):
        raise ValueError(f"settings is {show(settings)}: give an object of names and values")
    if "model" in settings:  # no request makes the bridge open a file
        models: dict[str, Any] = {**{name: name for name in titles()}, **steered.models()}
        if not isinstance(name := settings["model"], str) or name not in models:
            raise ValueError(
                f"model is {show(name)}: give a built-in one, or one that the bridge began with"
            )
        settings["model"] = models[name]
    return {"sample": steered.tell({**settings, **request})}
