"""Our versions of the paper's Figures 3 to 5, and the frequency response over time."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.rays import Array
from .._fading.responses import Responses
from .._link.geometry import place_of
from .._link.output_levels import input_noise
from .._models.catalogue import titles
from .._models.kovacs import Kovacs
from .._settings.settings import Settings
from . import decibels, new_figure, plain

_AVERAGED = 20
_POWER_RESPONSES = 2000
_SPECTRUM_SECONDS = 2.0
_MAX_SPECTRA = 800


def _with_twin(settings: Settings) -> list[Settings]:
    """The room in free space and near a user, where the paper has both."""
    twins = [f"{settings.model.name.rpartition('-')[0]}-{ending}" for ending in ("fs", "us")]
    is_bare = settings.body_angle_deg is None and settings.room_volume is None
    if settings.model.name in titles().keys() & set(twins) and is_bare:
        return [settings.changed({"model": name}) for name in twins]
    return [settings]


def _rate(responses: Responses) -> float | None:
    return float(responses.pace.at(responses.fading.speed)) or None


def _taps(responses: Responses, settings: Settings, count: int) -> Array:
    return responses.taps(0, count, place_of(settings))[:, 0, 0]


def _sent_db(settings: Settings) -> tuple[float, str]:
    """What is added to a gain in dB to make it a level, and that level's unit."""
    return (0.0, "dB") if settings.tx_power_dbm is None else (settings.tx_power_dbm, "dBm")


def _draw_noise(axes: Any, settings: Settings) -> None:
    """The power of one sample of noise, beside what the input's mean power becomes."""
    if noise := input_noise(settings):
        level = float(decibels(np.array(noise**2 / settings.signal_power)) + _sent_db(settings)[0])
        label = f"Noise floor, {level:.1f} {_sent_db(settings)[1]}"
        axes.axhline(level, color="C3", linestyle="--", linewidth=1, label=label, zorder=5)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, level - 3), max(high, level + 3))


def _profile_of(responses: Responses, settings: Settings) -> tuple[Array, Array]:
    """The taps' delays in ns, and their mean power in dB."""
    power = np.mean(np.abs(_taps(responses, settings, _AVERAGED)) ** 2, axis=0)
    first = responses.gap(settings.distance or 0.0) - responses.delay
    delays = (first + np.arange(power.size)) / settings.samp_rate * 1e9
    return delays, decibels(power) + _sent_db(settings)[0]


def draw_response(axes: Any, settings: Settings) -> None:
    rays = Responses(settings.fading).rays(0, place_of(settings))
    delays, levels = rays.delays * 1e9, decibels(np.abs(rays.gains) ** 2) + _sent_db(settings)[0]
    floor = levels.max() - 50
    shown = levels > floor
    numbers = np.unique(rays.clusters[shown])
    for order, number in enumerate(numbers):
        members, colour = shown & (rays.clusters == number), f"C{order % 10}"
        axes.vlines(delays[members], floor, levels[members], colour, linewidth=0.9)
        axes.plot(delays[members][0], levels[members][0], "o", color=colour, markersize=5)
    axes.set(
        xlabel="Delay (ns)", ylabel=f"Ray power ({_sent_db(settings)[1]})", ylim=(floor, floor + 54)
    )
    axes.set_title("One response, with the first ray of each cluster marked")


def draw_profile(axes: Any, settings: Settings) -> None:
    top = -np.inf
    for twin in _with_twin(settings):
        delays, profile = _profile_of(Responses(twin.fading), twin)
        axes.plot(delays, profile, linewidth=0.9, label=plain(twin.model.title))
        top = max(top, profile.max())
    axes.set(
        xlabel="Delay (ns)", ylabel=f"Power ({_sent_db(settings)[1]})", ylim=(top - 55, top + 3)
    )
    _draw_noise(axes, settings)
    axes.set_title(f"Delay profile, averaged over {_AVERAGED} responses")
    axes.legend(loc="upper right")


