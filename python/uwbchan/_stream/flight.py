"""One burst from one node to another, between two clocks.

It is filtered at the sender's rate, by taps that hold its start between two of the receiver's
samples. What the clocks and the motion add within the burst is interpolated after that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.kinds import exact
from .._base.phasor import rough_phasor
from .._base.rays import SPEED_OF_LIGHT, Array
from .._engines import Engine, make_engine
from .._engines.levels import Levels
from .._fading.propagation import path_gain
from .._fading.responses import Responses
from .._fading.sampler import HALF_LENGTH, interpolator
from .segments import Segment

_KNOTS = 33  # at which the distance is looked up, and between which it is a straight line
_PIECE = 2**13


class Flight(NamedTuple):
    """`at` is on the sender's clock. The paces are what each clock reads after one true second."""

    at: Fraction
    sender_pace: Fraction
    receiver_pace: Fraction
    distance: Callable[[Array], Array]  # by true time
    responses: Responses
    # Puts the link at a distance, from a sample of true time on, and gives its segments by sample.
    segments: Callable[[float, int], Callable[[int], Segment]]


class Flights:
    """Keeps the engines that bursts need."""

    def __init__(self, engine: str) -> None:
        self._name = engine
        self._engines: dict[tuple[int, int], Engine] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_engines": {}}

    def _engine(self, inputs: int, outputs: int) -> Engine:
        if (inputs, outputs) not in self._engines:
            self._engines[inputs, outputs] = make_engine(self._name, False, inputs, outputs, 1)[1]
        engine = self._engines[inputs, outputs]
        engine.clear()
        engine.set_levels([Levels(0)] * outputs, 0)
        return engine

    def carry(self, burst: Array, flight: Flight) -> tuple[Array, int]:
        """What is heard, as (antennas, samples), and its first sample's number at the receiver.

        The first path of the burst's first sample comes `delay` samples and a fraction after that.
        """
        responses, recipe = flight.responses, flight.responses.recipe
        rate, carrier, delay = exact(recipe.samp_rate), exact(recipe.center_freq), responses.delay
        leaves = flight.at / flight.sender_pace
        size = burst.shape[1] + responses.length
        knots = np.linspace(0, size * 1.001 + 2, _KNOTS)
        distances = flight.distance(float(leaves) + (knots - delay).clip(0) / recipe.samp_rate)
        seconds = Fraction(distances[0] / SPEED_OF_LIGHT)
        whole, fraction = divmod((leaves + seconds) * flight.receiver_pace * rate, 1)

        # A link of this length has that fraction in its taps. Phase and loss are put right below.
        stand_in = float(fraction / rate) * SPEED_OF_LIGHT
        start = math.floor((leaves + seconds) * rate)
        filtered = self._filter(burst, size, flight.segments(stand_in, start), start)

        drift = float(flight.sender_pace / flight.receiver_pace - 1)
        farther = (distances - distances[0]) / SPEED_OF_LIGHT
        ahead = (knots - delay - float(fraction)) * drift - farther * recipe.samp_rate
        if drift or farther.any():
            count = size + max(math.ceil(-ahead[-1]), 0)
            filtered = self._interpolate(filtered, np.interp(np.arange(count), knots, ahead))

        # The sender's carrier when the signal left, less the receiver's when it is heard.
        offset = carrier * (flight.sender_pace - flight.receiver_pace)
        first = (whole - delay) / rate / flight.receiver_pace
        turns = float(
            (offset * first - carrier * (flight.sender_pace * seconds - fraction / rate)) % 1
        )
        turning = (
            turns + knots * float(offset / rate / flight.receiver_pace) - farther * float(carrier)
        )
        gains = path_gain(recipe, distances) / path_gain(recipe, stand_in) * np.ones(_KNOTS)
        for start in range(0, filtered.shape[1], _PIECE):
            piece = filtered[:, start : start + _PIECE]
            samples = start + np.arange(piece.shape[1], dtype=float)
            phases = np.interp(samples, knots, turning)
            piece *= rough_phasor(phases - np.rint(phases))
            piece *= (
                np.interp(samples, knots, gains).astype(np.float32) if np.ptp(gains) else gains[0]
            )
        return filtered, whole - delay

    def finish(self, heard: Array, levels: list[Levels], place: int) -> Array:
        """With each antenna's levels, as from sample `place` of a stream."""
        result = np.empty_like(heard)
        engine = self._engine(1, 1)
        engine.set_taps(np.ones((1, 1, 1), np.complex64), None, 0, 0)
        for x, y, own in zip(heard, result, levels, strict=True):
            engine.set_levels([own], place)
            engine.process([x], [y], place)
        return result

    def _filter(
        self, burst: Array, size: int, segment_at: Callable[[int], Segment], start: int
    ) -> Array:
        segment, done = segment_at(start), 0
        x = np.pad(burst, ((0, 0), (0, size - burst.shape[1])))
        y = np.empty((len(segment.taps), size), np.complex64)
        engine = self._engine(len(x), len(y))
        while True:
            end = min(segment.end - start, size)
            engine.set_taps(segment.taps, segment.slope, segment.gap, segment.start)
            engine.process(list(x[:, done:end]), list(y[:, done:end]), start + done)
            if (done := end) == size:
                return y
            segment = segment_at(start + done)

    def _interpolate(self, signal: Array, ahead: Array) -> Array:
        """Sample n of the result is the signal's at n + `ahead[n]`, by Farrow's method."""
        rows = interpolator().astype(np.complex64)
        later = np.ceil(ahead)
        share = (2 * (later - ahead) - 1).astype(np.float32)
        index = np.maximum(np.arange(ahead.size) + later.astype(int) + HALF_LENGTH, 0)
        padded = np.pad(signal, ((0, 0), (0, max(index[-1] + 1 - signal.shape[1], 0))))
        result = np.empty((len(signal), ahead.size), np.complex64)
        engine = self._engine(1, len(rows))
        engine.set_taps(rows[:, None], None, 0, 0)
        for x, y in zip(padded, result, strict=True):
            for start in range(0, ahead.size, _PIECE):
                own = slice(start, start + _PIECE)
                first = max(index[start] - 2 * HALF_LENGTH, 0)
                parts = np.empty((len(rows), index[own][-1] + 1 - first), np.complex64)
                engine.clear()
                engine.process([x[first : first + parts.shape[1]]], list(parts), 0)
                wanted = index[own] - first
                slips = (np.diff(wanted) != 1).any()
                parts = parts.take(wanted, axis=1) if slips else parts[:, wanted[0] :]
                value, factor = parts[-1].view(np.float32), share[own].repeat(2)
                for part in parts[-2::-1]:
                    value *= factor
                    value += part.view(np.float32)
                y[own] = value.view(np.complex64)
        return result
