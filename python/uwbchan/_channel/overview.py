"""What a monitor shows of a link or a room, as plain data of a bounded size.

A `Moment` is looked up under the stream's lock, which is quick. Its response is drawn after that.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch
from .._link.gain_trace import GainTrace, in_band
from .._link.link import Response
from .._link.output_levels import OutputLevels
from .._link.state import LinkState
from .._link.tracks import Trajectory
from .._measuring.statistics import delay_statistics
from .._network.base import NetworkBase
from .._room.events import Person
from .._settings.settings import Settings
from .base import ChannelBase

_MOST_POINTS = 600
_SILENCE = 1e-30
# A stream resolves rays if it is this wide in Hz, or if they span so many of its samples.
_WIDE, _MANY_SAMPLES = 100e6, 20


class Ends(NamedTuple):
    """The ports that can be watched, by name, and the two that are."""

    senders: list[str]
    receivers: list[str]
    sender: int
    receiver: int


class Moment(NamedTuple):
    """A link at one sample, between antennas `rx` and `tx` of its response.

    Attributes:
        gain: From the input's samples to the output's, beside the response's own.
        mean_power_gain: The whole gain over the samples of the levels, if any have passed.
        facts: The rest of the overview.
    """

    response: Response
    rx: int
    tx: int
    gain: float
    mean_power_gain: float | None
    facts: dict[str, Any]

    def overview(self) -> dict[str, Any]:
        """Each curve is its x and its y. Delays are true ones in ns, and powers in dB."""
        response, gain, responses = self.response, self.gain, self.response.responses
        rays, fading = response.rays(self.rx, self.tx), responses.fading
        gap = responses.gap(response.place.distance)
        taps = response.taps()[self.rx, self.tx, gap:] * gain
        tap_delays = (np.arange(taps.size) + gap - responses.delay) / fading.samp_rate
        hertz, powers = _spectrum(taps, fading.samp_rate)
        step = -(-hertz.size // _MOST_POINTS)
        shown = (hertz + fading.center_freq * (not fading.real))[::step]
        spread_ns = delay_statistics(RayBatch.of([rays])).rms_delay_spread_ns[0]
        present = np.mean(np.abs(in_band(taps, responses)) ** 2)
        samples_long = responses.bandwidth * fading.model.max_delay
        return {
            **self.facts,
            "model": fading.model.name,
            "distance": float(response.place.distance),
            "resolves_rays": bool(responses.bandwidth >= _WIDE or samples_long >= _MANY_SAMPLES),
            "delay_spread_ns": float(np.nan_to_num(spread_ns)),
            "rays": _peaks(1e9 * rays.delays, np.abs(rays.gains * gain) ** 2),
            "taps": _peaks(1e9 * tap_delays, np.abs(taps) ** 2),
            "spectrum": [shown.round().tolist(), _decibels(powers[::step])],
            "gain_db": _decibels(present),
            "mean_gain_db": _decibels(
                present if self.mean_power_gain is None else self.mean_power_gain
            ),
        }


def link_ends(channel: ChannelBase, sender: Any, receiver: Any) -> Ends:
    """By their names in an earlier overview. By default the first ones."""
    senders = [f"input {number}" for number in range(channel._settings.num_tx)]
    receivers = [f"output {number}" for number in range(channel._settings.num_rx)]
    return Ends(senders, receivers, _index(senders, sender), _index(receivers, receiver))


def link_moment(channel: ChannelBase, ends: Ends, span: int) -> Moment:
    """The levels beside it are those of the last `span` samples."""
    stream, (*_, tx, rx) = channel._stream, ends
    with stream.lock:
        state, now, trace = stream.state, stream.position, stream.trace(rx, tx)
        output, settings = OutputLevels.of_link(state, now), state.settings
        gain = state.gain(now).value * settings.tx_gain * output.calibration.value
        mean = trace.ask(now, span)
        facts = {**ends._asdict(), **_facts(state, now, settings, output, trace)}
        return Moment(stream.response, rx, tx, gain, mean, facts)


def network_ends(network: NetworkBase, sender: Any, receiver: Any) -> Ends:
    """As `link_ends`. A receiver on the sender's node gives way to another."""
    nodes = network._room.nodes
    names = [
        f"{name}, antenna {port - nodes[name].ports.start}" if nodes[name].antennas > 1 else name
        for port, name in enumerate(network.ports)
    ]
    tx, rx, owners = _index(names, sender), _index(names, receiver), network.ports
    if owners[tx] == owners[rx]:
        rx = next(port for port, name in enumerate(owners) if name != owners[tx])
    return Ends(names, names, tx, rx)


def network_moment(network: NetworkBase, ends: Ends, span: int) -> Moment:
    """As `link_moment`, with the room."""
    room, view, owners = network._room, network._network_state, network.ports
    sender, receiver = owners[ends.sender], owners[ends.receiver]
    tx, rx = (port - room.nodes[owners[port]].ports.start for port in (ends.sender, ends.receiver))
    link = view.link(pair := room.pair((sender, receiver)))
    rx, tx = (rx, tx) if sender == pair[0] else (tx, rx)  # as the link's taps have them
    with network._lock:
        now, time = network.position, network._time_of(None)
        trace, state = network._trace(sender, receiver, rx, tx), link.state(now)
        settings, mean = view.sender(sender, now), trace.ask(now, span)
        gain = state.gain(now).value * settings.tx_gain * view.receiver_gain(receiver, now).value
        facts = {
            **ends._asdict(),
            **_facts(state, now, settings, view.output(receiver, now), trace),
            "between": [sender, receiver],
            "movers": [
                _mover(who, room.trajectory(who, time), float(time)) for who in room.mobility.first
            ],
        }
        return Moment(link.response(now), rx, tx, gain, mean, facts)


def _facts(
    state: LinkState, now: int, sender: Settings, output: OutputLevels, trace: GainTrace
) -> dict[str, Any]:
    settings = state.settings
    noise, interferer = output.noise.voltage.value, output.interferer.value
    last, least, greatest = np.vstack([np.zeros((0, 3)), *(rows for _, rows in trace.steps)]).T
    is_redrawn = settings.dynamics == "redraw" and settings.model.fades
    return {
        "seed": settings.seed,
        "has_path_loss": settings.has_loss,
        "doppler_hz": state.greatest_speed(now) * settings.center_freq / SPEED_OF_LIGHT,
        "redraws_hz": settings.update_rate * (is_redrawn and not settings.model.is_traced),
        "signal_dbfs": _decibels(sender.signal_power) if "signal_power" in sender.given else None,
        "noise_dbfs": _decibels(noise**2) if noise else None,
        "interferer_dbfs": _decibels(interferer**2) if interferer else None,
        "input_full_scale_dbm": sender.input_full_scale_dbm,
        "output_full_scale_dbm": output.full_scale_dbm,
        "gains": [((last - now) / settings.samp_rate).tolist(), *_decibels([least, greatest])],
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
