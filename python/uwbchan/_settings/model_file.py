"""Model files: a built-in model with some parameters changed, or a delay line, as YAML."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.kinds import Choice, Text
from .._files.documents import about, check_layout, read_yaml
from .._models.base import Model
from .._models.catalogue import built_in, read_parameters, titles
from .._user_models.delay_line import DelayLine
from .._user_models.path_rows import PathRows

VERSION = 1
DELAY_LINE, _PATHS = "tdl", "paths"
_PATH_KEYS = ("times", "counts", "delays", "gains_i", "gains_q", "dopplers")


def read_model(path: Path) -> Model:
    document = read_yaml(path)
    with about(path):
        return _model_of({"title": path.stem, **document}, str(path))


def read_inline(given: Mapping[str, Any]) -> Model:
    """A model that is written out where it is used, as in a request or a record."""
    with about("the model"):
        if given.get("base") == _PATHS:
            return _paths_of(given)
        name = "DelayLine" if given.get("base") == DELAY_LINE else f"changed {given.get('base')}"
        return _model_of({"version": VERSION, "title": name, **given}, name)


def inline(model: Model) -> Any:
    """What `resolve` makes this model of, without a file. Raises ValueError if nothing does."""
    if model.name in titles():
        return model.name
    if model.is_traced:
        times, counts, delays, gains, dopplers = model.rows  # type: ignore[attr-defined]
        arrays = (times, counts, delays, gains.real, gains.imag, dopplers)
        lists = {k: v.tolist() for k, v in zip(_PATH_KEYS, arrays, strict=True) if v is not None}
        return {"base": _PATHS, "center_freq": model.on_carrier(None)[1], **lists}
    bases = [name for name in titles() if type(built_in(name)) is type(model)]
    if not (bases or isinstance(model, DelayLine)):
        raise ValueError(f"{model.name} cannot be written out: save it, and start with that file")
    parameters = json.loads(json.dumps(model.parameters()))
    return {"base": next(iter(bases), DELAY_LINE), "parameters": parameters}


def _paths_of(given: Mapping[str, Any]) -> Model:
    from .._user_models.paths import Paths  # late, as few have need of them

    required = ["base", "center_freq", *_PATH_KEYS[:-1]]
    check_layout({"version": VERSION, **given}, VERSION, required, optional=_PATH_KEYS[-1:])
    times, counts, delays, real, imaginary, dopplers = (
        np.array(given[key], float) if key in given else None for key in _PATH_KEYS
    )
    assert counts is not None
    assert imaginary is not None
    rows = PathRows.of_packed(times, counts.astype(int), delays, real + 1j * imaginary, dopplers)
    return Paths.of("Paths", rows, float(given["center_freq"]))


def _model_of(document: dict[str, Any], name: str) -> Model:
    check_layout(document, VERSION, required=["base"], optional=["title", "parameters"])
    bases = Choice({DELAY_LINE: "", **titles()})
    base = bases.read("model", Text().read("base", document["base"]))
    changes = document.get("parameters") or {}
    if not isinstance(changes, dict):
        raise ValueError("parameters must be indented lines of `name: value`")
    title = Text().read("title", document["title"])
    if base != DELAY_LINE:
        model = built_in(base)
        return replace(model, name=name, title=title, **read_parameters(type(model), changes))
    values = read_parameters(DelayLine, changes)
    if not values.keys() >= {"delays_ns", "powers_db"}:
        raise ValueError("tdl needs the parameters delays_ns and powers_db: give a list for each")
    return DelayLine(**values, name=name, title=title)


def model_text(model: Model, base: str, remarks: Mapping[str, str] | None = None) -> str:
    """The file that gives `model`, with each parameter's meaning, or its remark, as a comment."""
    lines = [
        "# A gr-uwbchan model. Parameters that are left out come from the base model.",
        f"version: {VERSION}",
        f"base: {base}",
        f"title: {json.dumps(model.title, ensure_ascii=False)}",
        "parameters:",
    ]
    for item in fields(model):
        if item.metadata:
            value = getattr(model, item.name)
            text = f"{value:.6g}" if isinstance(value, float) else json.dumps(value)
            remark = (remarks or {}).get(item.name, item.metadata["meaning"])
            lines.append(f"  {f'{item.name}: {text}':<40}# {remark}")
    return "\n".join(lines) + "\n"
