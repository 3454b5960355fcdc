"""Runs a link over models, SNRs, distances and seeds."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import pickle
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.kinds import Whole, show
from .._base.log import muted
from .._channel.classes import Channel
from .._models.base import Model
from .._settings.interferer import Recorded
from .._settings.resolve import ModelLike, resolve
from .._settings.scenario import read_scenario
from .._settings.settings import Settings
from .._settings.signatures import takes_settings
from .._settings.specs import SPECS, specs
from .journal import Row, journal
from .parallel import check_jobs, run_tasks

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._settings import keywords

MAX_RUNS = 2_000_000
_FOLLOW_A_MODEL = ("center_freq", "coherence_time", "replay", "path_loss")

Link = Callable[[Channel, np.random.Generator], Mapping[str, Any]]


class _SweptChannel(Channel):
    """A setting need not act on each of a sweep's models."""

    _may_be_idle = True


class _SweepPoint(NamedTuple):
    """One run. Its `distance` is None unless the sweep varies the distance."""

    model: Model
    snr_db: float | None
    distance: float | None
    seed: int

    @property
    def key(self) -> tuple[Any, ...]:
        return self.model.name, self.snr_db, self.distance, self.seed

    def channel(self, settings: Mapping[str, Any]) -> Channel:
        varied = {} if self.distance is None else {"distance": self.distance}
        given = {**settings, **varied, "seed": self.seed}
        return _SweptChannel(self.model, snr_db=self.snr_db, **given)


def _run(link: Link, settings: dict[str, Any], point: _SweepPoint) -> Row:
    with muted():
        channel = point.channel(settings)
    figures = link(channel, np.random.default_rng(point.seed))
    if not isinstance(figures, Mapping) or not all(map(np.isscalar, figures.values())):
        raise ValueError(f"the link returned {show(figures)}: return a dict of numbers or text")
    plain = {str(name): np.asarray(value).item() for name, value in figures.items()}
    varied = {} if point.distance is None else {"distance": point.distance}
    return {
        **plain,
        "model": point.model.name,
        "snr_db": point.snr_db,
        **varied,
        "seed": point.seed,
    }


def _points(
    models: Iterable[ModelLike], snrs_db: Any, distances: Any, seeds: int | Iterable[int]
) -> list[_SweepPoint]:
    resolved = list(map(resolve, [models] if isinstance(models, str) else models))
    if len({model.name for model in resolved}) < len(resolved):
        raise ValueError("two models have the same name: give each once, or its own class")
    snrs, metres = (
        list(dict.fromkeys(SPECS[name].kind.check(name, value) for value in values))
        for name, values in (("snr_db", snrs_db), ("distance", distances))
    )
    if not isinstance(seeds, Iterable):
        seeds = range(Whole(1, MAX_RUNS).check("seeds", seeds))
    numbers = [Whole(0).check("seed", seed) for seed in itertools.islice(seeds, MAX_RUNS + 1)]
    if not 0 < (runs := len(resolved) * len(snrs) * len(metres) * len(numbers)) <= MAX_RUNS:
        raise ValueError(f"the models, SNRs and seeds make {runs} runs: give 1 to {MAX_RUNS}")
    values = itertools.product(resolved, snrs, metres, dict.fromkeys(numbers))
    return list(itertools.starmap(_SweepPoint, values))


def _try_settings(
    points: list[_SweepPoint], settings: Mapping[str, Any], asked: Collection[str]
) -> list[Settings]:
    """Gives each model's settings, and its warnings once. What was `asked` must act on one."""
    by_model = []
    for _, group in itertools.groupby(points, lambda point: point.model.name):
        first, *others = group
        channel = first.channel(settings)
        by_model.append(channel._first_settings)
        for distance in dict.fromkeys(point.distance for point in others if point.distance):
            channel.configure(distance=distance)
    for name in () if by_model[0].scenario else asked:  # which may bring it into play
        if all(name in each.idle for each in by_model):
            raise ValueError(by_model[0].idle[name])
    return by_model


def _check_can_be_sent(link: Link) -> None:
    try:
        pickle.dumps(link)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise ValueError(
            f"the link {show(link)} cannot be sent to other processes: define it at the top "
            "level of a module, or give jobs=1"
        ) from None


