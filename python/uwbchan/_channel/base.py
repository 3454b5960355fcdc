"""What the classes and the blocks share: a stream, and the settings and scenario that steer it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._base.kinds import SAMP_RATE, Whole
from .._base.rays import DEFAULT_CARRIER, Array, Rays
from .._link.geometry import place_of
from .._settings.scenario import read_scenario
from .._settings.settings import SPECS, Settings, check_names, specs
from .stream import Stream

_INDEX = Whole(0, 2**62)


class ChannelBase:
    """A single link's settings and stream. `_scopes` says whose settings it takes."""

    _scopes: tuple[str, ...]

    def _open(self, given: Mapping[str, Any], **fixed: Any) -> None:
        check_names(given, specs(*self._scopes))
        settings = self._first_settings = Settings(**given, **fixed)
        self._events = read_scenario(settings) if settings.scenario else []
        self._stream = Stream(settings, self._events)

    @property
    def _settings(self) -> Settings:
        return self._stream.settings

    def __repr__(self) -> str:
        """The call that makes a channel with the present settings."""
        now = self._settings
        usual = {name: spec.default for name, spec in SPECS.items()}
        usual.update(model=now.model, center_freq=0.0 if now.real else DEFAULT_CARRIER)
        always = ("samp_rate", "num_tx", "num_rx")
        keywords = "".join(
            f", {name}={_short(getattr(now, name))}"
            for name in specs(*self._scopes)
            if name in always or getattr(now, name) != usual[name]
        )
        return f"{type(self).__name__}({now.model.name!r}{keywords})"

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self._stream.delay

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the present settings, with the seed that was drawn and the engine in use."""
        now = self._settings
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
        with self._stream.lock:
            settings, responses = self._settings, self._stream.link.segmenter.responses
        return responses.rays(
            _INDEX.check("k", k),
            place_of(settings),
            Whole(0, settings.num_rx - 1).check("rx", rx),
            Whole(0, settings.num_tx - 1).check("tx", tx),
        )

    def taps(self, k: int) -> Array:
        """Response `k` as FIR taps, before `gain_db`; with several antennas, (rx, tx, taps)."""
        with self._stream.lock:
            settings, responses = self._settings, self._stream.link.segmenter.responses
        taps: Array = responses.true_taps(_INDEX.check("k", k), 1, place_of(settings))[0]
        return taps if "mimo" in self._scopes else taps[0, 0]

    def _configure(self, changes: Mapping[str, Any]) -> None:
        check_names(changes, specs(*self._scopes, live=True))
        if (
            self._events
            and "samp_rate" in changes
            and SAMP_RATE.check("samp_rate", changes["samp_rate"]) != self._settings.samp_rate
        ):
            raise ValueError("samp_rate cannot change while a scenario's times depend on it")
        self._stream.change(dict(changes))

    def _rewind(self) -> None:
        """Back to sample 0. A scenario starts over, from the settings that it started with."""
        self._stream.rewind(self._first_settings if self._events else self._settings, self._events)


def settings_of(channel: ChannelBase) -> Settings:
    """For the floors above: all the present settings, with the model itself."""
    return channel._settings


def _short(value: Any) -> str:
    if not isinstance(value, float):
        return repr(value)
    for power in (9, 6):
        if value >= 10**power and float(text := f"{value / 10**power:g}e{power}") == value:
            return text
    return repr(value).removesuffix(".0")
