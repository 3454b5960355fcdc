"""Events, to which more can be added at a cost that does not grow."""

from __future__ import annotations

import bisect
import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .conflicts import TIED
from .scenario import NEVER, Event, rehearse
from .settings import Settings

Entry = tuple[int, int, Event]  # its sample, its number in the order given, and itself


class EventQueue:
    """Events in order of their samples, and then in the order given.

    Attributes:
        forgotten: How many of the first events it no longer has. Indices still count them.
    """

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._entries: list[Entry] = []
        self._by_name: dict[str, list[Entry]] = {}  # those that change each setting
        self._given = self.forgotten = 0
        for event in events:
            self.add(event)

    def __getitem__(self, index: int) -> Event:
        return self._entries[index - self.forgotten][2]

    def between(self, after: int = -1, until: int = NEVER) -> list[Event]:
        """Those that are due after one sample, up to and at another."""
        return [self[index] for index in range(self.count_until(after), self.count_until(until))]

    def count_until(self, sample: int) -> int:
        """How many are due up to and at `sample`."""
        return self.forgotten + bisect.bisect(self._entries, (sample, self._given))

    def sample_of(self, index: int) -> int:
        """`NEVER` beyond the last."""
        return self[index].sample if index < self.forgotten + len(self._entries) else NEVER

    def add(self, event: Event) -> int:
        """Gives its index."""
        index, entry = self.count_until(event.sample), (event.sample, self._given, event)
        self._given += 1
        self._entries.insert(index - self.forgotten, entry)
        for name in event.changes:
            bisect.insort(self._by_name.setdefault(name, []), entry)
        return index

    def replace(self, old: Event, new: Event) -> int:
        """For two events of one sample that change no setting. Gives their index."""
        index = self.count_until(old.sample) - 1
        while self[index] != old:
            index -= 1
        place = index - self.forgotten
        self._entries[place] = (*self._entries[place][:2], new)
        return index

    def forget(self, sample: int) -> None:
        """Those that are due up to and at `sample`."""
        for name, entries in self._by_name.items():
            del entries[: self._count_until(name, sample)]
        count = self.count_until(sample)
        del self._entries[: count - self.forgotten]
        self.forgotten = count

    def settings_at(self, sample: int, first: Settings) -> Settings:
        """After the events up to and at `sample`. `first` hold before them all."""
        changes = {}
        for name, entries in self._by_name.items():
            if count := self._count_until(name, sample):
                _, _, event = entries[count - 1]
                changes[name] = event.changes[name]
        return first.changed(changes)

    def check(self, event: Event, first: Settings) -> Settings:
        """Gives the settings after `event`. Raises ValueError if it or a later one would fail.

        A change can only affect the settings that are tied to it, and only until it is set again.
        """
        before = self.settings_at(event.sample, first)
        after = rehearse([event], before)
        for name in event.changes:
            tied, events = TIED if name in TIED else {name}, []
            for later in self._events_after(event.sample, tied):
                events.append(_only(tied, later))
                if name in later.changes:
                    break
            rehearse(events, after)
        return after

    def _count_until(self, name: str, sample: int) -> int:
        """How many events change this setting up to and at `sample`."""
        return bisect.bisect(self._by_name.get(name, []), (sample, self._given))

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
