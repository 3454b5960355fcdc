"""All that a response depends on."""

from __future__ import annotations

from dataclasses import dataclass

from .._models.base import Model

Antennas = tuple[tuple[float, float, float], ...]  # metres ahead, to the left and up


@dataclass(frozen=True)
class FadingConfig:
    """All that a link's responses depend on.

    The settings of these names. Equal configs give equal responses at equal places.
    """

    model: Model
    seed: int
    samp_rate: float
    center_freq: float
    real: bool

    dynamics: str
    update_rate: float
    speed: float
    coherence_time: float
    shadowing: bool
    cluster_fading: str
    hold_clusters: bool
    replay: str

    anchored: bool  # the direct path is one ray throughout, which turns with the distance alone
    follows_places: bool  # the response is a function of where the two ends are, and not of time
    has_bodies: bool  # so the taps need room for people's echoes
    room_volume: float | None
    first_path_db: float
    path_loss: bool
    path_loss_exponent: float

    num_tx: int
    num_rx: int
    spacing: float | None
    antennas: tuple[Antennas | None, Antennas | None]  # of the sender and the receiver, if placed
    first_path_angle_deg: float | None
