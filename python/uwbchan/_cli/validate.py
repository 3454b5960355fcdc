"""Regenerate the paper's Table III and the IEEE reference statistics beside the published figures.
The exit status is 1 if a mean is out of tolerance."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from .._base.kinds import Whole
from .._experiments import validation
from .._settings.settings import Settings
from .common import add_settings, given_settings, table

_PAPER_COUNT, _IEEE_COUNT = 4000, 1000


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("paper", "ieee"), help="check one family")
    parser.add_argument(
        "-n", "--count",
        help=f"responses a model (default {_PAPER_COUNT} for the paper, {_IEEE_COUNT} for IEEE)",
    )  # fmt: skip
    add_settings(parser, ("seed", "cluster_fading"), seed="0")


def _reports(options: argparse.Namespace) -> Iterator[validation.ValidationReport]:
    settings = Settings(samp_rate=1e9, **{"seed": 0, **given_settings(options)})
    count = None if options.count is None else Whole(2, 100_000).read("count", options.count)
    if options.only != "ieee":
        averages = min(max((count or _PAPER_COUNT) // 10, 400), 2000)
        yield validation.check_paper(count or _PAPER_COUNT, settings.seed, settings.cluster_fading)
        yield validation.check_paper_averaged(averages, settings.seed)
    if options.only != "paper":
        count = count or _IEEE_COUNT
        yield validation.check_standards(count, settings.seed)
        yield validation.compare_path_counts(count, settings.seed)
        yield validation.compare_families(count, settings.seed, settings.cluster_fading)


def run(options: argparse.Namespace) -> None:
    failures = []
    for report in _reports(options):
        print(report.title, table(report.rows), *report.notes, "", sep="\n", flush=True)
        failures += report.failures
    if failures:
        raise ValueError(f"out of tolerance: {'; '.join(failures)}")
    print("All within tolerance.")
