"""Which of a room's events an exchange of frames meets.

An exchange is asked for by the time of its first RMARKER, but its frames begin before that and end
after it. It finds the room as it is at that time: a step that is due by then holds from its first
sample, and a later jump of one of its ends, or a later seed, waits until it is over.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from .._room.events import Owner, RoomEvent
from .._settings.scenario import Event


class Exchange(NamedTuple):
    """Its frames are on the air within the samples `first` to `last`. It is asked for at `now`."""

    first: int
    now: int
    last: int

    def met(self, events: Sequence[Event], who: Owner, samp_rate: float) -> list[Event]:
        """One owner's events after `first`, up to `last`, as the exchange meets them."""
        ours = [event for event in events if isinstance(event, RoomEvent)]
        due = [event for event in ours if event.sample <= self.now]
        later = itertools.takewhile(lambda event: not _waits(event, who), ours[len(due) :])
        # A ramp before a step begins early too, so that the two keep their order.
        early = max((n for n, event in enumerate(due, 1) if not event.ramp_samples), default=0)
        begun = (event.begun_at(self.first, samp_rate) for event in due[:early])
        return [*begun, *due[early:], *later]


def _waits(event: RoomEvent, who: Owner) -> bool:
    jumps = event.move and event.move.position and not event.ramp_samples
    return "seed" in event.changes or bool(jumps and isinstance(who, tuple) and event.target in who)
