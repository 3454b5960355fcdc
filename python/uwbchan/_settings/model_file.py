"""Model files: a built-in model with some parameters changed, or a delay line, as YAML."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path

from .._base.kinds import Choice, Text
from .._files.documents import about, check_layout, read_yaml
from .._models.base import Model
from .._models.catalogue import built_in, read_parameters, titles
from .._user_models.delay_line import DelayLine

VERSION = 1
DELAY_LINE = "tdl"


def read_model(path: Path) -> Model:
    document = read_yaml(path)
    with about(path):
        check_layout(document, VERSION, required=["base"], optional=["title", "parameters"])
        base = Choice({DELAY_LINE: "", **titles()}).read(
            "model", Text().read("base", document["base"])
        )
        changes = document.get("parameters") or {}
        if not isinstance(changes, dict):
            raise ValueError("parameters must be indented lines of `name: value`")
        title = Text().read("title", document.get("title", path.stem))
        if base != DELAY_LINE:
            model = built_in(base)
            return replace(
                model, name=str(path), title=title, **read_parameters(type(model), changes)
            )
        values = read_parameters(DelayLine, changes)
        if not values.keys() >= {"delays_ns", "powers_db"}:
            raise ValueError(
                "tdl needs the parameters delays_ns and powers_db: give a list for each"
            )
        return DelayLine(**values, name=str(path), title=title)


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
