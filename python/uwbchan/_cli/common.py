"""What the subcommands share: flags for the settings, progress bars and tables."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._base.kinds import Choice, Flag
from .._base.log import log
from .._base.optional import need
from .._fading.cautions import cautions
from .._fading.responses import Responses
from .._plots import check_picture
from .._settings.scenario import Event, check_all_act, files_in
from .._settings.settings import Settings
from .._settings.specs import SPECS, read_values, specs

# What a response depends on, apart from the sample rate.
RESPONSE_SETTINGS = (
    *("model", "center_freq", "seed", "dynamics", "update_rate", "speed", "coherence_time"),
    *("shadowing", "cluster_fading", "replay", "distance", "path_loss", "path_loss_exponent"),
    *("hold_clusters", "first_path_db", "room_volume", "body_angle_deg", "body_gap"),
)
STREAM_SETTINGS = tuple(specs("class"))


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str], **defaults: str) -> None:
    group = parser.add_argument_group("channel settings (rates may be typed as 499.2e6 or 499.2M)")
    for name in names:
        spec = SPECS[name]
        usual = defaults.get(name, spec.default)
        default = "" if usual in (None, "") else f" Default: {usual}."
        common: dict[str, Any] = {"default": argparse.SUPPRESS, "help": spec.help + default}
        if isinstance(kind := spec.kind.without_none, Flag):
            common["action"] = argparse.BooleanOptionalAction
        elif isinstance(kind, Choice):
            common["metavar"] = "|".join(kind.labels)
        else:
            common["metavar"] = {
                "model": "NAME",
                "scenario": "FILE",
                "interferer": "tone|noise|FILE",
            }.get(name, "X")
        group.add_argument(flag_of(name), **common)
    parser.set_defaults(setting_names=list(names))


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The settings on the command line, each checked on its own."""
    given = vars(options)
    return read_values(
        {name: given[name] for name in options.setting_names if name in given}, SPECS
    )


def with_model(given: Mapping[str, Any]) -> dict[str, Any]:
    """The default model has a user in it, so a body or a steady direct path takes another."""
    is_free = any(given.get(name) is not None for name in ("body_angle_deg", "room_volume"))
    return {"model": "lab-fs" if is_free else SPECS["model"].default, **given}


def checked_settings(given: Mapping[str, Any], sampled: bool) -> Settings:
    """With the refusals and the warnings of a channel. The band matters only to taps."""
    check_all_act(settings := Settings(**with_model(given)))
    warnings = cautions(
        Responses(settings.fading), settings.body_angle_deg is not None, settings.distance
    )
    for topic, warning in warnings.items():
        if sampled or topic != "band":
            log.warning("%s", warning)
    return settings


def files_behind(settings: Settings, events: Iterable[Event] = ()) -> list[Path]:
    """The inputs that the settings name, which no output may replace."""
    scenario = [Path(settings.scenario).expanduser()] if settings.scenario else []
    named = files_in([vars(settings), *(event.changes for event in events)])
    return [*map(Path, named), *scenario]


BESIDE = ", as .png, .pdf or .svg (default: the output's name, ending in .png)"


def picture_beside(output: Path, chosen: Path | None) -> Path | None:
    """Where a command's picture goes. One that nobody asked for is no reason to fail."""
    picture = chosen or output.with_suffix(".png")
    try:
        check_picture(picture)
    except ImportError as error:
        if chosen:
            raise
        log.warning("no picture is drawn: %s", error)
        return None
    return picture


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        default="1",
        metavar="N|ADDRESS",
        help="processes to use, or a Dask scheduler such as tcp://127.0.0.1:8786; the results are "
        "the same either way",
    )


def progress(total: int | None, unit: str) -> Any:
    """A bar on standard error, if that is a terminal and tqdm is installed."""
    try:
        tqdm = need("tqdm").tqdm
    except ImportError:
        return nullcontext(SimpleNamespace(update=lambda count=1: None))
    return tqdm(total=total, unit=unit, unit_scale=unit == "S", disable=None, leave=False)


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if number < left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
