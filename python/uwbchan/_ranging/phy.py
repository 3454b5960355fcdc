"""The two ways to take an exchange's frames from node to node: by sending them, or without."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import hrp
from .._base.kinds import exact
from .._base.random import root_key
from .._base.rays import SPEED_OF_LIGHT, Array
from .._network.bursts import Transmission, hear
from .._network.view import RoomView
from ..hrp._phy.config import has_few_pulses
from ..hrp._phy.fields import sts_of_frame
from ..hrp._rx.model import ReceiverModel
from .readings import Reception
from .sounder import Hop, LinkBudget, LinkSounder, Sounding

LONGEST_WAIT = 4096  # samples of noise before a frame
_NOISE_A_FRAME = 2**15  # samples: enough for each antenna's response, and for the draws
_DRAWS = 2  # complex ones

# Sends one hop's frame, exactly so many true seconds into its exchange. None if it is lost.
Send = Callable[[float], Reception | None]


class Phy:
    """Takes frames across a room's links. They have the form of the sounder's `rx_model`."""

    def __init__(self, view: RoomView, sounder: LinkSounder) -> None:
        self._view, self._room = view, view.room
        self._sounder, self.rx_model = sounder, sounder.rx_model

    def prepare(self, start: Fraction, hops: Sequence[Hop]) -> list[Send]:
        """For each hop between two nodes, in an exchange that begins at the true time `start`."""
        raise NotImplementedError

    def _noise(self, budget: LinkBudget, bins: int) -> tuple[_Draws, Array]:
        """A frame's own draws, and so many complex samples of power 1."""
        sender, receiver, _ = budget.hop
        seed = self._view.noise_seed(receiver.name, budget.sample)
        key = root_key(seed, "frames", repr(sender.name), receiver.name)
        place, propagator = budget.sample * _NOISE_A_FRAME, self._view.propagator
        noise = propagator.noise(key, place, _DRAWS + bins)
        normals = noise[:_DRAWS].view(np.float32) * math.sqrt(2)
        return _Draws(*normals[:3].tolist()), noise[_DRAWS:]

    def _faults(self, budget: LinkBudget, gain: float, draw: float) -> float:
        """The seconds that the receiver's chip adds, where the pulses' energy has this gain."""
        chip, rx_model = budget.hop.receiver.chip, self.rx_model
        if chip is None:
            return 0.0
        if not (budget.has_power and gain):
            return chip.jitter_s * draw
        level_dbm = 10 * math.log10(rx_model.frame_power * gain / budget.common_gain**2)
        bias = chip.bias(level_dbm, 16 if has_few_pulses(rx_model.config) else 64)
        return chip.jitter_s * draw + bias / SPEED_OF_LIGHT

    def _reception(
        self, budget: LinkBudget, late: float, ppm: float, cir: Callable[[], Array]
    ) -> Reception:
        node, spacing, places = budget.hop.receiver, budget.state.settings.spacing, None
        if node.antennas > 1 and (node.places or spacing):
            metres = node.places or [(0, n * (spacing or 0), 0) for n in range(node.antennas)]
            places = np.array(metres) * self._room.base.center_freq / SPEED_OF_LIGHT
        gain = budget.common_gain if budget.has_power else math.nan
        return Reception(late, ppm, cir, self.rx_model, gain, places)


class _Draws(NamedTuple):
    """Normal values that decide a frame's loss, its `clock_ppm` and its jitter."""

    loss: float
    ppm: float
    jitter: float


class _HeardFrame(NamedTuple):
    """A frame at its receiver, before its exact time is known.

    Attributes:
        noisy: The spectra with the noise that summing the preamble leaves.
        first_path: Where the receiver finds it in those, in samples.
        distance: In metres, at the RMARKER.
        closing: The share of the speed of light at which the distance shrank during SYNC.
    """

    budget: LinkBudget
    clean: Sounding
    noisy: Array
    draws: _Draws
    first_path: float = 0.0
    distance: float = 0.0
    closing: float = 0.0


class AnalyticPhy(Phy):
    """Works out what the receiver would report, and sends no frame."""

    def prepare(self, start: Fraction, hops: Sequence[Hop]) -> list[Send]:
        time = float(start)
        budgets = [self._sounder.budget(self._view, hop, time) for hop in hops]
        frames = list(map(self._with_noise, budgets, self._sounder.sound(self._view, budgets)))
        frames = self._with_distances(self._with_first_paths(frames), time)
        return [partial(self._receive, frame, time) for frame in frames]

    def _with_noise(self, budget: LinkBudget, clean: Sounding) -> _HeardFrame:
        draws, noise = self._noise(budget, clean.spectra.size)
        voltage = budget.noise_voltage / budget.gain
        noisy = self.rx_model.noisy(clean.spectra, noise.reshape(clean.spectra.shape), voltage)
        return _HeardFrame(budget, clean, noisy, draws)

    def _with_first_paths(self, frames: list[_HeardFrame]) -> list[_HeardFrame]:
        """On each one's strongest antenna."""
        gains = self.rx_model.gains
        rows = [f.noisy[gains(f.noisy).argmax() if len(f.noisy) > 1 else 0] for f in frames]
        found = self.rx_model.first_paths(np.array(rows)).tolist()
        return [frame._replace(first_path=at) for frame, at in zip(frames, found, strict=True)]

    def _with_distances(self, frames: list[_HeardFrame], start: float) -> list[_HeardFrame]:
        seconds = self.rx_model.config.rmarker
        markers = np.array([start + frame.budget.hop.after for frame in frames])
        geometry = frames[-1].budget.state.geometry
        now, before = geometry.flight(np.array([markers, markers - seconds]))
        closing = (before - now) / seconds / SPEED_OF_LIGHT
        return [
            frame._replace(distance=metres, closing=share)
            for frame, metres, share in zip(frames, now.tolist(), closing.tolist(), strict=True)
        ]

    def _receive(self, frame: _HeardFrame, start: float, after: float) -> Reception | None:
        rx_model, budget, spectra = self.rx_model, frame.budget, frame.clean.spectra
        (sender, receiver, _), carrier = budget.hop, self._room.base.center_freq
        drift = sender.clock.pace(start + after) / receiver.clock.pace(start + after) - 1
        drift += frame.closing
        gains = (rx_model.gains(spectra) * budget.gain**2).tolist()
        snrs_db = [rx_model.snr_db(gain, budget.noise_voltage) for gain in gains]
        chances = map(partial(rx_model.chance, offset_hz=drift * carrier), spectra, snrs_db)
        if math.erfc(frame.draws.loss / math.sqrt(2)) / 2 <= math.prod(1 - p for p in chances):
            return None
        late = frame.distance / SPEED_OF_LIGHT + sender.antenna_delay_s + receiver.antenna_delay_s
        late += (frame.first_path - frame.clean.fraction) / rx_model.rate
        late += self._faults(budget, gains[0], frame.draws.jitter)
        late += _by_bearing(budget, start + after)
        ppm = rx_model.clock_ppm(drift, max(snrs_db), frame.draws.ppm)
        cir = partial(_response, rx_model, frame.noisy, budget.gain, frame.first_path)
        return self._reception(budget, late, ppm, cir)


