"""Events, to which more can be added at a cost that does not grow."""

from __future__ import annotations

import bisect
import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from .scenario import NEVER, Event, rehearse
from .settings import TIED, Settings

Entry = tuple[int, int, Event]  # its sample, its number in the order given, and itself


class EventQueue:
    """Events in order of their samples, and then in the order given."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._entries: list[Entry] = []
        self._by_name: dict[str, list[Entry]] = {}  # those that change each setting
        self._given = 0
        for event in events:
            self.add(event)

    def __getitem__(self, index: int) -> Event:
        return self._entries[index][2]

    def between(self, after: int = -1, until: int = NEVER) -> list[Event]:
        """Those that are due after one sample, up to and at another."""
        entries = self._entries[self.count_until(after) : self.count_until(until)]
        return [event for _, _, event in entries]

    def count_until(self, sample: int) -> int:
        """How many are due up to and at `sample`."""
        return bisect.bisect(self._entries, (sample, self._given))

    def sample_of(self, index: int) -> int:
        """`NEVER` beyond the last."""
        return self._entries[index][0] if index < len(self._entries) else NEVER

    def add(self, event: Event) -> int:
        """Gives its index."""
        index, entry = self.count_until(event.sample), (event.sample, self._given, event)
        self._given += 1
        self._entries.insert(index, entry)
        for name in event.changes:
            bisect.insort(self._by_name.setdefault(name, []), entry)
        return index

    def replace(self, old: Event, new: Event) -> int:
        """For two events of one sample that change no setting. Gives their index."""
        index = self.count_until(old.sample) - 1
        while self[index] != old:
            index -= 1
        self._entries[index] = (*self._entries[index][:2], new)
        return index

    def pop(self) -> Event:
        _, _, event = self._entries.pop(0)
        for name in event.changes:
            del self._by_name[name][0]
        return event

    def check(self, event: Event, settings: Settings) -> None:
        """Raises ValueError if `event` would fail, or make a later one fail.

        `settings` hold before all events. A change can only affect the settings that are tied to
        it, and only until it is set again.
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
