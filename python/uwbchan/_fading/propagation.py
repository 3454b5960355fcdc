"""Path loss, and the shadowing that comes with it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT
from .._models.base import PathLoss
from .recipe import Recipe

MIN_PATH_LOSS_DISTANCE = 0.1


def _law(recipe: Recipe) -> PathLoss:
    wavelength = SPEED_OF_LIGHT / (recipe.center_freq or DEFAULT_CARRIER)
    free_space_db = 20 * math.log10(4 * math.pi / wavelength)
    return recipe.model.path_loss or PathLoss(free_space_db, recipe.path_loss_exponent, 0.0)


def path_gain(recipe: Recipe, distance: Any) -> Any:
    """The amplitude that is left after `distance` metres, which may be an array."""
    if not recipe.path_loss:
        return 1.0
    law = _law(recipe)
    metres = np.maximum(distance, MIN_PATH_LOSS_DISTANCE)
    return 10 ** (-law.at_1m_db / 20) * metres ** (-law.exponent / 2)


def shadowing_std_db(recipe: Recipe) -> float:
    if not recipe.shadowing:
        return 0.0
    with_loss = _law(recipe).shadowing_std_db if recipe.path_loss else 0.0
    return math.hypot(recipe.model.shadowing_spread_db, with_loss)
