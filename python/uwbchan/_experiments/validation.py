"""The models beside the published figures. Each check gives a table and its failures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .._base.rays import Array, RayBatch
from .._files.documents import read_yaml
from .._measuring.statistics import DelayStatistics, path_counts
from .._models.catalogue import built_in
from .survey import pooled, ray_batches, tap_rows

RMS_TOLERANCE_NS = 3.0
W90_TOLERANCE_NS = 6.0
MAX_RELATIVE_ERROR = 0.18
MAX_AVERAGED_ERROR = 0.13
_AVERAGED = 20
_PAPER_RATE = 2.5e9
_IEEE_3A_RATE = 6e9


@dataclass
class ValidationReport:
    """A table of a model's figures beside the published ones."""

    title: str
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


@cache
def references() -> dict[str, Any]:
    return read_yaml(Path(__file__).with_name("references.yaml"))


def _table_3_figures(statistics: DelayStatistics) -> Array:
    spread, w90 = statistics.rms_delay_spread_ns, statistics.w90_ns
    return np.array([spread.mean(), spread.std(), w90.mean(), w90.std()])


def _from_taps(taps: Array) -> Array:
    pieces = np.array_split(taps, -(-len(taps) // 200))
    return _table_3_figures(pooled(RayBatch.on_grid(piece, _PAPER_RATE) for piece in pieces))


def check_paper(count: int, seed: int, cluster_fading: str) -> ValidationReport:
    def ours(name: str) -> list[Array]:
        settings = {"seed": seed, "cluster_fading": cluster_fading}
        rays = _table_3_figures(pooled(ray_batches(name, count, **settings)))
        return [rays, _from_taps(tap_rows(name, _PAPER_RATE, count, real=True, **settings))]

    # The other reading is known to spread too widely, which is why it is not the default.
    limit = MAX_RELATIVE_ERROR if cluster_fading == "peak" else math.inf
    title = f"as single responses, {count} a model"
    return _against_table_3(title, ["our rays", "our taps at 0.4 ns"], ours, limit, checked=2)


def check_paper_averaged(count: int, seed: int) -> ValidationReport:
    """The paper says neither whether Table III is of averaged profiles, nor how it averaged."""

    def ours(name: str) -> list[Array]:
        settings = {"seed": seed, "cluster_fading": "whole", "hold_clusters": True}
        taps = np.abs(tap_rows(name, _PAPER_RATE, count * _AVERAGED, real=True, **settings))
        taps = taps.reshape(count, _AVERAGED, -1)
        return [_from_taps(taps.mean(axis=1)), _from_taps(np.sqrt(np.mean(taps**2, axis=1)))]

    title = f"as averages of {_AVERAGED} responses, {count} a model, held clusters fading whole"
    labels = ["our mean magnitude", "our mean power (unchecked)"]
    return _against_table_3(title, labels, ours, MAX_AVERAGED_ERROR, checked=1)


def _against_table_3(
    title: str, labels: list[str], ours: Callable[[str], list[Array]], limit: float, checked: int
) -> ValidationReport:
    """`limit` is on the mean relative error of our first column. `checked` columns count."""
    report = ValidationReport(
        f"Table III of Kovács et al., read {title}: mean (standard deviation) in ns",
        [["", "", "paper, measured", "paper, simulated", *labels, ""]],
    )
    table = []
    for name, published in references()["paper"].items():
        figures = np.array([published["measured"], published["simulated"], *ours(name)], float)
        table.append(figures)
        for label, at, tolerance in (("τrms", 0, RMS_TOLERANCE_NS), ("W90", 2, W90_TOLERANCE_NS)):
            off = np.abs(figures[2 : 2 + checked, at] - figures[1, at]).max()
            cells = [
                "{:.{digits}f} ({:.{digits}f})".format(*values[at : at + 2], digits=int(number > 1))
                for number, values in enumerate(figures)
            ]
            report.rows.append([name, label, *cells, "ok" if off <= tolerance else "FAIL"])
            if not off <= tolerance:
                report.failures.append(f"{name}'s mean {label} is {off:.1f} ns from the paper's")

    whole = np.array(table)
    simulated, *errors = np.mean(np.abs(whole[:, 1:] / whole[:, :1] - 1), axis=(0, 2))
    listed = "".join(f"{a} {100 * b:.1f} %, " for a, b in zip(labels, errors, strict=True))
    report.notes = [
        f"ok: our means are within {RMS_TOLERANCE_NS:g} ns (τrms) or {W90_TOLERANCE_NS:g} ns "
        "(W90) of the paper's simulation.",
        f"Mean relative error over the 24 measured figures: {listed}the paper's simulation "
        f"{100 * simulated:.1f} %. This is a calibration.",
    ]
    if not errors[0] <= limit:
        report.failures.append(f"the mean relative error of {labels[0]} is over {limit:.0%}")
    return report


def check_standards(count: int, seed: int) -> ValidationReport:
    report = ValidationReport(
        f"IEEE models beside their reference programs: means of {count} responses, times in ns",
        [["", "τrms", "reference", "excess delay", "reference", "rays", "reference", ""]],
        ["ok: both delays are within the ± shown, which is four combined standard errors."],
    )
    for name, values in references()["ieee"].items():
        drawn, *delays, rays = map(float, values)
        counts: list[Array] = []

        def counted(batch: RayBatch, counts: list[Array] = counts) -> RayBatch:
            counts.append(batch.counts)
            return batch

        ours = pooled(map(counted, ray_batches(name, count, seed=seed)), floor_db=None)
        row, within = [name], True
        for label, figures, (mean, std) in (
            ("τrms", ours.rms_delay_spread_ns, delays[:2]),
            ("excess delay", ours.mean_excess_delay_ns, delays[2:]),
        ):
            tolerance = 4 * std * math.sqrt(1 / drawn + 1 / count)
            row += [f"{figures.mean():.2f}", f"{mean:.2f} ± {tolerance:.2f}"]
            if not abs(figures.mean() - mean) <= tolerance:
                within = False
                report.failures.append(f"{name}'s mean {label} is off its reference")
        row += [f"{np.concatenate(counts).mean():.0f}", f"{rays:.0f}", "ok" if within else "FAIL"]
        report.rows.append(row)
    return report


def compare_path_counts(count: int, seed: int) -> ValidationReport:
    report = ValidationReport(
        "IEEE 802.15.3a path counts, from real taps at 0.167 ns",
        [["", "NP10dB", "published", "NP85%", "published"]],
        ["Not checked: the published values are of 100 responses, through another filter."],
    )
    for name, published in references()["path_counts"].items():
        counts = path_counts(tap_rows(name, _IEEE_3A_RATE, count, real=True, seed=seed) ** 2)
        report.rows.append(
            [name, f"{counts[0].mean():.1f}", published[0], f"{counts[1].mean():.1f}", published[1]]
        )
    return report


def compare_families(count: int, seed: int, cluster_fading: str) -> ValidationReport:
    report = ValidationReport(
        "The paper's models beside 802.15.3a's, as in its Table II",
        [["", "τrms ns", "Table II", "Λ /ns", "λ /ns", "Γ dB/ns", "γ dB/ns", "σc dB", "σx dB"]],
        ["τrms is ours, from the rays within 30 dB of the strongest."],
    )
    listed = {name: row["measured"][0] for name, row in references()["paper"].items()}
    for name, published in {**listed, **references()["table_2"]}.items():
        parameters = built_in(name).parameters()
        if "cluster_decay_ns" in parameters:
            per_neper = 10 / math.log(10)
            decays = [
                f"{per_neper / parameters[key]:.2f}" for key in ("cluster_decay_ns", "ray_decay_ns")
            ]
        else:
            early, late = (
                parameters[f"{part}_cluster_decay_db_per_ns"] for part in ("early", "late")
            )
            decays = [f"{early:.2f}, {late:.2f}", f"{parameters['ray_decay_db_per_ns']:.2f}"]
        ours = pooled(ray_batches(name, count, seed=seed, cluster_fading=cluster_fading))
        report.rows.append(
            [
                *(name, f"{ours.rms_delay_spread_ns.mean():.1f}", published),
                *(
                    f"{parameters['cluster_rate_per_ns']:.3f}",
                    f"{parameters['ray_rate_per_ns']:.1f}",
                    *decays,
                ),
                *(
                    f"{parameters['cluster_fading_std_db']:.1f}",
                    f"{parameters['shadowing_std_db']:.1f}",
                ),
            ]
        )
    return report