def draw_clusters(axes: Any, settings: Settings) -> None:
    """As the paper's Figures 3 and 4, whose clusters last through the responses averaged."""
    model = settings.model
    if not isinstance(model, Kovacs):
        raise ValueError(f"{model.name} cannot hold its clusters: choose one of the paper's rooms")
    held = settings.changed(
        {"hold_clusters": True, "dynamics": "redraw", "update_rate": _AVERAGED, "coherence_time": 1}
    )
    responses = Responses(held.fading)
    delays, profile = _profile_of(responses, held)
    rays = responses.rays(0, place_of(held))
    starts = rays.delays[np.unique(rays.clusters, return_index=True)[1]] * 1e9
    peaks = profile[np.abs(delays - starts[:, None]).argmin(axis=1)]
    axes.plot(delays, profile, linewidth=0.9, label="Power")
    axes.plot(starts, peaks, "o", fillstyle="none", label="Start of a cluster")
    mean_peaks = model.peak_db(along := np.linspace(0, model.last_cluster_ns))
    level = np.mean(peaks - model.peak_db(starts - starts[0]))
    axes.plot(
        starts[0] + along, mean_peaks + level, "k:", label="The clusters' mean decay, Γ1 and Γ2"
    )
    axes.set(xlabel="Delay (ns)", ylabel=f"Power ({_sent_db(settings)[1]})")
    axes.set_ylim(profile.max() - 50, profile.max() + 5)
    _draw_noise(axes, settings)
    axes.set_title(f"The average of {_AVERAGED} responses, with hold_clusters")
    axes.legend(loc="upper right")


def draw_power(axes: Any, settings: Settings) -> None:
    twins = _with_twin(settings)
    for order, twin in enumerate(twins):
        taps = _taps(Responses(twin.fading), twin, _POWER_RESPONSES)
        power = decibels(np.sum(np.abs(taps) ** 2, axis=1)) + _sent_db(settings)[0]
        label = f"{plain(twin.model.title)} (σ = {power.std():.1f} dB)"
        axes.plot(power, linewidth=0.8, label=label, zorder=2 + len(twins) - order)
    axes.set(xlabel="Response", ylabel=f"Power ({_sent_db(settings)[1]})", title="Wideband power")
    axes.margins(y=0.25)
    _draw_noise(axes, settings)
    axes.legend(loc="upper right")


def draw_spectrum(axes: Any, settings: Settings) -> None:
    responses = Responses(settings.fading)
    rate = _rate(responses)
    count = min(_MAX_SPECTRA, max(2, round(_SPECTRUM_SECONDS * rate))) if rate else _AVERAGED
    taps = _taps(responses, settings, count)
    size = max(1024, 2 * taps.shape[1])
    offsets = np.fft.fftshift(np.fft.fftfreq(size, 1 / settings.samp_rate))
    flat = np.abs(offsets) <= 0.4 * responses.bandwidth
    gain = np.array([np.abs(np.fft.fftshift(np.fft.fft(row, size))[flat]) ** 2 for row in taps])
    middle = float(decibels(gain.mean()))
    band = (settings.center_freq + offsets[flat][[0, -1]]) / 1e9
    image = axes.imshow(
        decibels(gain),
        aspect="auto",
        origin="lower",
        extent=(*band, 0, count / (rate or 1)),
        vmin=middle - 25,
        vmax=middle + 10,
    )
    axes.figure.colorbar(image, ax=axes, label="Gain (dB)")
    axes.grid(False)
    axes.set(xlabel="Frequency (GHz)", ylabel="Time (s)" if rate else "Response")
    axes.set_title("Frequency response over time")


PANELS = {
    "response": draw_response,
    "profile": draw_profile,
    "power": draw_power,
    "spectrum": draw_spectrum,
    "clusters": draw_clusters,
}


def model_figure(settings: Settings, only: str | None = None) -> Any:
    names = [only] if only else list(PANELS)[: 4 + isinstance(settings.model, Kovacs)]
    figure, axes = new_figure(-(-len(names) // 2), min(len(names), 2))
    if len(axes) > len(names):  # the last panel takes its whole row
        axes.pop().remove()
        axes[-1].set_subplotspec(axes[-1].get_gridspec()[-1, :])
    for panel, name in zip(axes, names, strict=True):
        PANELS[name](panel, settings)
    figure.suptitle(plain(_title(settings)), wrap=True)
    return figure


def _title(settings: Settings) -> str:
    parts = [f"{settings.model.title} ({settings.model.name})"]
    if settings.room_volume:
        parts.append(f"{settings.room_volume:g} m³")
    if settings.distance is not None:
        parts.append(
            f"at {settings.distance:g} m" + (" with path loss" if settings.path_loss else "")
        )
    if settings.tx_power_dbm is not None:
        parts.append(f"from {settings.tx_power_dbm:g} dBm")
    if settings.body_angle_deg is not None:
        parts.append(f"body at {settings.body_angle_deg:g}° and {settings.body_gap:g} m")
    return ", ".join([*parts, f"seed {settings.seed}"])
