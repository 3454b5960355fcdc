"""Write responses to a .npz, .mat or .csv file: as rays, or as taps if a sample rate is given."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._base.kinds import Whole
from .._experiments.parallel import run_tasks
from .._fading.responses import Responses
from .._files.atomic import writing
from .._files.export import check_ending, ray_arrays, write_responses
from .._link.geometry import place_of
from .._settings.settings import Settings
from .common import (
    RESPONSE_SETTINGS,
    add_jobs,
    add_settings,
    checked_settings,
    files_behind,
    given_settings,
    progress,
)

MAX_VALUES = 100_000_000
_VALUES_A_TASK = 200_000
_ANY_RATE = 1e9  # rays do not depend on it


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT")
    parser.add_argument("-n", "--count", default="100", help="responses to write (default 100)")
    add_jobs(parser)
    add_settings(parser, (*RESPONSE_SETTINGS, "samp_rate", "real"))


def _draw(settings: Settings, sampled: bool, span: range) -> Any:
    responses, place = Responses(settings.fading), place_of(settings)
    if sampled:
        return responses.true_taps(span.start, len(span), place)[:, 0, 0]
    return [rays for batch in responses.batches(span.start, len(span), place) for rays in batch]


def run(options: argparse.Namespace) -> None:
    ending = check_ending(options.output)
    count = Whole(1).read("count", options.count)
    given = given_settings(options)
    sampled = "samp_rate" in given
    if given.get("real") and not sampled:
        raise ValueError("--real is about taps: give --samp-rate too")
    settings = checked_settings({"samp_rate": _ANY_RATE, **given}, sampled)
    responses = Responses(settings.fading)
    size = responses.gap(settings.distance or 0.0) + responses.length
    if not sampled:
        size = int(settings.model.mean_rays) * (2 if responses.smooth else 1)
    if count * size > MAX_VALUES:
        raise ValueError(
            f"count is {count}, which makes more than the {MAX_VALUES:.0e} values that a file may "
            f"hold: give {MAX_VALUES // size} or fewer, and write several files"
        )

    step = max(1, _VALUES_A_TASK // size)
    spans = [range(first, min(first + step, count)) for first in range(0, count, step)]
    parts: list[Any] = [None] * len(spans)
    with writing(options.output, inputs=files_behind(settings)) as (file,):
        with progress(count, " responses") as bar:
            for number, part in run_tasks(partial(_draw, settings, sampled), spans, options.jobs):
                parts[number] = part
                bar.update(len(part))
        record = {name: getattr(settings, name) for name in RESPONSE_SETTINGS}
        record["model"] = settings.model.name
        if sampled:
            record.update(samp_rate=settings.samp_rate, real=settings.real)
            arrays = {name: record[name] for name in ("samp_rate", "center_freq")}
            arrays.update(taps=np.concatenate(parts), delay=responses.delay)
        else:
            arrays = ray_arrays([rays for part in parts for rays in part])
            arrays["center_freq"] = settings.center_freq
        write_responses(file, ending, arrays, record)
    form = "taps" if sampled else "rays"
    print(f"Wrote {count} responses as {form} to {options.output}, with seed {settings.seed}")
