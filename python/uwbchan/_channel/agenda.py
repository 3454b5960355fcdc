"""The events that are still to come, to which more can be added at a cost that does not grow."""

from __future__ import annotations

import bisect
import heapq
import itertools
from collections.abc import Iterable
from dataclasses import replace

from .._stream.clock import NEVER
from .scenario import Event, rehearse
from .settings import TIED, Settings

Entry = tuple[int, int, Event]  # by its sample, and then in the order given


class Agenda:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._heap: list[Entry] = []
        self._by_name: dict[str, list[Entry]] = {}
        self._given = 0
        for event in events:
            self.add(event)

    @property
    def next_sample(self) -> int:
        return self._heap[0][0] if self._heap else NEVER

    def add(self, event: Event) -> None:
        entry, self._given = (event.sample, self._given, event), self._given + 1
        heapq.heappush(self._heap, entry)
        for name in event.changes:
            bisect.insort(self._by_name.setdefault(name, []), entry)

    def pop(self) -> Event:
        _, _, event = heapq.heappop(self._heap)
        for name in event.changes:
            del self._by_name[name][0]
        return event

    def rehearse(self, settings: Settings) -> None:
        rehearse((event for _, _, event in sorted(self._heap)), settings)

    def check(self, event: Event, settings: Settings) -> None:
        """Raises ValueError if it would fail, or make a later one fail. `settings` hold now.

        It can only affect settings that are tied to its own, and only until each is set again.
        """
        later = {k: bisect.bisect(v, (event.sample, self._given)) for k, v in self._by_name.items()}
        before = {k: self._by_name[k][n - 1][2].changes[k] for k, n in later.items() if n}
        settings = settings.changed(before)
        rehearse([event], settings)
        for name in event.changes:
            tied = next((group for group in TIED if name in group), {name})
            lists = ((self._by_name[key], later[key]) for key in tied & later.keys())
            merged = heapq.merge(*(map(own.__getitem__, range(n, len(own))) for own, n in lists))
            events = [
                replace(event, changes={k: event.changes[k] for k in tied & event.changes.keys()})
            ]
            for (_, _, own), _ in itertools.groupby(merged):
                events.append(
                    replace(own, changes={k: own.changes[k] for k in tied & own.changes.keys()})
                )
                if name in own.changes:
                    break
            rehearse(events, settings)
