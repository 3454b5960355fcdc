"""Pictures of a sweep."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._experiments.journal import Row
from .._experiments.summary import groups
from . import new_figure, plain


def error_rate_figure(summary: list[Row]) -> Any:
    figure, (axes,) = new_figure(1, 1)
    figure.set_size_inches(8, 5.5)
    for number, model in enumerate(dict.fromkeys(row["model"] for row in summary)):
        own = sorted((row for row in summary if row["model"] == model), key=lambda r: r["snr_db"])
        snr, ber, low, high, bound = (
            np.array([row[name] for row in own])
            for name in ("snr_db", "ber", "ber_low", "ber_high", "bound")
        )
        seen, colour = ber > 0, f"C{number % 10}"
        spread = np.array([ber - low, high - ber])[:, seen]
        axes.errorbar(
            snr[seen], ber[seen], spread, fmt="o", c=colour, capsize=3, label=plain(model)
        )
        axes.plot(snr, np.maximum(bound, 1e-30), color=colour, linewidth=1)
    bounded = any(np.isfinite(row["bound"]) for row in summary)  # a user's own link need not be
    if bounded:
        axes.plot([], [], "k", linewidth=1, label="Matched-filter bound")
    axes.set(yscale="log", ylim=(0.3 / max(row["bits"] for row in summary), 0.5))
    ratio, link = ("Eb/N0", "BPSK with a RAKE receiver") if bounded else ("SNR", "Error rates")
    axes.set(xlabel=f"{ratio} at the mean channel gain (dB)", ylabel="Bit error rate")
    axes.set_title(f"{link}, with 95 % intervals")
    axes.legend(loc="lower left")
    return figure


def ranging_figure(rows: list[Row]) -> Any:
    """A panel for each SNR, up to six of them spread over the sweep."""
    snrs = sorted({row["snr_db"] for row in rows})
    snrs = [snrs[n] for n in sorted(set(np.linspace(0, len(snrs) - 1, 6).round().astype(int)))]
    figure, axes = new_figure(-(-len(snrs) // 2), min(len(snrs), 2))
    for panel, snr in zip(axes, snrs, strict=False):
        chosen = [row for row in rows if row["snr_db"] == snr]
        for (model, _), own in groups(chosen):
            errors = np.sort([row["error_m"] for row in own])
            shares = np.linspace(0, 1, errors.size + 1)
            panel.step([errors[0], *errors], shares, where="post", label=plain(model))
        panel.set_xscale("symlog", linthresh=0.1)
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set(xlabel="Measured less true distance (m)", ylabel="Share of runs below")
        panel.set_title(f"Two-way ranging at {snr:g} dB a chip")
        panel.legend(loc="lower right")
    for panel in axes[len(snrs) :]:
        panel.set_visible(False)
    return figure
