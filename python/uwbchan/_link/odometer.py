"""How far a link's ends have gone, at any turn of their tracks."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.kinds import exact
from .._settings.scenario import NEVER
from .tracks import Track, Trajectory

_TURNS_A_MILESTONE = 1024


class Turn(NamedTuple):
    """A `time` in seconds at which an end changes velocity, and the first `sample` from then on."""

    time: float = math.inf
    sample: int = NEVER

    @classmethod
    def at(cls, time: float, samp_rate: float) -> Turn:
        return cls(time, math.ceil(exact(time) * exact(samp_rate))) if time < math.inf else cls()

    @classmethod
    def after(cls, time: float, tracks: Sequence[Track], samp_rate: float) -> Turn:
        return cls.at(min(track.turn_after(time) for track in tracks), samp_rate)


class Odometer:
    """Sums the ends' joint speed, √(v₁² + v₂²), over time from the turn `first` on."""

    def __init__(self, ends: Sequence[Trajectory], first: Turn, samp_rate: float) -> None:
        self._ends, self._tracks, self._samp_rate = ends, [end.track for end in ends], samp_rate
        self._milestones = [(first.time, 0.0)]  # turns' times, and the metres up to them

    def last_turn(self, sample: int) -> tuple[Turn, float]:
        """The last turn up to and at `sample`, and the metres up to that turn."""
        tracks, first = self._tracks, self._milestones[0][0]
        earlier = (track.turns_within(first, (sample - 1) / self._samp_rate) for track in tracks)
        time = max((float(times[-1]) for times in earlier if times.size), default=first)
        while (later := Turn.after(time, tracks, self._samp_rate)).sample <= sample:
            time = later.time
        return Turn.at(time, self._samp_rate), self._metres_until(time)

    def _metres_until(self, time: float) -> float:
        start, metres = self._milestones[bisect.bisect(self._milestones, (time, math.inf)) - 1]
        while start < time:
            spans = [track.turns_within(start, time)[:_TURNS_A_MILESTONE] for track in self._tracks]
            times = np.unique(np.concatenate([[start], *spans]))[: _TURNS_A_MILESTONE + 1]
            steps = np.hstack([np.diff(end.progress.at(times), axis=0) for end in self._ends])
            speeds = np.linalg.norm(steps, axis=1) / np.diff(times)
            # Each speed holds from the first sample of its leg to the first sample of the next.
            nearest = np.rint(times * self._samp_rate)
            seconds = np.diff(nearest + (times > nearest / self._samp_rate)) / self._samp_rate
            start, metres = float(times[-1]), metres + float(np.sum(speeds * seconds))
            if start < time:
                self._milestones.append((start, metres))
        return metres
