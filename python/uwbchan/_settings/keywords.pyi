"""The settings for type checkers. Written by scripts/generate.py."""

from collections.abc import Iterable
from os import PathLike
from typing import Literal, TypedDict

from .resolve import ModelLike

class _Common(TypedDict, total=False):
    dynamics: Literal["redraw", "walk"] | None
    noise_voltage: float
    attenuation_db: float
    path_loss: bool | None
    update_rate: float | None
    speed: float | None
    coherence_time: float | None
    shadowing: bool
    cluster_fading: Literal["peak", "whole"]
    hold_clusters: bool
    replay: Literal["loop", "hold"] | None
    gain_db: float
    room_volume: float | Literal["auto"] | None
    first_path_db: float
    path_loss_exponent: float | None
    tx_power_dbm: float | None
    noise_figure_db: float | None
    noise_seed: int | None
    signal_power: float | None
    limit: float | None
    rx_level_dbm: float | None
    input_full_scale_dbm: float | None
    output_full_scale_dbm: float | None
    interferer: str | PathLike[str] | None
    ci_db: float
    interferer_offset_hz: float
    interferer_bandwidth: float | None
    interferer_on_s: float | None
    interferer_period_s: float | None

class Sweep(_Common, total=False):
    center_freq: float | None
    body_angle_deg: float | None
    body_gap: float
    freq_offset: float
    scenario: str | PathLike[str] | None
    engine: Literal["auto", "native", "numpy"]
    threads: int
    real: bool
    distance: float | Iterable[float] | None

class Channel(_Common, total=False):
    center_freq: float | None
    snr_db: float | None
    distance: float | None
    seed: int | None
    body_angle_deg: float | None
    body_gap: float
    freq_offset: float
    scenario: str | PathLike[str] | None
    engine: Literal["auto", "native", "numpy"]
    threads: int
    real: bool

class ChannelChanges(_Common, total=False):
    model: ModelLike
    samp_rate: float
    center_freq: float | None
    snr_db: float | None
    distance: float | None
    seed: int | None
    body_angle_deg: float | None
    body_gap: float
    freq_offset: float

class MimoChannel(Channel, total=False):
    spacing: float | None
    first_path_angle_deg: float | None

class MimoChannelChanges(ChannelChanges, total=False):
    spacing: float | None
    first_path_angle_deg: float | None

class Block(_Common, total=False):
    center_freq: float | None
    snr_db: float | None
    distance: float | None
    seed: int | None
    body_angle_deg: float | None
    body_gap: float
    freq_offset: float
    scenario: str | PathLike[str] | None
    packet_key: str | PathLike[str] | None
    align: bool
    follow_rx_time: bool
    buffer_size: int | None
    engine: Literal["auto", "native", "numpy"]
    threads: int

class BlockChanges(ChannelChanges, total=False):
    packet_key: str | PathLike[str] | None
    follow_rx_time: bool

class MimoBlock(Block, total=False):
    spacing: float | None
    first_path_angle_deg: float | None

class MimoBlockChanges(MimoChannelChanges, total=False):
    packet_key: str | PathLike[str] | None
    follow_rx_time: bool

class Network(_Common, total=False):
    model: ModelLike
    center_freq: float | None
    snr_db: float | None
    seed: int | None
    spacing: float | None
    first_path_angle_deg: float | None
    engine: Literal["auto", "native", "numpy"]
    threads: int

class NetworkChanges(_Common, total=False):
    model: ModelLike
    snr_db: float | None
    seed: int | None
    spacing: float | None
    first_path_angle_deg: float | None

class BlockSetters:
    def set_model(self, value: ModelLike) -> None: ...
    def set_samp_rate(self, value: float) -> None: ...
    def set_center_freq(self, value: float | None) -> None: ...
    def set_dynamics(self, value: Literal["redraw", "walk"] | None) -> None: ...
    def set_noise_voltage(self, value: float) -> None: ...
    def set_snr_db(self, value: float | None) -> None: ...
    def set_attenuation_db(self, value: float) -> None: ...
    def set_distance(self, value: float | None) -> None: ...
    def set_path_loss(self, value: bool | None) -> None: ...
    def set_seed(self, value: int | None) -> None: ...
    def set_update_rate(self, value: float | None) -> None: ...
    def set_speed(self, value: float | None) -> None: ...
    def set_coherence_time(self, value: float | None) -> None: ...
    def set_shadowing(self, value: bool) -> None: ...
    def set_cluster_fading(self, value: Literal["peak", "whole"]) -> None: ...
    def set_hold_clusters(self, value: bool) -> None: ...
    def set_replay(self, value: Literal["loop", "hold"] | None) -> None: ...
    def set_gain_db(self, value: float) -> None: ...
    def set_room_volume(self, value: float | Literal["auto"] | None) -> None: ...
    def set_body_angle_deg(self, value: float | None) -> None: ...
    def set_body_gap(self, value: float) -> None: ...
    def set_first_path_db(self, value: float) -> None: ...
    def set_freq_offset(self, value: float) -> None: ...
    def set_path_loss_exponent(self, value: float | None) -> None: ...
    def set_tx_power_dbm(self, value: float | None) -> None: ...
    def set_noise_figure_db(self, value: float | None) -> None: ...
    def set_noise_seed(self, value: int | None) -> None: ...
    def set_signal_power(self, value: float | None) -> None: ...
    def set_limit(self, value: float | None) -> None: ...
    def set_rx_level_dbm(self, value: float | None) -> None: ...
    def set_input_full_scale_dbm(self, value: float | None) -> None: ...
    def set_output_full_scale_dbm(self, value: float | None) -> None: ...
    def set_interferer(self, value: str | PathLike[str] | None) -> None: ...
    def set_ci_db(self, value: float) -> None: ...
    def set_interferer_offset_hz(self, value: float) -> None: ...
    def set_interferer_bandwidth(self, value: float | None) -> None: ...
    def set_interferer_on_s(self, value: float | None) -> None: ...
    def set_interferer_period_s(self, value: float | None) -> None: ...
    def set_packet_key(self, value: str | PathLike[str] | None) -> None: ...
    def set_follow_rx_time(self, value: bool) -> None: ...

class MimoBlockSetters(BlockSetters):
    def set_spacing(self, value: float | None) -> None: ...
    def set_first_path_angle_deg(self, value: float | None) -> None: ...
