"""The times at which a link's ends change velocity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._base.kinds import exact
from .._settings.scenario import NEVER
from .tracks import Track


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

    def last_until(self, sample: int, tracks: Sequence[Track], samp_rate: float) -> Turn:
        """The last turn up to and at `sample`, from this one on."""
        earlier = (track.turns_within(self.time, (sample - 1) / samp_rate) for track in tracks)
        time = max((float(times[-1]) for times in earlier if times.size), default=self.time)
        while (later := Turn.after(time, tracks, samp_rate)).sample <= sample:
            time = later.time
        return Turn.at(time, samp_rate)
