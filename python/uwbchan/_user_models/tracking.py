"""Follows paths from one traced time to the next, which list them in no fixed order.

A path that both times have moves its delay smoothly, along its Doppler shift if that is known:

    d delay / dt = -Doppler / carrier

and its phase follows its delay. A path that only one time has fades in or out meanwhile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array

_MOST_PAIRED = 400  # of a time's paths, the strongest
_MOST_GAIN_CHANGE = 0.6  # |b - a| / (|a| + |b|)
_MOST_SURPRISE = 0.5  # wavelengths by which a path may end up beside what its Doppler shift says
_FASTEST = 40.0  # m/s by which a path without a Doppler shift may grow
_BRISK = 4.0  # m/s, which cost a pair as much as a poor guess


class Trace(NamedTuple):
    """The paths of one time, in order of delay.

    Attributes:
        gains: Without the carrier's phase.
        slopes: Seconds of delay a second, or None if they are not known.
        guesses: In place of those, the slopes on this time's other side. NaN where there is none.
    """

    delays: Array
    gains: Array
    slopes: Array | None
    guesses: Array | None = None

    def beside(self, neighbour: Trace, seconds: float, carrier: float) -> Trace:
        """With guesses from the trace that is so many seconds later, or earlier if negative."""
        ours, theirs = _pairs(self, neighbour, abs(seconds), carrier)
        guesses = np.full(self.delays.size, np.nan)
        guesses[ours] = (neighbour.delays[theirs] - self.delays[ours]) / seconds
        return self._replace(guesses=guesses)

    def guessed_changes(self, places: Array, seconds: float) -> Array:
        return (
            np.full(places.size, np.nan) if self.guesses is None else self.guesses[places] * seconds
        )


class Interval(NamedTuple):
    """The paths between two times. Each array has a row for the start and one for the end.

    Attributes:
        changes: The delay that a path would gain over the whole interval, at its slope there.
        is_first: Whether it is that time's first path.
        paired: How many of the paths, from the first on, both times have.
    """

    delays: Array
    changes: Array
    gains: Array
    is_first: Array
    paired: int

    @classmethod
    def between(cls, one: Trace, other: Trace, seconds: float, carrier: float | None) -> Interval:
        """Without a `carrier`, no paths are paired."""
        none = np.zeros(0, int)
        ours, theirs = _pairs(one, other, seconds, carrier) if carrier else (none, none)
        dying = np.setdiff1d(np.arange(one.delays.size), ours)
        born = np.setdiff1d(np.arange(other.delays.size), theirs)
        before, after = (
            np.zeros(trace.delays.size) if trace.slopes is None else trace.slopes * seconds
            for trace in (one, other)
        )
        if one.slopes is None and carrier:
            steps = other.delays[theirs] - one.delays[ours]
            before[ours] = _smoothed(steps, one.guessed_changes(ours, seconds), carrier)
            after[theirs] = _smoothed(steps, other.guessed_changes(theirs, seconds), carrier)
        starts = [one.delays[ours], one.delays[dying], (other.delays - after)[born]]
        ends = [other.delays[theirs], (one.delays + before)[dying], other.delays[born]]
        changes = [
            [before[ours], before[dying], after[born]],
            [after[theirs], before[dying], after[born]],
        ]

        def fading(first: Array, second: Array) -> Array:
            return np.block(
                [[first[ours], first[dying], 0 * born], [second[theirs], 0 * dying, second[born]]]
            )

        is_first = fading(*(np.arange(trace.delays.size) == 0 for trace in (one, other))) > 0
        gains = fading(one.gains, other.gains)
        return cls(np.block([starts, ends]), np.block(changes), gains, is_first, ours.size)

    def at(self, shares: Array) -> tuple[Array, Array]:
        """Delays on Hermite's cubic and gains on a line, with a row for each share of the way."""
        share, (early, late) = shares[:, None], self.changes
        step = self.delays[1] - self.delays[0]
        bend = (1 - share) * (early - step) - share * (late - step)
        delays = self.delays[0] + share * (step + (1 - share) * bend)
        return delays, self.gains[0] + share * (self.gains[1] - self.gains[0])

    @property
    def unpaired_share(self) -> float:
        """Of its energy."""
        powers = np.sum(np.abs(self.gains) ** 2, axis=0)
        return float(powers[self.paired :].sum() / max(powers.sum(), 1e-300))

    @property
    def most_change(self) -> float:
        """Seconds of delay, among the paths within 40 dB of the strongest."""
        sizes = np.abs(self.gains).max(axis=0)
        return float(np.abs(self.changes[:, sizes > sizes.max(initial=0) / 100]).max(initial=0))


def _smoothed(steps: Array, neighbours: Array, carrier: float) -> Array:
    """The mean of a path's step and its step in the next interval, where the two about agree."""
    agree = np.abs(neighbours - steps) * carrier < _MOST_SURPRISE
    return np.where(agree, (steps + neighbours) / 2, steps)


def _pairs(one: Trace, other: Trace, seconds: float, carrier: float) -> tuple[Array, Array]:
    """The places in both traces of the paths that are the same, by the least change.

    A pair costs more the more its gain changes, and the further its step in delay is from what its
    slopes or guesses say. The weights were chosen on walks through a box and past a screen.
    """
    from scipy.optimize import linear_sum_assignment  # late, since it loads much of SciPy

    ours, theirs = (np.argsort(-np.abs(each.gains))[:_MOST_PAIRED] for each in (one, other))
    before, after = one.gains[ours, None], other.gains[theirs]
    gain_change = np.abs(after - before) / (np.abs(after) + np.abs(before))
    steps = (other.delays[theirs] - one.delays[ours, None]) * carrier  # in wavelengths
    if one.slopes is None or other.slopes is None:
        guesses = (
            one.guessed_changes(ours, seconds)[:, None],
            other.guessed_changes(theirs, seconds),
        )
        speeds = np.abs(steps) * SPEED_OF_LIGHT / carrier / seconds
        cost, is_possible = (speeds / _BRISK) ** 2, speeds < _FASTEST
        for guess in guesses:
            cost += np.nan_to_num(np.abs(steps - guess * carrier)).clip(max=1)
    else:
        early, late = (
            s * seconds * carrier for s in (one.slopes[ours, None], other.slopes[theirs])
        )
        surprise = np.abs(steps - (early + late) / 2)
        cost, is_possible = 4 * surprise + np.abs(late - early) / 2, surprise < _MOST_SURPRISE
    cost += 4 * gain_change

    # Leaving a path unpaired costs as much as a poor pair, so no good pair is parted to spare it.
    unpaired = 3 + 2 * float(np.median(cost.min(axis=1))) if cost.size else 0
    is_possible &= (gain_change < _MOST_GAIN_CHANGE) & (cost < unpaired)
    rows, columns = linear_sum_assignment(np.where(is_possible, cost, unpaired))
    kept = is_possible[rows, columns]
    return ours[rows[kept]], theirs[columns[kept]]
