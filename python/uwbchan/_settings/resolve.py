"""Turns whatever a user names as a model into one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._base.kinds import show
from .._base.log import log
from .._measuring.measurement import Measurement, reading_of
from .._models.base import Model
from .._models.catalogue import built_in, titles
from .._models.custom import Custom, UserModel
from .model_file import DELAY_LINE, read_inline, read_model

MODEL_ENDINGS = (".yaml", ".yml")

ModelLike = str | os.PathLike[str] | Model | Measurement | UserModel


def resolve(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return read_inline(model)
    if isinstance(model, str) and model == DELAY_LINE:
        raise ValueError("tdl needs its taps: give a model file with `base: tdl`, or a DelayLine")
    if isinstance(model, str) and (model in titles() or not _looks_like_a_path(model)):
        return built_in(model)
    if isinstance(model, (str, os.PathLike)) and Path(model).suffix.lower() in MODEL_ENDINGS:
        return read_model(Path(model).expanduser())
    if isinstance(model, (str, os.PathLike)):
        from .._user_models.path_files import read_paths  # late, as the readers load much of SciPy

        return read_paths(Path(model).expanduser()) or _replay(model)
    if isinstance(model, Measurement):
        return _replay(model)
    if callable(getattr(model, "draw", None)):
        name = type(model).__name__
        return Custom(name, name, model)
    raise ValueError(
        f"model is {show(model)}: give a name such as 'lab-us', a file, or an object with "
        "max_delay and draw(rng)"
    )


def _replay(source: Any) -> Model:
    # Imported late, because the analysis loads much of SciPy.
    from .._measuring.replay import Replay
    from .._measuring.report import as_measurement

    try:
        measurement = as_measurement(source)
    except ValueError as error:
        if " --" not in str(error):
            raise
        raise ValueError(
            f"{error} (to `uwbchan analyze FILE --save NEW.npz`, and use that as the model)"
        ) from None
    log.warning("%s", reading_of(measurement))
    return Replay.of(measurement)


def _looks_like_a_path(text: str) -> bool:
    return os.sep in text or Path(text).suffix[1:2].isalpha()
