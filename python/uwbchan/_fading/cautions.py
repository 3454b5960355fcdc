"""What to tell the user about a fading that works, but is probably not what they meant."""

from __future__ import annotations

from .config import FadingConfig
from .responses import Responses

_WELL_OUTSIDE = 2  # times the greatest distance that was measured, or that share of the least


def cautions(responses: Responses, carried: bool, *distances: float | None) -> dict[str, str]:
    """The warnings by topic. `carried` is whether an end has a body."""
    fading = responses.fading
    found = {
        "band": _of_band(fading, responses.bandwidth),
        "user": _of_user(fading, carried),
        "distance": _of_distances(fading, [metres for metres in distances if metres is not None]),
    }
    _, its_own = fading.model.on_carrier(fading.center_freq)
    if its_own and fading.center_freq and abs(fading.center_freq / its_own - 1) > 0.01:
        how = "traced" if fading.model.is_traced else "measured"
        found["carrier"] = (
            f"{fading.model.name} was {how} at {its_own / 1e6:g} MHz, and is played at "
            f"{fading.center_freq / 1e6:g} MHz with the same levels: give center_freq {its_own:g}"
        )
    if fading.model.is_traced and carried:
        found["body"] = f"a body does not shade the paths of {fading.model.name}: trace it too"
    return {topic: text for topic, text in found.items() if text}


def _of_band(fading: FadingConfig, bandwidth: float) -> str | None:
    model, carrier = fading.model, fading.center_freq
    if fading.samp_rate > 1.05 * model.measured_bandwidth:
        return (
            f"the stream ({fading.samp_rate / 1e6:g} MS/s) is wider than the "
            f"{model.measured_bandwidth / 1e6:.0f} MHz that {model.name} was measured over, "
            "so the rest of its band is filtered out"
        )
    low, high = carrier - bandwidth / 2, carrier + bandwidth / 2
    if (fading.real and not carrier) or model.band[0] <= low <= high <= model.band[1]:
        return None
    return (
        f"the band from {low / 1e9:g} to {high / 1e9:g} GHz reaches outside the "
        f"{model.band[0] / 1e9:g} to {model.band[1] / 1e9:g} GHz of {model.name}, so the "
        "channel is an extrapolation"
    )


def _of_user(fading: FadingConfig, carried: bool) -> str | None:
    name, free_space = fading.model.name, f"{fading.model.name.removesuffix('-us')}-fs"
    if fading.model.has_user and carried:
        return f"{name} holds a user's effect already, so a body counts it twice: use {free_space}"
    if fading.model.has_user and fading.room_volume:
        return (
            f"with room_volume the user of {name} shadows the echoes alone, and never hides the "
            f"direct path: use {free_space}, and give the user a body if wanted"
        )
    return None


def _of_distances(fading: FadingConfig, distances: list[float]) -> str | None:
    least, most = fading.model.distances
    for metres in distances if fading.path_loss else ():
        if not least / _WELL_OUTSIDE <= metres <= most * _WELL_OUTSIDE:
            return (
                f"{fading.model.name} was measured from {least:g} to {most:g} m, so its path loss "
                f"at {metres:.3g} m is an extrapolation"
            )
    return None
