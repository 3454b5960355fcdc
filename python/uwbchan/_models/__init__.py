"""Models draw rays. `resolve` turns whatever a user names as a model into one."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .._kinds import show
from .base import Model, Request
from .catalogue import built_in, titles
from .custom import Custom
from .model_file import read_model

__all__ = ["Model", "Request", "built_in", "resolve", "titles"]

MODEL_ENDINGS = (".yaml", ".yml")


def resolve(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str) and (model in titles() or not _looks_like_a_path(model)):
        return built_in(model)
    if isinstance(model, (str, os.PathLike)) and Path(model).suffix.lower() in MODEL_ENDINGS:
        return read_model(Path(model).expanduser())
    if isinstance(model, (str, os.PathLike)) or hasattr(model, "radio_first_paths"):
        return _replay(model)
    if callable(getattr(model, "draw", None)):
        name = type(model).__name__
        return Custom(name, name, model)
    raise ValueError(
        f"model is {show(model)}: give a name such as 'lab-us', a file, or an object with "
        "max_delay and draw(rng)"
    )


def _replay(source: Any) -> Model:
    # Imported late: the readers load SciPy, and build on the settings, which build on this.
    from .._analysis.measured import as_measurement
    from .._measured.measurement import log_skipped
    from .replay import Replay

    try:
        measurement = as_measurement(source)
    except ValueError as error:
        if " --" not in str(error):
            raise
        raise ValueError(
            f"{error} (to `uwbchan analyze FILE --save NEW.npz`, and use that as the model)"
        ) from None
    log_skipped(measurement)
    return Replay.of(measurement)


def _looks_like_a_path(text: str) -> bool:
    return os.sep in text or Path(text).suffix[1:2].isalpha()
