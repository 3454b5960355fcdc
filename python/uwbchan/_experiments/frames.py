"""Links that send real frames, between two radios that each have a clock."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .. import hrp
from .._base.kinds import exact
from .._base.log import muted
from .._base.rays import SPEED_OF_LIGHT
from .._channel.base import settings_of
from .._channel.classes import Channel
from .._fading.propagation import USUAL_DISTANCE, mean_gain
from .._network.state import NetworkState
from .._ranging.phy import WaveformPhy
from .._ranging.ranging import one_way, two_way
from .._ranging.sounder import LinkSounder
from .._room.keys import LINK_SETTINGS, NODE_SETTINGS
from .._room.room import Room
from .._settings.settings import Settings
from ..hrp._phy.transmit import pulse_energy
from ..hrp._rx.model import receiver_model


class Radios(NamedTuple):
    """The frames and the two clocks of a sweep. Its repr is stored in users' journals."""

    config: hrp.Config
    length: int  # of a PSDU
    clocks_ppm: tuple[float, float]


class _RadioPair:
    """Two radios in a sweep's room.

    Node 0, the user's, and 1 in the channel's room. `snr_db` is one pulse's energy over N0.
    """

    def __init__(self, channel: Channel, rng: np.random.Generator, radios: Radios) -> None:
        settings = settings_of(channel)
        has_geometry = settings.room_volume or settings.body_angle_deg is not None
        self.distance = settings.distance or (USUAL_DISTANCE if has_geometry else 1e-3)
        nodes: dict[str, dict[str, Any]] = {
            str(n): {"position": [n * self.distance, 0], "clock_ppm": ppm}
            for n, ppm in enumerate(radios.clocks_ppm)
        }
        if settings.body_angle_deg is not None:
            nodes["0"].update(body_gap=settings.body_gap, heading_deg=-settings.body_angle_deg)
        names = (*LINK_SETTINGS, *NODE_SETTINGS, "center_freq")
        common = {name: getattr(settings, name) for name in names}
        rx_model = receiver_model(settings.samp_rate, radios.config, radios.length)
        common["signal_power"] = pulse_energy(radios.config, settings.samp_rate)
        with muted():
            network_state = NetworkState(Room({"nodes": nodes}, settings.samp_rate, common))
            network_state.link(("0", "1"))  # whose warnings the sweep has given
        self.nodes = (network_state.room.nodes["0"], network_state.room.nodes["1"])
        self._network_state, self._is_traced = network_state, settings.model.is_traced
        self.phy = WaveformPhy(network_state, LinkSounder(rx_model), rng)

    def true_distance(self, time: Fraction) -> float:
        """Traced paths say only how long their first one is."""
        if not self._is_traced:
            return self.distance
        link, room = self._network_state.link(("0", "1")), self._network_state.room
        return float(link.response(room.sample_at(time)).rays().delays[0]) * SPEED_OF_LIGHT

    def when_it_reads(self, seconds: float) -> Fraction:
        """The true time at which node 0's clock reads this."""
        return self.nodes[0].clock.near(0).time_of(exact(seconds))


def frame_errors(
    channel: Channel, rng: np.random.Generator, radios: Radios, frames: int
) -> dict[str, float]:
    pair = _RadioPair(channel, rng, radios)
    starts = (pair.when_it_reads(0.1 * (n + 1)) for n in range(frames))
    lost = sum(one_way(pair.phy, *pair.nodes, start) is None for start in starts)
    return {"frames": frames, "errors": lost}


def level_and_margin(settings: Settings, radios: Radios) -> dict[str, float]:
    """The mean level without shadowing and bodies, and how far it is above the sensitivity."""
    assert settings.tx_power_dbm is not None
    assert settings.thermal_noise is not None
    gain = mean_gain(settings.fading, settings.distance or USUAL_DISTANCE)
    level_dbm = settings.tx_power_dbm + 20 * math.log10(gain) - settings.attenuation_db
    rx_model = receiver_model(settings.samp_rate, radios.config, radios.length)
    snr_db = rx_model.snr_db(10 ** (level_dbm / 10) / rx_model.frame_power, settings.thermal_noise)
    offset_hz = (radios.clocks_ppm[0] - radios.clocks_ppm[1]) / 1e6 * settings.center_freq
    return {"level_dbm": level_dbm, "margin_db": snr_db - rx_model.least_snr_db(offset_hz)}


def two_way_ranging(
    channel: Channel, rng: np.random.Generator, radios: Radios, method: str, reply_s: float
) -> dict[str, float]:
    """`method` is "single", "corrected" or "double". The error is NaN if a frame was lost."""
    pair = _RadioPair(channel, rng, radios)
    start = pair.when_it_reads(0.1 + rng.uniform(0, 0.1))
    distance, _ = two_way(pair.phy, pair.nodes, start, method, reply_s)
    return {"error_m": distance - pair.true_distance(start)}
