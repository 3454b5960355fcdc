"""What the classes and the blocks share: a stream, and the settings and scenario that steer it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._base.kinds import SAMP_RATE, Whole
from .._base.rays import Array, Rays
from .._fading.responses import Responses
from .._fading.scene import Place
from .._link.geometry import place_of
from .._link.power_check import PowerCheck, Take
from .._settings.attributes import RefusesAssignment
from .._settings.scenario import check_all_act, read_scenario
from .._settings.settings import Settings, Site
from .._settings.specs import check_names, specs
from .stream import Stream

_INDEX = Whole(0, 2**62)


class ChannelBase(RefusesAssignment):
    """A single link's settings and stream. `_scopes` says whose settings it takes."""

    _scopes: tuple[str, ...]
    _may_be_idle = False  # as in a sweep over models
    _take_power: Take | None = None  # as a stream that runs by itself must
    _checks_power_by = PowerCheck

    def _open(self, given: Mapping[str, Any], **fixed: Any) -> None:
        check_names(given, specs(*self._scopes))
        site = Site(has_bursts="block" in self._scopes)
        settings = self._first_settings = Settings(site=site, **given, **fixed)
        self._events = read_scenario(settings)
        if not self._may_be_idle:
            check_all_act(settings, self._events)
        self._stream = Stream(settings, self._events)
        self._power_check = self._checks_power_by("the input", self._take_power)

    @property
    def _settings(self) -> Settings:
        return self._stream.settings

    def __repr__(self) -> str:
        """The call that makes a channel with the present settings."""
        now = settings_of(self)
        always = ("samp_rate", "num_tx", "num_rx")
        told = now.given.keys() - {"model", *now.idle}
        keywords = "".join(
            f", {name}={_short(getattr(now, name))}"
            for name, spec in specs(*self._scopes).items()
            if name in always or (name in told and getattr(now, name) != spec.default)
        )
        return f"{type(self).__name__}({now.model.name!r}{keywords})"

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self._stream.delay

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings that act now, with the seed that was drawn and the engine."""
        now = settings_of(self)
        values = {name: getattr(now, name) for name in specs(*self._scopes)}
        return {**values, "model": now.model.name, "engine": self._stream.engine_name}

    @property
    def position(self) -> int:
        """The index of the next sample."""
        return self._stream.position

    @property
    def clipped(self) -> int:
        """How many output samples `limit` has clipped."""
        return self._stream.clipped

    def redraw(self) -> None:
        """Go on to a new, independent response at the next sample."""
        self._stream.redraw()

    def rays(self, k: int, rx: int = 0, tx: int = 0) -> Rays:
        """Response `k` in continuous time; for arrays, from input `tx` to output `rx`."""
        responses, place = self._responses_and_place()
        return responses.rays(
            _INDEX.check("k", k),
            place,
            Whole(0, responses.fading.num_rx - 1).check("rx", rx),
            Whole(0, responses.fading.num_tx - 1).check("tx", tx),
        )

    def taps(self, k: int) -> Array:
        """Response `k` as FIR taps, before any gain; with several antennas, (rx, tx, taps)."""
        responses, place = self._responses_and_place()
        taps: Array = responses.true_taps(_INDEX.check("k", k), 1, place)[0]
        return taps if "mimo" in self._scopes else taps[0, 0]

    def _responses_and_place(self) -> tuple[Responses, Place]:
        with self._stream.lock:
            settings = settings_of(self)
            place = place_of(settings)._replace(walked=self._stream.state.geometry.walked)
            return self._stream.link.responses_of(settings.fading), place

    def _watch_power(self, inputs: list[Array]) -> None:
        """Of the samples that come next."""
        stream = self._stream
        with stream.lock:
            settings = stream.settings
            if not _counts_from_power(settings):
                last = stream.position + max(len(inputs[0]) - 1, 0)
                settings = stream.settings_at(last)
            if _counts_from_power(settings):
                self._power_check.look(inputs, stream.position, settings, settings.asks_for_level)

    def _configure(self, changes: Mapping[str, Any]) -> None:
        check_names(changes, specs(*self._scopes, live=True))
        if (
            self._events
            and "samp_rate" in changes
            and SAMP_RATE.check("samp_rate", changes["samp_rate"]) != self._settings.samp_rate
        ):
            raise ValueError("samp_rate cannot change while a scenario's times depend on it")
        self._stream.change(dict(changes))

    def _obey_now(self, changes: Mapping[str, Any], redraw: bool) -> None:
        """A command from a message or a tag."""
        if changes:
            self._configure(changes)
        if redraw:
            self._stream.redraw()

    def _rewind(self) -> None:
        """Back to sample 0. A scenario starts over, from the settings that it started with."""
        self._stream.rewind(self._first_settings if self._events else self._settings, self._events)
        self._power_check = self._checks_power_by("the input", self._take_power)


def settings_of(channel: ChannelBase) -> Settings:
    """For the floors above: all the settings that act now, with the model itself."""
    with channel._stream.lock:
        return channel._stream.state.present(channel.position)


def _counts_from_power(settings: Settings) -> bool:
    return settings.asks_for_level or settings.asks_for_ratio


def _short(value: Any) -> str:
    if not isinstance(value, float):
        return repr(value)
    for power in (9, 6):
        if value >= 10**power and float(text := f"{value / 10**power:g}e{power}") == value:
            return text
    return repr(value).removesuffix(".0")
