"""The two ways to take an exchange's frames from node to node: by sending them, or without."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import hrp
from .._base.kinds import exact
from .._base.random import root_key
from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.responses import Responses
from .._fading.scene import Place
from .._network.room_geometry import Link
from .._network.state import NetworkState
from .._room.events import Pair
from .._room.node import Node
from ..hrp._phy.config import has_few_pulses
from ..hrp._phy.fields import sts_of_frame
from ..hrp._rx.model import ReceiverModel
from .readings import Reception

_LONGEST_WAIT = 4096  # samples of noise before a frame
_NOISE_A_FRAME = 2**15  # samples: enough for each antenna's response, and for the draws
_DRAWS = 2  # complex ones, for a frame's loss, its clock_ppm and its jitter


class Hop(NamedTuple):
    """A frame whose RMARKER is to leave about `after` true seconds into its exchange."""

    sender: Node
    receiver: Node
    after: float


# Takes a hop's number, and exactly how long into the exchange it leaves.
Flyer = Callable[[int, float], Reception | None]


class _Conditions(NamedTuple):
    """What one hop meets, but for the response.

    Attributes:
        sample: Of true time, at which the frame starts.
        scale: The amplitude at which the sender is handed the frame.
        gain: From the frame as `hrp.transmit` makes it, to the taps' output.
        common_gain: The part of that gain which all links share.
    """

    sample: int
    scale: float
    gain: float
    common_gain: float
    noise_voltage: float
    has_power: bool


class _Clean(NamedTuple):
    """For each hop, its spectra without noise, and where the direct path lies after the lead."""

    spectra: list[Array]
    fractions: list[float]


class AnalyticPhy:
    """Gives receptions without sending a frame. `rx_model` is the frames' form."""

    def __init__(self, network_state: NetworkState, rx_model: ReceiverModel) -> None:
        self._network_state, self._room, self.rx_model = network_state, network_state.room, rx_model
        self._resampled: dict[Pair, Responses] = {}  # at the receiver's rate, if that differs
        self._kept: dict[Any, tuple[Any, _Clean]] = {}  # the last of each link that is still

    def plan(self, start: Fraction, hops: Sequence[Hop]) -> Flyer:
        """For hops between two nodes, in an exchange that begins at the true time `start`."""
        time, rx_model = float(start), self.rx_model
        met = [self._conditions(hop, time) for hop in hops]
        clean = self._clean(hops, met, time)
        draws, heard, strongest = [], [], []
        for hop, conditions, spectra in zip(hops, met, clean.spectra, strict=True):
            noise = self._noise(hop, conditions, spectra.size)
            draws.append(noise[:_DRAWS].view(np.float32) * math.sqrt(2))
            relative = conditions.noise_voltage / conditions.gain
            heard.append(rx_model.noisy(spectra, noise[_DRAWS:].reshape(spectra.shape), relative))
            strongest.append(
                heard[-1][rx_model.gains(heard[-1]).argmax() if len(spectra) > 1 else 0]
            )
        first_paths = rx_model.first_paths(np.array(strongest)).tolist()
        distances = self._distances(hops, met, time)

        def fly(number: int, after: float) -> Reception | None:
            hop, conditions, spectra = hops[number], met[number], clean.spectra[number]
            loss_draw, ppm_draw, jitter_draw, _ = draws[number].tolist()
            distance, closing = distances[number]
            paces = hop.sender.clock.pace(time + after), hop.receiver.clock.pace(time + after)
            drift, carrier = paces[0] / paces[1] - 1 + closing, self._room.base.center_freq
            gains = (rx_model.gains(spectra) * conditions.gain**2).tolist()
            snrs_db = [rx_model.snr_db(gain, conditions.noise_voltage) for gain in gains]
            chances = map(partial(rx_model.chance, offset_hz=drift * carrier), spectra, snrs_db)
            if math.erfc(loss_draw / math.sqrt(2)) / 2 <= math.prod(1 - p for p in chances):
                return None
            late = distance / SPEED_OF_LIGHT + hop.sender.antenna_delay_s
            late += hop.receiver.antenna_delay_s
            late += (first_paths[number] - clean.fractions[number]) / rx_model.rate
            late += self._faults(hop, conditions, gains[0], jitter_draw)
            ppm = rx_model.clock_ppm(drift, carrier, max(snrs_db), ppm_draw)
            cir = partial(_response, rx_model, heard[number], conditions.gain, first_paths[number])
            return self._reception(hop, conditions, late, ppm, cir)

        return fly

    def _link(self, hop: Hop, sample: int) -> Link:
        one, other = hop.sender.name, hop.receiver.name
        link: Link = self._network_state.member(
            (one, other) if one < other else (other, one), sample
        )
        return link

    def _conditions(self, hop: Hop, start: float) -> _Conditions:
        begins = start + hop.after - self.rx_model.config.rmarker
        sample = max(math.floor(begins * self._room.samp_rate), 0)
        sender = self._network_state.sending(hop.sender, hop.receiver, sample)
        receiver = self._network_state.member(hop.receiver.name, sample)
        has_power, scale = sender.settings.tx_power_dbm is not None, 1.0
        if has_power:
            scale = math.sqrt(sender.settings.signal_power / self.rx_model.frame_power)
        gain = scale * sender.tx_gain * self._link(hop, sample).gain(sample)
        voltage = receiver.noise_voltage(sample)
        return _Conditions(sample, scale, gain, receiver.gain(sample), voltage, has_power)

    def _distances(
        self, hops: Sequence[Hop], met: Sequence[_Conditions], start: float
    ) -> list[tuple[float, float]]:
        """At each RMARKER, with the share of the speed of light at which they shrank in SYNC."""
        seconds = self.rx_model.config.rmarker
        geometry = self._link(hops[0], met[-1].sample).geometry
        times = [start + hop.after - before for hop in hops for before in (0, seconds)]
        metres = geometry.distance(np.array(times)).tolist()
        return [
            (now, (before - now) / seconds / SPEED_OF_LIGHT)
            for now, before in zip(metres[::2], metres[1::2], strict=True)
        ]

    def _clean(self, hops: Sequence[Hop], met: Sequence[_Conditions], start: float) -> _Clean:
        """The hops' responses are made together, unless an event or a turn comes between them."""
        first, last = met[0].sample, met[-1].sample
        link = self._link(hops[0], first)
        if len(hops) > 1 and not link.is_steady_until(last):
            parts = [self._clean([hop], [one], start) for hop, one in zip(hops, met, strict=True)]
            return _Clean([part.spectra[0] for part in parts], [p.fractions[0] for p in parts])
        responses, _, _ = link.truth(first)
        phases = [link.phase(conditions.sample) for conditions in met]
        if not responses.smooth:
            phases = [(index, 0.0) for index, _ in phases]
        motion = link.geometry.motion(first)
        state = (link, responses, link.settled, motion, phases)
        key = (hops[0].sender.name, hops[0].receiver.name, len(hops))
        if motion.speed or motion.end <= last:
            return self._sound(link, responses, hops, met, phases)
        if key not in self._kept or self._kept[key][0] != state:
            self._kept[key] = (state, self._sound(link, responses, hops, met, phases))
        return self._kept[key][1]

    def _sound(
        self,
        link: Link,
        responses: Responses,
        hops: Sequence[Hop],
        met: Sequence[_Conditions],
        phases: Sequence[tuple[int, float]],
    ) -> _Clean:
        rx_model, samples = self.rx_model, [conditions.sample for conditions in met]
        if responses.fading.samp_rate != rx_model.rate:
            fading = replace(responses.fading, samp_rate=rx_model.rate)
            responses = self._resampled.get(link.who, responses).following(fading)
            self._resampled[link.who] = responses
        # The first hop's distance delays all the taps. Only its fraction of a sample stays in them.
        distance = link.geometry.distance(np.array(samples[:1]) / self._room.samp_rate)
        scenes = (
            link.geometry.scenes(samples, distance)
            if link.geometry.has_bodies_or_headings
            else None
        )
        indices, shares = map(np.array, zip(*phases, strict=True))
        first, place = int(indices[0]), Place(distance, scenes)
        (taps,) = responses.taps_of_moments(first, indices - first, shares, place)
        rows = [
            both[:, 0] if hop.sender.name == link.who[0] else both[0]  # from the first antenna
            for hop, both in zip(hops, taps, strict=True)
        ]
        spectra = rx_model.spectra(np.concatenate(rows), responses.delay)
        ends = list(itertools.accumulate(map(len, rows), initial=0))
        fraction = float(distance[0]) / SPEED_OF_LIGHT * rx_model.rate - responses.gap(distance[0])
        return _Clean([spectra[a:b] for a, b in itertools.pairwise(ends)], [fraction] * len(hops))

    def _noise(self, hop: Hop, conditions: _Conditions, bins: int) -> Array:
        key = root_key(self._room.base.seed, "frames", repr(hop.sender.name), hop.receiver.name)
        return self._network_state.propagator.noise(
            key, conditions.sample * _NOISE_A_FRAME, _DRAWS + bins
        )

    def _faults(self, hop: Hop, conditions: _Conditions, gain: float, draw: float) -> float:
        """The seconds that the receiver's radio adds, where the pulses' energy has this gain."""
        radio, rx_model = hop.receiver.radio, self.rx_model
        if radio is None:
            return 0.0
        if not (conditions.has_power and gain):
            return radio.jitter_s * draw
        level_dbm = 10 * math.log10(rx_model.frame_power * gain / conditions.common_gain**2)
        bias = radio.bias(level_dbm, 16 if has_few_pulses(rx_model.config) else 64)
        return radio.jitter_s * draw + bias / SPEED_OF_LIGHT

    def _reception(
        self, hop: Hop, conditions: _Conditions, late: float, ppm: float, cir: Callable[[], Array]
    ) -> Reception:
        node, places = hop.receiver, None
        if node.antennas > 1:
            spacing = self._link(hop, conditions.sample).settings.spacing
            metres = node.places or (
                spacing and [(0, n * spacing, 0) for n in range(node.antennas)]
            )
            places = (
                np.array(metres) * self._room.base.center_freq / SPEED_OF_LIGHT if metres else None
            )
        return Reception(late, ppm, cir, self.rx_model, conditions.common_gain, places)


