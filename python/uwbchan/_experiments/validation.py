"""The models beside the published figures. Each check gives a table and its failures."""

from __future__ import annotations

import math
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
_PAPER_RATE = 2.5e9
_IEEE_3A_RATE = 6e9


@dataclass
class Report:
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


def check_paper(count: int, seed: int, cluster_fading: str) -> Report:
    sources = ("measured", "simulated", "rays", "taps")
    table: dict[str, list[Array]] = {source: [] for source in sources}
    report = Report(
        f"Table III of Kovács et al.: mean (standard deviation) in ns, {count} responses a model",
        [["", "", "paper, measured", "paper, simulated", "our rays", "our taps at 0.4 ns", ""]],
    )
    settings = {"seed": seed, "cluster_fading": cluster_fading}
    for name, published in references()["paper"].items():
        taps = tap_rows(name, _PAPER_RATE, count, real=True, **settings)
        figures = {source: np.array(values, float) for source, values in published.items()}
        figures["rays"] = _table_3_figures(pooled(ray_batches(name, count, **settings)))
        pieces = np.array_split(taps, -(-count // 200))
        figures["taps"] = _table_3_figures(pooled(RayBatch.on_grid(p, _PAPER_RATE) for p in pieces))
        for source in sources:
            table[source].append(figures[source])
        for label, at, tolerance in (("τrms", 0, RMS_TOLERANCE_NS), ("W90", 2, W90_TOLERANCE_NS)):
            off = max(abs(figures[ours][at] - figures["simulated"][at]) for ours in sources[2:])
            cells = [
                "{:.{digits}f} ({:.{digits}f})".format(
                    *figures[source][at : at + 2], digits=int(source not in published)
                )
                for source in sources
            ]
            report.rows.append([name, label, *cells, "ok" if off <= tolerance else "FAIL"])
            if not off <= tolerance:
                report.failures.append(f"{name}'s mean {label} is {off:.1f} ns from the paper's")

    error = {s: np.mean(np.abs(np.divide(table[s], table["measured"]) - 1)) for s in sources[1:]}
    report.notes = [
        f"ok: both our means are within {RMS_TOLERANCE_NS:g} ns (τrms) or {W90_TOLERANCE_NS:g} ns "
        "(W90) of the paper's simulation.",
        f"Mean relative error over the 24 measured figures: our rays {100 * error['rays']:.1f} %, "
        f"our taps {100 * error['taps']:.1f} %, the paper's simulation "
        f"{100 * error['simulated']:.1f} %.",
    ]
    # The other reading is known to spread too widely, which is why it is not the default.
    if cluster_fading == "peak" and not error["rays"] <= MAX_RELATIVE_ERROR:
        report.failures.append(f"the rays' mean relative error is over {MAX_RELATIVE_ERROR:.0%}")
    return report


def check_standards(count: int, seed: int) -> Report:
    report = Report(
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


def compare_path_counts(count: int, seed: int) -> Report:
    report = Report(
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


def compare_families(count: int, seed: int, cluster_fading: str) -> Report:
    report = Report(
        "The paper's models beside 802.15.3a's, as in its Table II",
        [["", "τrms ns", "Table II", "Λ /ns", "λ /ns", "Γ dB/ns", "γ dB/ns", "σc dB", "σx dB"]],
        ["τrms is ours, from the rays within 30 dB of the strongest."],
    )
    listed = {name: row["measured"][0] for name, row in references()["paper"].items()}
    for name, published in {**listed, **references()["table_2"]}.items():
        own = built_in(name).parameters()
        if "cluster_decay_ns" in own:
            per_neper = 10 / math.log(10)
            decays = [f"{per_neper / own[key]:.2f}" for key in ("cluster_decay_ns", "ray_decay_ns")]
        else:
            early, late = (own[f"{part}_cluster_decay_db_per_ns"] for part in ("early", "late"))
            decays = [f"{early:.2f}, {late:.2f}", f"{own['ray_decay_db_per_ns']:.2f}"]
        ours = pooled(ray_batches(name, count, seed=seed, cluster_fading=cluster_fading))
        report.rows.append(
            [
                *(name, f"{ours.rms_delay_spread_ns.mean():.1f}", published),
                *(f"{own['cluster_rate_per_ns']:.3f}", f"{own['ray_rate_per_ns']:.1f}", *decays),
                *(f"{own['cluster_fading_std_db']:.1f}", f"{own['shadowing_std_db']:.1f}"),
            ]
        )
    return report
