"""Settings that are given and cannot act.

A value that is the usual one, or that asks for what holds anyway, is never idle. Each rule gives
the reason and the cure, or None if the setting acts.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any

from .._base.kinds import show
from .interferer import NOISE
from .specs import AUTO, INTERFERER_SETTINGS, SPECS

if TYPE_CHECKING:
    from .settings import Settings

Rule = Callable[["Settings"], "str | None"]
# When values are given: what errors call that step, the values' keys, and why a key is then idle.
Step = tuple["str | None", Iterable[Hashable], Callable[[Any], "str | None"]]


def idle_among(settings: Settings) -> dict[str, str]:
    """The error for each value that was given and cannot act."""
    errors = {}
    for name, rule in RULES.items():
        value = settings.given.get(name, SPECS[name].usual)
        if value not in (SPECS[name].usual, AUTO) and (reason := rule(settings)):
            errors[name] = f"{name} is {show(value)}, but {reason}"
    return errors


def refuse_idle(steps: Iterable[Step]) -> None:
    """Raises ValueError for a value that acts neither when it is given nor at a later step."""
    waiting: dict[Hashable, str] = {}
    for label, keys, why_idle in steps:
        waiting = {key: error for key, error in waiting.items() if why_idle(key)}
        for key in keys:
            if error := why_idle(key):
                waiting.setdefault(key, f"{label}: {error}" if label else error)
    for error in waiting.values():
        raise ValueError(error)


def _if_traced(settings: Settings) -> str | None:
    if not settings.model.is_traced:
        return None
    return f"the paths of {settings.model.name} are played as they were traced: leave it out"


def _if_unchanging(settings: Settings) -> str | None:
    if settings.model.fades:
        return _if_traced(settings)
    return f"{settings.model.name} does not fade: choose a model that does, or leave it out"


def _update_rate(settings: Settings) -> str | None:
    is_still = not settings.model.fades or (settings.dynamics == "walk" and not settings.speed)
    if is_still and not settings.update_rate and not settings.model.is_traced:
        return None
    walks = "a walk is not redrawn: give dynamics='redraw', or speed=0 for a still channel"
    return _if_unchanging(settings) or (walks if settings.dynamics == "walk" else None)


def _speed(settings: Settings) -> str | None:
    model, redraws = settings.model, settings.dynamics == "redraw"
    is_still = not model.fades or settings.packet_key or (redraws and not settings.update_rate)
    if is_still and not settings.speed and not model.is_traced:
        return None
    if reason := _if_unchanging(settings):
        return reason
    if model.is_measured:
        return f"{model.name} holds measured responses, which cannot walk: fit a model to it"
    if redraws:
        return "the channel is redrawn, and does not walk: give dynamics='walk'"
    if settings.packet_key:
        return "with packet_key only a packet changes the channel: leave one of the two out"
    return None


def _coherence_time(settings: Settings) -> str | None:
    model = settings.model
    if not settings.coherence_time and not model.is_traced:  # it holds nothing
        return None
    if settings.dynamics == "walk":
        fixed = f"the taps of {model.name} have no shadowing or clusters to change: give speed"
        return _if_unchanging(settings) or (fixed if model.has_own_walk else None)
    if reason := _if_traced(settings):
        return reason
    law_shadows = settings.path_loss and model.path_loss and not settings.room_volume
    shadows = settings.shadowing and (model.shadowing_spread_db or law_shadows)
    delays_redraws = settings.site.has_bursts and model.fades
    if not (shadows or delays_redraws or (settings.hold_clusters and model.has_cluster_options)):
        return f"this channel of {model.name} has no shadowing to hold: leave it out"
    if not settings.update_rate:
        return "update_rate is 0, so nothing changes with time: leave one of the two out"
    return None


def _cluster_option(settings: Settings) -> str | None:
    if settings.model.has_cluster_options:
        return None
    return f"it is for the paper's models, and not for {settings.model.name}: leave it out"


def _hold_clusters(settings: Settings) -> str | None:
    holds_anyway = settings.dynamics == "walk" and not settings.model.is_traced
    return None if holds_anyway else _cluster_option(settings)


def _replay(settings: Settings) -> str | None:
    if settings.model.is_measured or settings.model.is_traced:
        return None
    return f"{settings.model.name} is no recording, and never ends: leave it out"


def _path_loss_exponent(settings: Settings) -> str | None:
    model, law = settings.model, settings.model.path_loss
    if reason := _if_traced(settings):
        return reason
    if settings.room_volume:
        return "with room_volume the direct path is in free space: leave one of the two out"
    if law and law.exponent != settings.path_loss_exponent:
        return (
            f"{model.name} has a law of its own, with {law.exponent:g}: give path_loss=True for "
            "that, or change loss_exponent in a model file"
        )
    if not settings.has_distance:
        return "the link has no distance: give one"
    return None if settings.path_loss else "path_loss is off: turn it on"


def _body_gap(settings: Settings) -> str | None:
    bodiless = "the user has no body: give body_angle_deg too"
    return _if_traced(settings) or (bodiless if settings.body_angle_deg is None else None)


def _signal_power(settings: Settings) -> str | None:
    """A room judges it for its nodes together."""
    if settings.site.in_room or settings.asks_for_level or settings.asks_for_ratio:
        return None
    return (
        "only snr_db, tx_power_dbm, rx_level_dbm and an interferer count from it: give one of "
        "them too, or leave it out"
    )


def _beside_a_received_level(settings: Settings) -> str | None:
    """In a room it still sets one link against another."""
    if settings.rx_level_dbm is None or settings.site.in_room:
        return None
    return "rx_level_dbm sets the level: leave one of the two out"


def _of_an_interferer(settings: Settings) -> str | None:
    return None if settings.interferer else "there is no interferer: give one, such as 'tone'"


def _interferer_bandwidth(settings: Settings) -> str | None:
    return None if settings.interferer == NOISE else "it is for noise: give interferer='noise'"


def _spacing(settings: Settings) -> str | None:
    ends = zip((settings.num_tx, settings.num_rx), settings.site.antennas, strict=True)
    if not settings.site.in_room or any(count > 1 and not places for count, places in ends):
        return _if_traced(settings)
    return "neither node has a count of `antennas` above 1: give one, or leave it out"


def _first_path_angle_deg(settings: Settings) -> str | None:
    if settings.site.is_facing:
        return "the nodes' positions and headings give the angles: leave it out"
    return "it needs an array: give spacing too" if settings.spacing is None else _spacing(settings)


RULES: dict[str, Rule] = {
    "update_rate": _update_rate,
    "speed": _speed,
    "coherence_time": _coherence_time,
    "cluster_fading": _cluster_option,
    "hold_clusters": _hold_clusters,
    "replay": _replay,
    "room_volume": _if_traced,
    "path_loss": _if_traced,
    "path_loss_exponent": _path_loss_exponent,
    "body_angle_deg": _if_traced,
    "body_gap": _body_gap,
    "signal_power": _signal_power,
    **dict.fromkeys(("gain_db", "tx_power_dbm"), _beside_a_received_level),
    **dict.fromkeys(INTERFERER_SETTINGS[1:], _of_an_interferer),
    "interferer_bandwidth": _interferer_bandwidth,
    "spacing": _spacing,
    "first_path_angle_deg": _first_path_angle_deg,
}
