"""A link's effective settings: what was given, what follows from it, and what cannot act."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from .._base.random import root_key
from .._base.rays import DEFAULT_CARRIER
from .._engines.waveforms import Waveform
from .._fading.config import Antennas, FadingConfig
from .conflicts import LEAST_WALKING_COHERENCE, POWERED, check_together
from .idle import idle_among
from .interferer import waveform_of
from .specs import AUTO, RADIO_GAINS, SPECS, Values

_THERMAL_MW_A_HERTZ = 1.380649e-23 * 290 * 1000  # k T
_USUAL = {name: spec.usual for name, spec in SPECS.items()}


class Site(NamedTuple):
    """What bears on a link's settings, and is not one of them.

    Attributes:
        in_room: Whether its distance and its bodies come from a room.
        pair: The names of its nodes there.
        has_route: Whether the room's file gives one of those a route.
        antennas: The places of those nodes' antennas, where they are given.
        is_facing: Whether it has arrays, and the file gives each of them a heading.
        has_bursts: Whether it may carry bursts, for which a redraw waits.
    """

    in_room: bool = False
    pair: tuple[str, ...] = ()
    has_route: bool = False
    has_bodies: bool = False
    antennas: tuple[Antennas | None, Antennas | None] = (None, None)
    is_facing: bool = False
    has_bursts: bool = False


ALONE = Site()


class Settings(Values):
    """The values that act, checked against each other. They never change.

    Attributes:
        given: What the user gave. For a link of a room, also the keys of `POWERED`.
        idle: Why a value that was given cannot act, with the cure. Such a setting has its usual
            value here, and gets the given one back when that can act.
    """

    given: Mapping[str, Any]
    idle: Mapping[str, str]
    site: Site

    def __init__(
        self, model: Any = _USUAL["model"], samp_rate: Any = None, site: Site = ALONE, **given: Any
    ) -> None:
        self._settle(
            site, _checked({"model": model, "samp_rate": samp_rate, "seed": None, **given})
        )

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        if not changes:
            return self
        other = Settings.__new__(Settings)
        checked = _checked(changes)
        other._settle(self.site, {**self.given, **self._following_gains(checked), **checked})
        return other

    def _following_gains(self, changes: Mapping[str, Any]) -> dict[str, float]:
        """The calibration, as far as a change of a radio's gain moves it."""
        moved = {}
        for side, name in RADIO_GAINS.items():
            if changes.get(name) is None or getattr(self, name) is None:
                continue
            step_db = changes[name] - getattr(self, name)
            if (full_scale := getattr(self, key := f"{side}_full_scale_dbm")) is not None:
                moved[key] = full_scale + (step_db if side == "output" else -step_db)
            if side == "input" and "signal_power" in self.given:
                moved["signal_power"] = self.given["signal_power"] * 10 ** (step_db / 10)
        return moved

    def on_the_way(self, values: Mapping[str, float]) -> Settings:
        """With values that lie on a ramp to these, and so need no check."""
        other = copy.copy(self)
        vars(other).update(values)
        vars(other).pop("fading", None)
        return other

    def _settle(self, site: Site, stated: Mapping[str, Any]) -> None:
        given = {k: v for k, v in stated.items() if v is not None or not SPECS[k].follows}
        values = vars(self)  # the one place that writes to the frozen instance
        values.update({**_USUAL, **given}, given=given, site=site)
        given["model"], its_carrier = self.model.on_carrier(given.get("center_freq"))
        values["model"] = given["model"]
        values["center_freq"] = self._carrier(its_carrier)
        if given.get("room_volume") == AUTO:  # an exponent asks for another law than a room's
            has_a_law = self.path_loss_exponent != _USUAL["path_loss_exponent"]
            values["room_volume"] = None if has_a_law else self.model.room_volume
        values["dynamics"] = self._dynamics()
        values["path_loss"] = self._path_loss()
        values["idle"] = idle_among(self)
        values.update({name: _USUAL[name] for name in self.idle})
        told = given.keys() - self.idle.keys()
        if "coherence_time" not in told and self.dynamics == "redraw":
            values["coherence_time"] *= not self.model.is_memoryless
        if "replay" not in told and self.model.is_traced:
            values["replay"] = "hold"
        check_together(self)

    def _carrier(self, its_carrier: float | None) -> float:
        if "center_freq" in self.given:
            return self.center_freq
        if self.real and not self.model.needs_carrier:
            return 0.0
        return its_carrier or (0.0 if self.real else DEFAULT_CARRIER)

    def _dynamics(self) -> str:
        """It depends on no move, so no move changes it."""
        if "dynamics" in self.given:
            return self.dynamics
        if self.model.is_measured or self.model.is_traced:
            return "redraw"
        if self.speed != _USUAL["speed"]:
            return "walk"
        if "update_rate" in self.given:
            return "redraw"
        is_steady = self.site.in_room and self.room_volume is not None
        can_walk = self.coherence_time >= LEAST_WALKING_COHERENCE
        would_walk = self.site.has_route or is_steady or ("speed" in self.given and can_walk)
        return "walk" if would_walk else "redraw"

    def _path_loss(self) -> bool:
        if self.model.is_traced:
            return False
        if self.tx_power_dbm is not None or any(map(self.given.get, POWERED)):
            return True
        has_exponent = "path_loss_exponent" in self.given and self.has_distance
        return bool(self.given.get("path_loss", has_exponent))

    @property
    def has_distance(self) -> bool:
        return self.site.in_room or self.distance is not None

    @property
    def has_loss(self) -> bool:
        """Whether the way weakens the signal: by a law, or within its traced paths."""
        return self.path_loss or self.model.is_traced

    @cached_property
    def fading(self) -> FadingConfig:
        """Its fields are the settings of the same names, but for those that are worked out here."""
        site, pair = self.site, map(repr, self.site.pair)
        is_walk = self.dynamics == "walk" and self.model.fades and not self.model.is_traced
        derived: dict[str, Any] = {
            "model": self.model.at_a_distance if self.has_distance else self.model,
            "seed": root_key(self.seed, "link", *pair) if site.pair else self.seed,
            "anchored": self.room_volume is not None or (site.in_room and self.dynamics == "walk"),
            "follows_places": site.in_room and is_walk and "speed" not in self.given,
            "has_bodies": self.body_angle_deg is not None or site.has_bodies,
            "antennas": site.antennas,
        }
        if self.model.is_traced:  # whose paths hold what those would add
            derived.update(has_bodies=False, antennas=(None, None))
        same = {name: getattr(self, name) for name in FadingConfig.__annotations__.keys() - derived}
        return FadingConfig(**same, **derived)

    @property
    def longest_wait(self) -> float:
        """The seconds that a redraw waits for the end of a burst."""
        return self.coherence_time or float(_USUAL["coherence_time"])

    @property
    def asks_for_level(self) -> bool:
        """Whether a level in dBm counts from the power of its input."""
        is_received = self.rx_level_dbm is not None and not self.site.in_room
        return self.tx_power_dbm is not None or is_received

    @property
    def asks_for_ratio(self) -> bool:
        """Whether its noise or its interferer counts from the power of what it hears."""
        return self.snr_db is not None or self.interferer is not None

    @property
    def measures_power(self) -> bool:
        """Whether a level counts from the signal's own power, where that can be measured."""
        return self.asks_for_level and "signal_power" not in self.given

    @property
    def output_scale(self) -> float:
        """The amplitude of the samples that give 1 mW."""
        return float(10 ** (-(self.output_full_scale_dbm or 0) / 20))

    @property
    def interferer_waveform(self) -> Waveform | None:
        return waveform_of(self) if self.interferer else None

    @property
    def sent_amplitude(self) -> float:
        """The signal's RMS at the antenna: in √mW with a transmit power, or else as it came."""
        return math.sqrt(self.signal_power) * self.tx_gain

    @property
    def tx_gain(self) -> float:
        """The amplitude that takes an input of `signal_power` to its transmit power, or else 1."""
        if self.tx_power_dbm is None:
            return 1.0
        return math.sqrt(10 ** (self.tx_power_dbm / 10) / self.signal_power)

    @property
    def thermal_noise(self) -> float | None:
        """√(k T F B), in √mW. A real stream's bandwidth B is half its sample rate."""
        if self.noise_figure_db is None:
            return None
        bandwidth = self.samp_rate / 2 if self.real else self.samp_rate
        return math.sqrt(_THERMAL_MW_A_HERTZ * 10 ** (self.noise_figure_db / 10) * bandwidth)


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Each value on its own."""
    return {k: v if k in POWERED else SPECS[k].kind.check(k, v) for k, v in given.items()}
