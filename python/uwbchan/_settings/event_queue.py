"""The events that are still to come, to which more can be added at a cost that does not grow."""

from __future__ import annotations

import bisect
import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from .._link.phase import NEVER
from .scenario import Event, rehearse
from .settings import TIED, Settings

Entry = tuple[int, int, Event]  # by its sample, and then in the order given


class EventQueue:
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
        """Raises ValueError if `event` would fail, or make a later one fail. `settings` hold now.

        A change can only affect the settings that are tied to it, and only until it is set again.
        """
        settings = settings.changed(self._changes_until(event.sample))
        rehearse([event], settings)
        for name in event.changes:
            tied = next((group for group in TIED if name in group), {name})
            events = [_only(tied, event)]
            for later in self._events_after(event.sample, tied):
                events.append(_only(tied, later))
                if name in later.changes:
                    break
            rehearse(events, settings)

    def _count_until(self, name: str, sample: int) -> int:
        """How many events change this setting up to and at `sample`."""
        return bisect.bisect(self._by_name.get(name, []), (sample, self._given))

    def _changes_until(self, sample: int) -> dict[str, Any]:
        """The last value that each setting gets up to and at `sample`."""
        changes = {}
        for name, entries in self._by_name.items():
            if count := self._count_until(name, sample):
                _, _, event = entries[count - 1]
                changes[name] = event.changes[name]
        return changes

    def _events_after(self, sample: int, names: set[str]) -> Iterator[Event]:
        """The later events that change any of `names`: in order, each once, and without a copy."""

        def entries_of(name: str) -> Iterator[Entry]:
            entries = self._by_name[name]
            return (entries[n] for n in range(self._count_until(name, sample), len(entries)))

        merged = heapq.merge(*map(entries_of, names & self._by_name.keys()))
        return (event for (_, _, event), _ in itertools.groupby(merged))


def _only(names: set[str], event: Event) -> Event:
    changes = {name: value for name, value in event.changes.items() if name in names}
    return replace(event, changes=changes)
