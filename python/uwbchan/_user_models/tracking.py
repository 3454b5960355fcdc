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
_WALKING = 1.0  # m/s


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
        if one.slopes is None:
            steps = other.delays[theirs] - one.delays[ours]
            for slopes, trace, places in ((before, one, ours), (after, other, theirs)):
                bend = trace.guessed_changes(places, seconds) - steps  # as Catmull and Rom's spline
                slopes[places] = steps + np.where(
                    np.abs(bend) * (carrier or 0) < _MOST_SURPRISE, bend / 2, 0
                )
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


def _pairs(one: Trace, other: Trace, seconds: float, carrier: float) -> tuple[Array, Array]:
    """The places in both traces of the paths that are the same, by the least change."""
    from scipy.optimize import linear_sum_assignment  # late, since it loads much of SciPy

    ours, theirs = (np.argsort(-np.abs(each.gains))[:_MOST_PAIRED] for each in (one, other))
    before, after = one.gains[ours, None], other.gains[theirs]
    gain_change = np.abs(after - before) / (np.abs(after) + np.abs(before))
    step = other.delays[theirs] - one.delays[ours, None]
    if one.slopes is None or other.slopes is None:
        speed = np.abs(step) * SPEED_OF_LIGHT / seconds
        cost, is_possible = 4 * gain_change + (speed / _WALKING) ** 2 / 16, speed < _FASTEST
        early, late = (
            one.guessed_changes(ours, seconds)[:, None],
            other.guessed_changes(theirs, seconds),
        )
        surprises = (
            np.nan_to_num(np.abs(step - guess) * carrier).clip(max=1) for guess in (early, late)
        )
        cost += sum(surprises)
    else:
        early, late = one.slopes[ours, None] * seconds, other.slopes[theirs] * seconds
        surprise = np.abs(step - (early + late) / 2) * carrier
        cost = 4 * gain_change + 4 * surprise + np.abs(late - early) * carrier / 2
        is_possible = surprise < _MOST_SURPRISE
    is_possible &= gain_change < _MOST_GAIN_CHANGE
    # Leaving a path unpaired costs as much as a poor pair, so no good pair is parted to spare it.
    unpaired = 3 + 2 * float(np.median(cost.min(axis=1))) if cost.size else 0
    is_possible &= cost < unpaired
    rows, columns = linear_sum_assignment(np.where(is_possible, cost, unpaired))
    kept = is_possible[rows, columns]
    return ours[rows[kept]], theirs[columns[kept]]
