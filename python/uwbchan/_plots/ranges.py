"""The errors of a room's ranges, and the tracks that they give."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._base.rays import Array
from .._experiments.range_log import Entry, RangeLog, errors_of, movers_of
from . import new_figure, plain

_MAX_NAMED = 10
_SHADED_DB = 6


def ranges_figure(range_log: RangeLog, entries: list[Entry]) -> Any:
    """`entries` may be a sample of the logbook's, but of whole instants."""
    movers = movers_of(range_log.room)
    anchors = [name for name in range_log.room.nodes if name not in movers]
    has_track = bool(movers) and len(anchors) >= 3
    figure, (over_time, spread, *plan) = new_figure(1, 3 if has_track else 2)
    figure.set_size_inches(5.2 * (2 + has_track), 4.6)
    label = f"{'Arrival' if range_log.tdoa else 'Range'} less the truth (m)"
    _draw_over_time(over_time, entries, label)
    _draw_spread(spread, entries, label)
    for axes in plan:
        _draw_tracks(
            axes, [entry for entry in entries if entry.responder in anchors], range_log.tdoa
        )
    first, last = range_log.seeds[0], range_log.seeds[-1]
    seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
    figure.suptitle(plain(f"{range_log.room.name}, {seeds}"))
    return figure


def _draw_over_time(axes: Any, entries: list[Entry], label: str) -> None:
    links: dict[str, list[Entry]] = {}
    for entry in entries:
        links.setdefault(f"{entry.initiator} to {entry.responder}", []).append(entry)
    for name, link in links.items():
        axes.plot([entry.time for entry in link], errors_of(link), ".", ms=3, label=plain(name))
    lost = [entry.time for entry in entries if np.isnan(entry.distance)]
    if lost:
        at_the_top = axes.get_xaxis_transform()
        axes.plot(lost, [0.98] * len(lost), "k|", transform=at_the_top, label="Lost")
    axes.set(xlabel="Time (s)", ylabel=label, title="The errors")
    if len(links) <= _MAX_NAMED:
        axes.legend(markerscale=2, fontsize=8, loc="upper left")


def _draw_spread(axes: Any, entries: list[Entry], label: str) -> None:
    """A curve ends below 1 by the share that was lost."""
    is_clear = np.array([entry.shade_db < _SHADED_DB for entry in entries])
    kinds = {"Direct path clear": is_clear, f"Shaded by {_SHADED_DB} dB or more": ~is_clear}
    for (name, chosen), colour in zip(kinds.items(), ("k", "C3"), strict=True):
        if (errors := np.sort(errors_of(entries)[chosen])).size:
            shares = np.linspace(0, 1, errors.size + 1)
            axes.step([errors[0], *errors], shares, colour, where="post", label=name)
    axes.set(xlabel=label, ylabel="Share below", ylim=(-0.03, 1.03), title="Their distribution")
    axes.legend(loc="lower right")


def _draw_tracks(axes: Any, entries: list[Entry], tdoa: bool) -> None:
    for number, mover in enumerate(dict.fromkeys(entry.initiator for entry in entries)):
        of_mover = (entry for entry in entries if entry.initiator == mover)
        instants = [
            list(group)
            for _, group in itertools.groupby(of_mover, lambda entry: (entry.seed, entry.time))
        ]
        true = np.array(
            [group[0].positions[0] for group in instants if group[0].seed == instants[0][0].seed]
        )
        found = np.array(
            [_located(group, tdoa) for group in instants[:: len(instants) // 1000 + 1]]
        )
        label = plain(f"{mover}, located") if number < _MAX_NAMED else None
        axes.plot(*found.T, ".", ms=3, color=f"C{number % 10}", label=label)
        axes.plot(
            *true.T[:2],
            "k-" if np.ptp(true, axis=0).any() else "k+",
            linewidth=1,
            label=None if number else "True",
        )
    for name, position in {entry.responder: entry.positions[1] for entry in entries}.items():
        axes.plot(*position[:2], "k^")
        axes.annotate(plain(name), position[:2], (6, -3), textcoords="offset points")
    clocks = ", with perfect clocks" if tdoa else ""
    axes.set(xlabel="x (m)", ylabel="y (m)", title=f"The track, by least squares{clocks}")
    axes.set_aspect("equal", "datalim")
    axes.legend(markerscale=2, fontsize=8)


def _located(entries: list[Entry], tdoa: bool) -> Array:
    """One node's x and y at one instant, given its height. TDoA has only the differences."""
    heard = [entry for entry in entries if not np.isnan(entry.distance)]
    if len(heard) < 3:
        return np.full(2, np.nan)
    anchors, height = np.array([entry.positions[1] for entry in heard]), heard[0].positions[0][2]
    measured = np.array([entry.distance for entry in heard])

    def misfits(place: Array) -> Array:
        errors = np.linalg.norm(anchors - [*place, height], axis=1) - measured
        return errors - errors.mean() if tdoa else errors

    return np.asarray(least_squares(misfits, anchors[:, :2].mean(axis=0) + 0.01, method="lm").x)
