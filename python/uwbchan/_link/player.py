"""A state that events change, at any time and at a cost that does not grow with their number."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from .._settings.event_queue import EventQueue
from .._settings.scenario import Event
from .._settings.settings import Settings

if TYPE_CHECKING:
    from typing_extensions import Self

_KEPT = 32  # the latest so many states are kept, and one in so many of the others


class HasSettings(Protocol):
    """A state that never changes once it is made."""

    @property
    def settings(self) -> Settings: ...


State = TypeVar("State", bound=HasSettings)


class EventPlayer(Generic[State]):
    """Plays events in order. State n is a function of the first state and n events alone:

    state(n + 1) = _after(state(n), events[n])
    """

    def __init__(self, first: State, events: Iterable[Event]) -> None:
        self.events, self._states, self._most_played = EventQueue(events), {0: first}, 0
        self._latest: deque[int] = deque()

    @property
    def first(self) -> State:
        """The state before all the `events` that it has not forgotten."""
        return self._states[self.events.forgotten]

    def state(self, sample: int) -> State:
        """After the events up to and at `sample`."""
        return self.state_after(self.events.count_until(sample))

    def next_event(self, sample: int) -> int:
        """The sample of the first event after this one."""
        return self.events.sample_of(self.events.count_until(sample))

    def settings_at(self, sample: int) -> Settings:
        """Those of its `state`, without the work of playing each event."""
        return self.events.settings_at(sample, self.first.settings)

    def check(self, event: Event) -> Settings:
        """Gives the settings after it. Raises ValueError if it or a later event would fail."""
        return self.events.check(event, self.first.settings)

    def add(self, event: Event, replaced: Event | None = None) -> None:
        """After all the others of its sample, or in the place of one."""
        index = self.events.add(event) if replaced is None else self.events.replace(replaced, event)
        for count in range(index + 1, self._most_played + 1):
            self._states.pop(count, None)
        self._most_played = min(self._most_played, index)

    def forget(self, sample: int) -> None:
        """Its events up to and at `sample`. It can then answer only for that sample and later."""
        count = self.events.count_until(sample)
        if count > self.events.forgotten:
            later = {number: state for number, state in self._states.items() if number > count}
            self._states = {count: self.state_after(count), **later}
            self._latest = deque(number for number in self._latest if number > count)
            self.events.forget(sample)

    def fork(self, sample: int, events: Iterable[Event]) -> Self:
        """A player that begins in the state at `sample`, and has these events in place of ours."""
        other = copy.copy(self)
        EventPlayer.__init__(other, self.state(sample), events)
        return other

    def _after(self, state: State, event: Event) -> State:
        raise NotImplementedError

    def state_after(self, count: int) -> State:
        played = min(count, self._most_played)
        while played not in self._states:
            played -= 1
        state = self._states[played]
        for index in range(played, count):
            state = self._after(state, self.events[index])
            self._keep(index + 1, state)
        return state

    def _keep(self, count: int, state: State) -> None:
        self._states[count], self._most_played = state, max(self._most_played, count)
        if count % _KEPT and count not in self._latest:
            self._latest.append(count)
            if len(self._latest) > _KEPT:
                self._states.pop(self._latest.popleft(), None)
