"""One burst from one node to another, between two clocks.

At true time t the sender's clock reads P(t), and the receiver's Q(t). Within a burst both are
straight lines, of paces p and q. Each clock drives its node's carrier f. What is heard at t left
at u = t - d(t) / c, less the antennas' delays. So a burst x that starts at `at` on the sender's
clock, through a response h with a path gain a at the distance d, is heard as

    y(t) = a(d(t)) × (h * x)(P(u) - at) × exp(j 2π f (P(u) - Q(t)))

The receiver's samples do not start with the burst. `Arrival` splits the first path's time of
arrival into whole samples and a fraction. The filter applies h with that fraction as its delay.
`_Warp` has the rest: what the clocks and the motion add within the burst, the phase, and a.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.kinds import exact
from .._base.rays import SPEED_OF_LIGHT, Array
from .._engines import make_engine, memory
from .._engines.interfered import InterferedEngine
from .._engines.levels import Levels
from .._engines.pulses import resample
from .._fading.propagation import path_gain
from .._fading.responses import Responses
from .._fading.sampler import interpolator
from .._link.segment import Segment
from .._room.node_clock import LinearClock

_KNOTS = 33  # at which the distance is looked up, and between which it is a straight line
_STRAIGHT = 1e-7  # metres from one straight line, within which that serves
NOISE_PERIOD = 2**62  # samples, so that any clock's reading has a place in the noise
_SAMPLE = np.dtype(np.complex64)


class BurstParams(NamedTuple):
    """All that one burst meets on its way to one receiver.

    Attributes:
        leaves: The true time of its first sample.
        antenna_delay: In seconds, of both ends together.
        distance: In metres, by true time.
        levels: Of the receiver's antennas.
        segments: Gives the link's taps from the sender to the receiver, with all its gains.
    """

    leaves: Fraction
    sender: LinearClock
    receiver: LinearClock
    antenna_delay: Fraction
    tx_gain: float
    distance: Callable[[Array], Array]
    responses: Responses
    levels: list[Levels]
    segments: Callable[[int, float], Callable[[int], Segment]]


class Arrival(NamedTuple):
    """The first path of a burst's first sample, which comes `whole` + `fraction` samples after the
    receiver's 0. The fraction of a sample is as long as `fraction_metres` of flight."""

    flight_time: Fraction
    whole: int
    fraction: Fraction
    fraction_metres: float

    @classmethod
    def of(cls, params: BurstParams, distance: float) -> Arrival:
        rate = exact(params.responses.fading.samp_rate)
        seconds = Fraction(distance / SPEED_OF_LIGHT) + params.antenna_delay
        whole, fraction = divmod(params.receiver.reading(params.leaves + seconds) * rate, 1)
        return cls(seconds, whole, fraction, float(fraction / rate) * SPEED_OF_LIGHT)


class _Warp(NamedTuple):
    """heard[n] = exp(exponent(n)) × filtered(n + ahead(n)), on straight lines between `knots`."""

    knots: Array
    ahead: Array
    exponents: Array

    @classmethod
    def of(cls, params: BurstParams, arrival: Arrival, knots: Array, distances: Array) -> _Warp:
        fading, delay = params.responses.fading, params.responses.delay
        rate, carrier = exact(fading.samp_rate), exact(fading.center_freq)
        p, q = params.sender.pace, params.receiver.pace
        farther = (distances - distances[0]) / SPEED_OF_LIGHT  # seconds, since the first sample

        # P(u) - at, less the receiver's time since the first path's arrival.
        drift = float(p / q - 1)
        ahead = (knots - delay - float(arrival.fraction)) * drift - farther * fading.samp_rate

        # f (P(u) - Q(t)), and a(d). The taps hold the phase and the path gain of `fraction_metres`.
        offset = carrier * (p - q)
        first_time = params.receiver.time_of((arrival.whole - delay) / rate)
        at_zero = carrier * (params.sender.offset - params.receiver.offset)
        in_flight = carrier * (p * arrival.flight_time - arrival.fraction / rate)
        first_turns = float((at_zero + offset * first_time - in_flight) % 1)
        turns = first_turns + knots * float(offset / rate / q) - farther * float(carrier)
        gains = path_gain(fading, distances) / path_gain(fading, arrival.fraction_metres)
        return cls(knots, ahead, np.log(gains * params.tx_gain) + 2j * np.pi * turns)


