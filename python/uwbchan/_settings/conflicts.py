"""Settings that cannot hold together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._fading.body import LOWEST_CARRIER
from .._fading.propagation import MIN_PATH_LOSS_DISTANCE, USUAL_DISTANCE, path_gain
from .interferer import bursts_of, waveform_of
from .specs import CALIBRATION, INTERFERER_SETTINGS, NOISE_SETTINGS

if TYPE_CHECKING:
    from .settings import Settings

LEAST_WALKING_COHERENCE = 0.01  # seconds
# What a room tells a link beside its settings: whether each of its nodes has a transmit power.
POWERED = ("first_has_power", "second_has_power")
# The live settings that are checked together, here or by the sampler.
TIED = {
    *(*NOISE_SETTINGS, *POWERED, "path_loss", "path_loss_exponent", "tx_power_dbm", "distance"),
    *("model", "center_freq", "room_volume", "body_angle_deg", "spacing"),
    *("dynamics", "speed", "update_rate", "coherence_time"),
    *(*CALIBRATION, *INTERFERER_SETTINGS),
}
LOWEST_RADIO_CARRIER = 1e6  # a lower one was meant in MHz or GHz
_LOWEST_UWB = 3.1e9  # Hz. A real stream that reaches beyond may hold a signal on a carrier.


def check_together(settings: Settings) -> None:
    _check_rates(settings)
    _check_carrier(settings)
    _check_noise(settings)
    if settings.path_loss:
        _check_path_loss(settings)
    if settings.dynamics == "walk":
        _check_walk(settings)
    if settings.interferer:
        waveform_of(settings)
        bursts_of(settings)
    if settings.room_volume:
        _check_room(settings)


def check_carrier_of_body(center_freq: float) -> None:
    if 0 < center_freq < LOWEST_CARRIER:
        raise ValueError(
            f"center_freq is {center_freq:g} Hz: a body needs {LOWEST_CARRIER:g} or more"
        )


def figure_without_loss(figure_db: float) -> ValueError:
    return ValueError(
        f"noise_figure_db is {figure_db:g}, but the distance costs the signal nothing, so the SNR "
        "would be the same at any: give tx_power_dbm, or set the noise with snr_db"
    )


def _check_rates(settings: Settings) -> None:
    samp_rate, offset = settings.samp_rate, settings.freq_offset
    if settings.update_rate > samp_rate:
        raise ValueError(
            f"update_rate is {settings.update_rate:g} Hz, more than one response a sample: keep "
            f"it at or below samp_rate ({samp_rate:g})"
        )
    if offset and (settings.real or abs(offset) > samp_rate / 2):
        cure = f"keep it within half of samp_rate (±{samp_rate / 2:g})"
        cure = "a real stream has no carrier to offset, so give 0" if settings.real else cure
        raise ValueError(f"freq_offset is {offset:g} Hz: {cure}")


def _check_carrier(settings: Settings) -> None:
    model, carrier = settings.model, settings.center_freq
    if 0 < carrier < LOWEST_RADIO_CARRIER:
        raise ValueError(
            f"center_freq is {carrier:g} Hz, which is no radio's carrier: give it in Hz, such as "
            "6.5e9"
        )
    if settings.real and not carrier:
        if model.needs_carrier:
            raise ValueError(
                f"{model.name} holds complex responses: a real stream needs a center_freq"
            )
        widest = max(1.25 * model.bandwidth, 2 * _LOWEST_UWB)
        if settings.samp_rate > widest and "center_freq" not in settings.given:
            raise ValueError(
                f"a real stream at {settings.samp_rate / 1e9:g} GS/s is much wider than "
                f"{model.name}: give your signal's center_freq, or 0 for the low-pass response, "
                f"which ends at {model.bandwidth / 2e9:g} GHz"
            )
    if settings.body_angle_deg is not None:
        check_carrier_of_body(carrier)
    if settings.spacing is not None and not carrier:
        raise ValueError("center_freq is 0: an array with a spacing needs a carrier")


def _check_noise(settings: Settings) -> None:
    unset = {"snr_db": None, "noise_figure_db": None, "noise_voltage": 0}
    given = [name for name, value in unset.items() if getattr(settings, name) != value]
    if len(given) > 1:
        one, other = given[:2]
        raise ValueError(
            f"{one} ({getattr(settings, one):g}) and {other} ({getattr(settings, other):g}) both "
            f"set the noise: leave {one} at None, or {other} at {unset[other]}"
        )
    has_level = settings.has_loss or settings.rx_level_dbm is not None
    if settings.noise_figure_db is not None and settings.distance is not None and not has_level:
        raise figure_without_loss(settings.noise_figure_db)


def _check_path_loss(settings: Settings) -> None:
    distance = settings.distance
    if not settings.site.in_room and (distance or 0) < MIN_PATH_LOSS_DISTANCE:
        cause = "path_loss" if settings.tx_power_dbm is None else "tx_power_dbm"
        raise ValueError(
            f"distance is {distance}: {cause} needs {MIN_PATH_LOSS_DISTANCE} m or more"
        )
    if path_gain(settings.fading, 1.0) > 1:
        raise ValueError(
            f"center_freq is {settings.center_freq:g} Hz, at which the path loss of "
            f"{settings.model.name} would be a gain: give a higher one, in Hz"
        )


def _check_walk(settings: Settings) -> None:
    if settings.coherence_time < LEAST_WALKING_COHERENCE:
        raise ValueError(
            f"coherence_time is {settings.coherence_time:g}: a walk needs "
            f"{LEAST_WALKING_COHERENCE:g} s or more"
        )
    if settings.model.is_measured:
        raise ValueError(
            f"{settings.model.name} holds measured responses, which cannot walk: use "
            "dynamics='redraw', or fit a model to it"
        )


def _check_room(settings: Settings) -> None:
    model, cure = settings.model, "or set room_volume to none"
    if model.is_measured:
        raise ValueError(
            f"{model.name} holds measured responses, whose direct path room_volume cannot change: "
            f"fit a model to it, {cure}"
        )
    if not model.has_direct_ray:
        raise ValueError(
            f"{model.name} has no direct ray for room_volume to make steady: choose a model with a "
            f"line of sight, {cure}"
        )
    if settings.distance == 0:
        raise ValueError(
            f"distance is 0, which leaves a room no echoes: give more, or none for "
            f"{USUAL_DISTANCE:g} m"
        )