def _recipe(link: Any, by_model: list[Settings], by_distance: bool) -> dict[str, Any]:
    function, first = getattr(link, "func", link), by_model[0]
    name = getattr(function, "__qualname__", type(function).__name__)
    arguments = f"{getattr(link, 'args', ())} {getattr(link, 'keywords', {})}"
    recipe: dict[str, Any] = {"link": f"{name} {arguments}"}
    for model in (settings.model for settings in by_model):
        gains = Channel(model, 1e6, seed=0).rays(0).gains.astype(np.complex64)
        recipe[f"model {model.name}"] = hashlib.sha256(gains.tobytes()).hexdigest()
        recipe[f"version of {model.name}"] = _digest(model)
    for each in by_model:  # whose values may follow from the model
        recipe[f"fading of {each.model.name}"] = [getattr(each, name) for name in _FOLLOW_A_MODEL]
    if isinstance(first.interferer, Recorded):
        recipe["version of the interferer"] = first.interferer.fingerprint()
    recipe["scenario text"] = _digest(read_scenario(first))
    names = specs("class").keys() - {"model", "engine", "threads", "snr_db", "seed"}
    return {
        **recipe,
        **{name: first.given.get(name, SPECS[name].usual) for name in sorted(names)},
        **{"center_freq": first.center_freq, "dynamics": first.dynamics},
        **({"distance": "several"} if by_distance else {}),
    }


def _meant_otherwise_in_version_1(settings: Settings) -> bool:
    """Whether the runs of a journal of version 1 may have had other levels or another fading."""
    model = settings.model
    has_new_loss = model.path_loss or "path_loss" not in settings.given
    has_shadowing = settings.shadowing and (model.shadowing_spread_db or settings.path_loss)
    return bool(
        model.is_measured
        or (model.is_traced and "replay" not in settings.given)
        or (model.is_memoryless and has_shadowing and "coherence_time" not in settings.given)
        or settings.samp_rate > model.bandwidth
        or (settings.path_loss and settings.tx_power_dbm is None and has_new_loss)
    )


def _digest(subject: Any) -> str:
    """A hash of the subject's meaning, which a new comment leaves and any other edit changes."""

    def plain(value: Any) -> Any:
        return value.fingerprint() if isinstance(value, Model) else {**vars(value), "label": ""}

    return hashlib.sha256(json.dumps(subject, default=plain, sort_keys=True).encode()).hexdigest()


@takes_settings("class", without=("model", "snr_db", "seed"), update_rate=0.0)
def sweep(
    link: Link,
    models: Iterable[ModelLike],
    snrs_db: Iterable[float] | None,
    seeds: int | Iterable[int],
    *,
    samp_rate: float = 499.2e6,
    jobs: int | str = 1,
    resume: str | os.PathLike[str] | None = None,
    progress: Callable[[], object] = lambda: None,
    **settings: Unpack[keywords.Sweep],
) -> list[Row]:
    """Call `link(channel, rng)` for every model, SNR and seed, and collect what it returns.

    The channel and the generator both follow the seed, so the rows do not depend on `jobs`.

    Args:
        link: Returns a dict of figures. For local processes it must be a module's own function.
        models: Any that a channel takes, such as "awgn" for no fading.
        snrs_db: None where `noise_figure_db` sets the noise.
        seeds: The seeds, or how many from 0 on.
        jobs: How many processes, or the address of a Dask scheduler.
        resume: A file that keeps each finished row, and whose rows are not run again.
        progress: Called once for each row.
        **settings: For `Channel`. `update_rate` is 0 unless it or a walk is given: one response a
            seed. A setting need act on only one of the models.
            `distance` may be a list, which is then swept too.

    Returns:
        A dict for each run, in order: the link's figures, with "model", "snr_db", "seed" and any
        "distance" that is swept.
    """
    if taken := settings.keys() & {"model", "snr_db", "seed"}:
        raise ValueError(f"{taken.pop()} is what a sweep varies: give it in the list for that")
    common: dict[str, Any] = {"samp_rate": samp_rate, **settings}
    if common.get("update_rate") is None and (
        common.get("speed") is None or common.get("dynamics")
    ):
        common["update_rate"] = 0
    distances = [None]
    if by_distance := isinstance(common.get("distance"), Iterable):
        distances = common.pop("distance")
    points = _points(models, [None] if snrs_db is None else snrs_db, distances, seeds)
    by_model = _try_settings(points, common, [k for k, v in settings.items() if v is not None])
    if isinstance(jobs := check_jobs(jobs), int) and jobs > 1:
        _check_can_be_sent(link)

    def key_of(row: Row) -> tuple[Any, ...]:
        distance = row.get("distance") if by_distance else None
        return row.get("model"), row.get("snr_db"), distance, row.get("seed")

    path = None if resume is None else Path(resume)
    with muted():
        recipe = _recipe(link, by_model, by_distance) if path else None
    defaults = {name: spec.usual for name, spec in SPECS.items()}
    changed = {each.model.name for each in by_model if _meant_otherwise_in_version_1(each)}
    unchanged = {each.model.name for each in by_model} - changed
    with journal(path, recipe, defaults, unchanged) as (earlier, keep):
        rows = {key_of(row): row for row in earlier}
        left = [point for point in points if point.key not in rows]
        for _ in range(len(points) - len(left)):
            progress()
        for _, row in run_tasks(partial(_run, link, common), left, jobs):
            keep(row)
            rows[key_of(row)] = row
            progress()
    return [rows[point.key] for point in points]