def _knots(params: BurstParams, size: int) -> tuple[Array, Array]:
    """Heard samples between which the distance is a straight line, and the distances there."""
    responses = params.responses
    knots = np.linspace(0, size * 1.001 + 2, _KNOTS)
    seconds = (knots - responses.delay).clip(0) / responses.fading.samp_rate
    distances = params.distance(float(params.leaves) + seconds)
    bends = np.abs(distances - np.linspace(distances[0], distances[-1], _KNOTS)).max()
    if bends < _STRAIGHT and np.ptp(distances) <= 1e-3 * distances[0]:
        return knots[[0, -1]], distances[[0, -1]]
    return knots, distances


class BurstPropagator:
    """Carries bursts across links, and keeps the engines for that."""

    def __init__(self, engine: str) -> None:
        self._name = engine
        self._engines: dict[tuple[int, int], InterferedEngine] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_engines": {}}

    def _engine(self, inputs: int, outputs: int) -> InterferedEngine:
        if (inputs, outputs) not in self._engines:
            _, engine = make_engine(self._name, False, inputs, outputs, 1)
            self._engines[inputs, outputs] = InterferedEngine(engine)
        return self._engines[inputs, outputs]

    def noise(self, key: int, position: int, count: int) -> Array:
        """Gaussian samples of power 1, from a place in a key's noise."""
        samples, engine = np.zeros(count, _SAMPLE), self._engine(1, 1)
        engine.set_levels([Levels(key, voltage=1.0)], 0)
        engine.finish(0, samples, position % NOISE_PERIOD)
        return samples

    def finish(self, heard: Array, levels: list[Levels], position: int) -> None:
        """Adds each antenna's noise from sample `position` on, and applies its limit, in place."""
        engine, position = self._engine(1, len(heard)), position % NOISE_PERIOD
        engine.set_levels([level._replace(gain=1, gain_rate=0) for level in levels], position)
        for antenna, samples in enumerate(heard):
            engine.finish(antenna, samples, position)

    def carry(self, burst: Array, params: BurstParams) -> tuple[Array, int]:
        """What is heard, as (antennas, samples), and its first sample's number at the receiver.

        The first path comes `delay` samples and a fraction after that sample.
        """
        size = burst.shape[1] + params.responses.length
        knots, distances = _knots(params, size)
        arrival = Arrival.of(params, distances[0])
        filtered = self._filter(burst, size, params, arrival)
        warp = _Warp.of(params, arrival, knots, distances)
        heard = self._warp(filtered, warp, params.levels, arrival.whole % NOISE_PERIOD)
        return heard, arrival.whole - params.responses.delay

    def _filter(self, burst: Array, size: int, params: BurstParams, arrival: Arrival) -> Array:
        """h * x, with the taps that the link has while the burst arrives."""
        rate, sent = exact(params.responses.fading.samp_rate), burst.shape[1]
        start = max(math.floor((params.leaves + arrival.flight_time) * rate), 0)
        segment_at = params.segments(start, arrival.fraction_metres)
        segment, done = segment_at(start), 0
        y = memory.empty((len(segment.taps), size), _SAMPLE)
        engine = self._engine(len(burst), len(y))
        engine.clear()
        engine.set_levels([Levels(0)] * len(y), 0)
        silence = np.zeros((len(burst), size - sent), _SAMPLE)
        while True:
            engine.set_taps(segment.taps, segment.slope, segment.gap, segment.start)
            while done < (end := min(segment.end - start, sent if done < sent else size)):
                x = burst[:, done:end] if done < sent else silence[:, : end - done]
                engine.process(list(x), list(y[:, done:end]), start + done)
                done = end
            if done == size:
                return y
            segment = segment_at(start + done)

    def _warp(self, filtered: Array, warp: _Warp, levels: list[Levels], position: int) -> Array:
        """Also adds the noise that the streams have from sample `position` on."""
        knots, ahead, exponents = warp
        count = filtered.shape[1] + max(math.ceil(-ahead[-1]), 0)
        heard = memory.empty((len(filtered), count), _SAMPLE) if ahead.any() else filtered
        engine = self._engine(1, len(heard))
        bounds = [*np.ceil(knots[:-1]).astype(int).tolist(), count]
        for n, (begin, end) in enumerate(itertools.pairwise(bounds)):
            width = knots[n + 1] - knots[n]
            slip = (ahead[n + 1] - ahead[n]) / width
            gain_rate = (exponents[n + 1] - exponents[n]) / width
            gain = cmath.exp(exponents[n] - gain_rate * knots[n])
            turned = [level._replace(gain=gain, gain_rate=gain_rate) for level in levels]
            engine.set_levels(turned, position)
            for antenna, (x, y) in enumerate(zip(filtered, heard[:, begin:end], strict=True)):
                if heard is not filtered:
                    time = begin + ahead[n] + slip * (begin - knots[n])
                    resample(interpolator(), x, time, 1 + slip, y)
                engine.finish(antenna, y, position + begin)
        return heard