class WaveformPhy(AnalyticPhy):
    """Sends each frame, and gives it to the receiver. `rng` draws the PSDUs and the waits."""

    def __init__(
        self, network_state: NetworkState, rx_model: ReceiverModel, rng: np.random.Generator
    ) -> None:
        super().__init__(network_state, rx_model)
        self._rng = rng
        self._sent = self._heard = 0  # frames so far, and up to the last whose STS was right

    def plan(self, start: Fraction, hops: Sequence[Hop]) -> Flyer:
        def fly(number: int, after: float) -> Reception | None:
            hop, leaves = hops[number], start + Fraction(after)
            conditions = self._conditions(hop, float(start))
            if not (received := self._send(hop, conditions.scale, leaves)):
                return None
            arrives, frame = received
            late = float(arrives - leaves)
            if hop.receiver.radio:
                (spectra,) = self._clean([hop], [conditions], float(start)).spectra
                gain = float(self.rx_model.gains(spectra[0])) * conditions.gain**2
                draw = float(self._noise(hop, conditions, 0).view(np.float32)[2]) * math.sqrt(2)
                late += self._faults(hop, conditions, gain, draw)
            cir = partial(np.atleast_2d, frame.cir)
            return self._reception(hop, conditions, late, frame.clock_ppm, cir)

        return fly

    def _send(self, hop: Hop, scale: float, leaves: Fraction) -> tuple[Fraction, hrp.Frame] | None:
        """The frame as it is received, and the true time of the arrival that it reports."""
        config, rate = self.rx_model.config, self._room.samp_rate
        wait = int(self._rng.integers(_LONGEST_WAIT))
        psdu = random_psdu(self._rng, self.rx_model.psdu_length, config)
        sent, due = (
            sts_of_frame(config, n * config.sts_advance) for n in (self._sent, self._heard)
        )
        self._sent += 1
        frame = hrp.transmit(psdu, sent, rate)
        burst = np.zeros((hop.sender.antennas, wait + frame.size), np.complex64)
        np.multiply(frame, np.float32(scale), out=burst[0, wait:])
        marker = hop.sender.clock.near(float(leaves)).reading(leaves)
        at = marker - Fraction(config.rmarker) - wait / exact(rate)
        heard, first = self._network_state.hear(hop.sender, hop.receiver, burst, at)
        for found in hrp.receive(heard[0] if len(heard) == 1 else heard, rate, due):
            self._heard = self._sent if found.sts_ok else self._heard
            if found.sts_ok is not False and (config.sts == 3 or found.psdu == psdu):
                reading = first / exact(rate) + Fraction(found.arrival)
                return hop.receiver.clock.when_it_reads(reading).time_of(reading), found
        return None


def random_psdu(rng: np.random.Generator, length: int, config: hrp.Config) -> bytes:
    return hrp.with_fcs(rng.bytes(length - config.fcs_bits // 8), config)


def _response(rx_model: ReceiverModel, spectra: Array, gain: float, first_path: float) -> Array:
    return rx_model.response(spectra, first_path) * np.float32(gain)
