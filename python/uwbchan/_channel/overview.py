"""What a monitor shows of a link or a room, as plain data of a bounded size.

Each function holds the stream's lock only to look up the present response, and draws it after.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.rays import Array
from .._link.link import Response
from .._link.tracks import Trajectory
from .._network.base import NetworkBase
from .._room.events import Person
from .._settings.settings import Settings
from .base import ChannelBase

_MOST_POINTS = 600
_FLAT_SHARE = 0.4  # of the taps' bandwidth, to each side of its middle
_SILENCE = 1e-30


def link_overview(channel: ChannelBase, sender: Any, receiver: Any) -> dict[str, Any]:
    """Between two antennas, by their names in an earlier overview. By default the first ones."""
    stream = channel._stream
    with stream.lock:
        settings, response = stream.settings, stream.response
        gain = stream.state.gain(stream.position).value
    senders = [f"input {number}" for number in range(settings.num_tx)]
    receivers = [f"output {number}" for number in range(settings.num_rx)]
    tx, rx = _index(senders, sender), _index(receivers, receiver)
    ends = {"senders": senders, "receivers": receivers, "sender": tx, "receiver": rx}
    return {**ends, **_curves(response, rx, tx, gain), **_full_scales(settings, settings)}


def network_overview(network: NetworkBase, sender: Any, receiver: Any) -> dict[str, Any]:
    """As `link_overview`, with the room. A receiver on the sender's node gives way to another."""
    room, nodes = network._room, network.ports
    antennas = [port - room.nodes[name].ports.start for port, name in enumerate(nodes)]
    names = [
        f"{name}, antenna {antenna}" if room.nodes[name].antennas > 1 else name
        for name, antenna in zip(nodes, antennas, strict=True)
    ]
    tx, rx = _index(names, sender), _index(names, receiver)
    if nodes[tx] == nodes[rx]:
        rx = next(port for port, name in enumerate(nodes) if name != nodes[tx])
    pair = room.pair((nodes[tx], nodes[rx]))
    with network._lock:
        sample, time = network.position, network._time_of(None)
        link = network._network_state.link(pair)
        response = link.response(sample)
        gain = link.state(sample).gain(sample)
        for who in (None, nodes[rx]):
            gain = gain.times(network._network_state.ramps(who, sample).passed(sample))
        scales = _full_scales(*(network._network_state.sender(nodes[n], sample) for n in (tx, rx)))
        movers = {who: room.trajectory(who, time) for who in room.mobility.first}
    first, second = (tx, rx) if nodes[tx] == pair[0] else (rx, tx)
    return {
        **{"senders": names, "receivers": names, "sender": tx, "receiver": rx},
        **_curves(response, antennas[second], antennas[first], gain.value),
        **scales,
        "between": [nodes[tx], nodes[rx]],
        "movers": [_mover(who, trajectory, float(time)) for who, trajectory in movers.items()],
    }


def _full_scales(sender: Settings, receiver: Settings) -> dict[str, float | None]:
    return {
        "input_full_scale_dbm": sender.input_full_scale_dbm,
        "output_full_scale_dbm": receiver.output_full_scale_dbm,
    }


def _index(names: Sequence[str], name: Any) -> int:
    return names.index(name) if name in names else 0


def _mover(who: str | Person, trajectory: Trajectory, time: float) -> dict[str, Any]:
    is_person, times = isinstance(who, Person), np.array([time])
    return {
        "kind": "person" if is_person else "node",
        "name": who.name if isinstance(who, Person) else who,
        "place": trajectory.track.at(time)[:2].tolist(),
        "heading": float(trajectory.heading(times)[0]) if trajectory.headings else None,
        "body": trajectory.axis(times)[0].tolist() if is_person or trajectory.gaps else None,
    }


def _curves(response: Response, rx: int, tx: int, gain: float) -> dict[str, Any]:
    """Each curve is its x and its y. Delays are true ones in ns, and powers in dB, with `gain`."""
    responses, rays = response.responses, response.rays(rx, tx)
    fading, gap = responses.fading, responses.gap(response.place.distance)
    taps = response.taps()[rx, tx, gap:] * gain
    tap_delays = (np.arange(taps.size) + gap - responses.delay) / fading.samp_rate
    hertz, powers = _spectrum(taps, fading.samp_rate)
    middle = fading.center_freq if fading.real else 0
    in_band = np.abs(hertz - middle) <= _FLAT_SHARE * responses.bandwidth
    in_band[np.abs(hertz - middle).argmin()] = True
    step = -(-hertz.size // _MOST_POINTS)
    shown = (hertz + fading.center_freq - middle)[::step]
    return {
        "model": fading.model.name,
        "distance": float(response.place.distance),
        "rays": _peaks(1e9 * rays.delays, np.abs(rays.gains * gain) ** 2),
        "taps": _peaks(1e9 * tap_delays, np.abs(taps) ** 2),
        "spectrum": [shown.round().tolist(), _decibels(powers[::step])],
        "gain_db": _decibels(powers[in_band].mean()),
    }


def _spectrum(taps: Array, samp_rate: float) -> tuple[Array, Array]:
    """|H(f)|² at rising frequencies of the stream."""
    size = max(1 << (2 * taps.size).bit_length(), 128)
    if not np.iscomplexobj(taps):
        return np.fft.rfftfreq(size, 1 / samp_rate), np.abs(np.fft.rfft(taps, size)) ** 2
    hertz, bins = np.fft.fftfreq(size, 1 / samp_rate), np.fft.fft(taps, size)
    return np.fft.fftshift(hertz), np.abs(np.fft.fftshift(bins)) ** 2


def _peaks(delays: Array, powers: Array) -> list[Any]:
    """If there are too many to draw, the strongest of each so many that follow one another."""
    group = -(-delays.size // _MOST_POINTS)
    rows = np.pad(powers, (0, -delays.size % group)).reshape(-1, group)
    kept = rows.argmax(axis=1) + group * np.arange(len(rows))
    return [delays[kept].round(3).tolist(), _decibels(powers[kept])]


def _decibels(powers: Any) -> Any:
    return (10 * np.log10(np.maximum(np.asarray(powers, float), _SILENCE))).round(2).tolist()
