"""Tries a room's settings and events out, for the mistakes that only its parts together make."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from .._fading.responses import Responses
from .._files.documents import about
from .._settings.conflicts import figure_without_loss
from .._settings.idle import RULES, Step, refuse_idle
from .._settings.scenario import rehearse
from .._settings.settings import Settings
from .._settings.specs import SPECS
from .events import Owner, Pair, Person, RoomEvent, Target
from .keys import NODE_SETTINGS
from .room import Room

_SET_THE_LOSS = {
    "rx_level_dbm",
    "noise_figure_db",
    "tx_power_dbm",
    "path_loss",
    "path_loss_exponent",
    "model",
}


def check_file(room: Room) -> None:
    """Raises ValueError if a setting or an event cannot work, or never acts."""
    rehearsal = _Rehearsal(room, room.first_settings)
    for who in room.representatives(None):
        with about(_label(who)):
            Responses(rehearsal.settings(who).fading)  # whose taps must fit the stream
    rehearsal.check_noise_figures()

    def steps() -> Iterator[Step]:
        of_nodes = ((name, node.own_settings) for name, node in room.nodes.items())
        for target, names in [(None, room.asked_of_all), *room.links.items(), *of_nodes]:
            yield _label(target), [(target, name) for name in names], rehearsal.why_idle_in_file
        for event in room.first_events:
            rehearsal.play(event)
            if event.changes.keys() & _SET_THE_LOSS:
                with about(event.label):
                    rehearsal.check_noise_figures()
            keys = [(event.target, name) for name in event.changes]
            yield event.label, keys, rehearsal.why_idle_in_file

    refuse_idle(steps())


def check_changes(
    room: Room, events: Sequence[RoomEvent], before: Callable[[Owner], Settings]
) -> None:
    """For events of one sample, which meet the settings `before`. Each value must act somewhere."""
    names = {name for event in events for name in event.changes}
    if not names & {*RULES, *_SET_THE_LOSS}:
        return
    rehearsal = _Rehearsal(room, before, [e.target for e in events if isinstance(e.target, tuple)])
    for event in events:
        rehearsal.play(event)
    with about(events[0].label):
        if names & _SET_THE_LOSS:
            rehearsal.check_noise_figures()
        for name in names:
            keys = [(event.target, name) for event in events if name in event.changes]
            if all(errors := list(map(rehearsal.why_idle, keys))):
                raise ValueError(errors[0])


class _Rehearsal:
    """The settings of a room's representatives and of further `links`, as events change them."""

    def __init__(
        self, room: Room, first: Callable[[Owner], Settings], links: Iterable[Pair] = ()
    ) -> None:
        self._room, self._first, self._settings = room, first, dict[Owner, Settings]()
        self._owners = list(dict.fromkeys([*room.representatives(None), *links]))

    def settings(self, who: Owner) -> Settings:
        if who not in self._settings:
            self._settings[who] = self._first(who)
        return self._settings[who]

    def play(self, event: RoomEvent) -> None:
        for who in self._owners if event.changes else ():
            if shares := event.shares(who, ()):
                with about(_label(who)):
                    self._settings[who] = rehearse(shares, self.settings(who))

    def why_idle(self, key: tuple[Target, str]) -> str | None:
        """A value for all is idle only if it acts on none."""
        target, name = key
        if name == "signal_power":
            return self._why_no_reference(target)
        if name not in RULES:
            return None
        owners = self._room.nodes if name in NODE_SETTINGS else self._links()
        assert not isinstance(target, Person)
        errors = [self.settings(who).idle.get(name) for who in ([target] if target else owners)]
        return errors[0] if all(errors) else None

    def why_idle_in_file(self, key: tuple[Target, str]) -> str | None:
        """A value at its top also passes if it is just the links' own models that leave it idle."""
        target, name = key
        by_model = target is None and name in self._room.common and name in RULES
        if by_model and name not in NODE_SETTINGS and name not in self._room.base.idle:
            has_its_own = ("model" in self._room.links.get(pair, ()) for pair in self._links())
            if any(has_its_own):
                return None
        return self.why_idle(key)

    def check_noise_figures(self) -> None:
        nodes = {name: self.settings(name) for name in self._room.nodes}
        figures = {
            k: each.noise_figure_db for k, each in nodes.items() if each.rx_level_dbm is None
        }
        if any(each.tx_power_dbm is not None for each in nodes.values()):
            return
        for pair in self._links():
            link = self.settings(pair)
            ends = pair if pair in self._room.links else nodes  # any other stands for many
            for name in () if link.has_loss else ends:
                if (figure := figures.get(name)) is not None:
                    raise figure_without_loss(figure)

    def _links(self) -> list[Pair]:
        return [who for who in self._owners if isinstance(who, tuple)]

    def _why_no_reference(self, target: Target) -> str | None:
        nodes = {name: self.settings(name) for name in self._room.nodes}
        asking = {k for k, v in nodes.items() if v.asks_for_ratio or v.rx_level_dbm is not None}
        senders = [target] if isinstance(target, str) else list(nodes)
        powers = {nodes[name].signal_power for name in senders} - {SPECS["signal_power"].usual}
        if not powers or any(
            nodes[name].tx_power_dbm is not None or asking - {name} for name in senders
        ):
            return None
        return (
            f"signal_power is {max(powers):g}, but it is the power of what a node sends, from "
            "which only that node's tx_power_dbm and the others' snr_db, rx_level_dbm and "
            "interferer count: give one of those"
        )


def _label(who: Target) -> str | None:
    assert not isinstance(who, Person)
    return f"node {who!r}" if isinstance(who, str) else who and " to ".join(who)