class WaveformPhy(Phy):
    """Sends each frame, and gives it to the receiver. `rng` draws the PSDUs and the waits."""

    def __init__(self, view: RoomView, sounder: LinkSounder, rng: np.random.Generator) -> None:
        super().__init__(view, sounder)
        self._rng = rng
        self._sent = self._heard = 0  # frames so far, and up to the last whose STS was right

    def prepare(self, start: Fraction, hops: Sequence[Hop]) -> list[Send]:
        return [partial(self._receive, hop, start) for hop in hops]

    def _receive(self, hop: Hop, start: Fraction, after: float) -> Reception | None:
        leaves, budget = (
            start + Fraction(after),
            self._sounder.budget(self._view, hop, float(start)),
        )
        if not (received := self._send(budget, leaves)):
            return None
        arrives, frame = received
        late = float(arrives - leaves)
        if hop.receiver.chip:
            (clean,) = self._sounder.sound(self._view, [budget])
            gain = float(self.rx_model.gains(clean.spectra[0])) * budget.gain**2
            late += self._faults(budget, gain, self._noise(budget, 0)[0].jitter)
        late += _by_bearing(budget, float(leaves))
        ppm, carrier = frame.clock_ppm, self._room.base.center_freq
        if frame._is_ppm_by_carrier and carrier:  # which the receiver took for the channel's
            ppm *= self.rx_model.config.center_freq / carrier
        return self._reception(budget, late, ppm, partial(np.atleast_2d, frame.cir))

    def _send(self, budget: LinkBudget, leaves: Fraction) -> tuple[Fraction, hrp.Frame] | None:
        """The frame as it is received, and the true time of the arrival that it reports."""
        config, rate, hop = self.rx_model.config, self._room.samp_rate, budget.hop
        wait = int(self._rng.integers(LONGEST_WAIT))
        psdu = random_psdu(self._rng, self.rx_model.psdu_length, config)
        sent, due = (
            sts_of_frame(config, n * config.sts_advance) for n in (self._sent, self._heard)
        )
        self._sent += 1
        frame = hrp.transmit(psdu, sent, rate)
        burst = np.zeros((hop.sender.antennas, wait + frame.size), np.complex64)
        power = self._view.sender(hop.sender.name, budget.sample).signal_power
        scale = math.sqrt(power / self.rx_model.frame_power) if budget.has_power else 1.0
        np.multiply(frame, np.float32(scale), out=burst[0, wait:])
        marker = hop.sender.clock.near(float(leaves)).reading(leaves)
        at = marker - Fraction(config.rmarker) - wait / exact(rate)
        transmission = Transmission.of(hop.sender, burst, at, rate)._replace(power=power)
        heard, first = hear(self._view, transmission, hop.receiver)
        for found in hrp.receive(heard[0] if len(heard) == 1 else heard, rate, due):
            self._heard = self._sent if found.sts_ok else self._heard
            if found.sts_ok is not False and (config.sts == 3 or found.psdu == psdu):
                reading = first / exact(rate) + Fraction(found.arrival)
                return hop.receiver.clock.when_it_reads(reading).time_of(reading), found
        return None


def _by_bearing(budget: LinkBudget, time: float) -> float:
    """The seconds that both modules add, each by where it sees the other."""
    (sender, receiver, _), metres = budget.hop, 0.0
    if sender.unit.ripple or receiver.unit.ripple:
        ends = dict(zip(budget.hop.pair, budget.state.geometry.ends, strict=True))
        for node, other in ((sender, receiver), (receiver, sender)):
            metres += node.unit.towards(ends[node.name].bearing_of(ends[other.name], time))
    return metres / SPEED_OF_LIGHT


def random_psdu(rng: np.random.Generator, length: int, config: hrp.Config) -> bytes:
    return hrp.with_fcs(rng.bytes(length - config.fcs_bits // 8), config)


def _response(rx_model: ReceiverModel, spectra: Array, gain: float, first_path: float) -> Array:
    return rx_model.response(spectra, first_path) * np.float32(gain)
