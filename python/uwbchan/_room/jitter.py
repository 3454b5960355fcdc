"""Tells a logged route's real way from the jitter of whatever logged it."""

from __future__ import annotations

import math

import numpy as np

from .._base.rays import Array
from .._link.tracks import Track

WINDOW_SECONDS = 0.25
_LEAST_POINTS = 20
_MOST_JITTER = 0.15  # metres. A wider zigzag is taken to be meant.
_LEAST_FALSE_SPEED = 0.01  # m/s
_ROUNDING = 0.4e-3  # metres, which is more than rounding to a millimetre leaves
_DEVIATIONS = 5  # by which a window's mean must have moved, to count as a step


def without_jitter(track: Track) -> Track | None:
    """None if it has no jitter. The means of short windows, which stand still unless they step."""
    if not (jitter := _jitter_of(track)):
        return None
    windows = (track.times - track.times[0]) // WINDOW_SECONDS
    _, starts, counts = np.unique(windows, return_index=True, return_counts=True)
    means = np.add.reduceat(track.points, starts) / counts[:, None]
    times, points = track.times[starts + counts // 2], _held(means, counts, jitter)
    if len(times) < 2:
        return Track.still(*points[0])
    # The first and the last leg reach to the track's ends.
    for outer, inner in ((0, 1), (-1, -2)):
        velocity = (points[outer] - points[inner]) / (times[outer] - times[inner])
        points[outer] += velocity * (track.times[outer] - times[outer])
        times[outer] = track.times[outer]
    return Track(times, np.asfortranarray(points))


def _jitter_of(track: Track) -> float:
    """The deviation in metres of its noisiest coordinate, or 0 for a smooth or a sparse track.

    Each point lies off the line between its neighbours. On a curve, it does so to the same side
    as the point before. White jitter changes side three times in four, with a deviation of √1.5 σ.
    """
    times, points = track.times, track.points
    if times.size < _LEAST_POINTS or (step := np.median(np.diff(times))) > WINDOW_SECONDS:
        return 0.0
    shares = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None]
    off_line = points[1:-1] - points[:-2] - shares * (points[2:] - points[:-2])
    changes_side = np.mean(np.sum(off_line[1:] * off_line[:-1], axis=1) < 0) > 0.5
    jitter = float(np.median(np.abs(off_line), axis=0).max()) / 0.6745 / math.sqrt(1.5)
    is_rounding = jitter < _ROUNDING and np.allclose(points, points.round(3), 0, 1e-9)
    matters = _LEAST_FALSE_SPEED * step < jitter <= _MOST_JITTER
    return jitter if changes_side and matters and not is_rounding else 0.0


def _held(means: Array, counts: Array, jitter: float) -> Array:
    """Each mean, or the last that was kept if jitter could explain the way from there."""
    kept, rows, weights = [0], means.tolist(), (1 / counts).tolist()
    for number in range(1, len(rows)):
        last = kept[-1]
        doubt = jitter * max(_DEVIATIONS * math.sqrt(weights[last] + weights[number]), 1)
        kept.append(number if math.dist(rows[last], rows[number]) > doubt else last)
    return means[kept]
