"""Measured responses as a model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import random
from .._base.edges import rising_edge
from .._base.log import log
from .._base.phasor import phasor
from .._base.rays import Array, RayBatch, ranks
from .._models.base import DrawRequest, Model
from .detection import LEAD_CELLS, are_magnitudes
from .measurement import Measurement
from .report import aligned, bandwidth_of, detect_in


def prepared(measurement: Measurement, bandwidth: float) -> tuple[Array, int]:
    """The responses without noise, with every first path in the column that is also returned.

    Unless their level is a channel's own, they are scaled together to a mean in-band gain of 1.
    """
    oversampling = measurement.samp_rate / bandwidth
    lead = round(LEAD_CELLS * oversampling)
    rows = aligned(detect_in(measurement, bandwidth), lead)
    if are_magnitudes(measurement.responses):
        rows = rows * _phases(rows.shape, oversampling)
    empty = min(int(np.argmax(rows.any(axis=0))), lead)
    if not measurement._true_level:
        rows = rows / _level_of(rows, oversampling)
    return rows[:, empty:], lead - empty


def _level_of(rows: Array, oversampling: float) -> float:
    return math.sqrt(np.mean(np.sum(np.abs(rows) ** 2, axis=1)) * oversampling)


def _phases(shape: tuple[int, ...], oversampling: float) -> Array:
    """The phases of noise in the measured band. Without any, the taps would be a low-pass."""
    word = random.words(random.root_key(0, "phases"), np.arange(math.prod(shape))).reshape(shape)
    in_band = np.abs(np.fft.fftfreq(shape[1], 1.0)) <= 0.4 / oversampling
    return np.exp(1j * np.angle(np.fft.ifft(phasor(random.turns(word)) * in_band)))


def prepared_rays(measurement: Measurement, rays: RayBatch) -> RayBatch:
    energy = 1.0 if measurement._true_level else rays.total(rays.powers()).mean()
    return RayBatch(rays.delays, rays.gains / np.sqrt(energy), rays.clusters, rays.counts)


@dataclass(frozen=True, eq=False)
class Replay(Model):
    """Each sample is a ray. Band-limiting the rays to a stream resamples the responses."""

    rays: RayBatch
    samp_rate: float  # infinite for a list of rays
    filled: float
    carrier: float | None  # if the file says
    level: float  # the root of the mean gain in the band
    made_up_phases: bool = False
    early: float = 0.0  # seconds by which the first path's rising edge comes before delay 0

    is_measured = True
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @classmethod
    def of(cls, measurement: Measurement) -> Replay:
        name, title, carrier = measurement.name, "Measured responses", measurement.center_freq
        if measurement._rays is not None:
            rays = prepared_rays(measurement, measurement._rays)
            if rays.counts.size == 1 and not measurement._true_level:
                text = "%s is one list of rays, which does not fade: for taps that do, %s"
                log.warning(text, name, "give a model file with `base: tdl`")
            level = math.sqrt(rays.total(rays.powers()).mean())
            return cls(name, title, rays, math.inf, math.inf, carrier, level)
        bandwidth, made_up = bandwidth_of(measurement), are_magnitudes(measurement.responses)
        if made_up:
            log.warning("%s has no phases, so it is replayed with random ones", name)
        rows, lead = prepared(measurement, bandwidth)
        rays = RayBatch.of_nonzero(rows, measurement.samp_rate, lead)
        level = _level_of(rows, measurement.samp_rate / bandwidth)
        return cls(name, title, rays, measurement.samp_rate, bandwidth, carrier, level, made_up)

    def on_carrier(self, center_freq: float | None) -> tuple[Model, float | None]:
        return self, self.carrier

    @property
    def fades(self) -> bool:
        return self.rays.counts.size > 1

    @property
    def mean_gain(self) -> float:
        return self.level

    @cached_property
    def at_a_distance(self) -> Replay:
        """Each response is aligned on a sample of its rising edge. This moves the path there."""
        if self.samp_rate == math.inf:
            return self
        cell = self.samp_rate / self.filled
        margin = math.ceil(LEAD_CELLS * cell)
        frequencies = np.fft.fftfreq(4 * margin, 1.0)
        # As a receiver that fills the band sees it, which times a path by its rising edge.
        taper = np.cos(np.pi / 2 * np.minimum(np.abs(frequencies) / min(0.75 / cell, 0.5), 1))

        def edge(spectrum: Array) -> float:
            return rising_edge(spectrum * taper, 64 * margin, margin)

        alone, late = edge(phasor(-frequencies * margin)), []
        for rays in self.rays:
            places = np.rint(rays.delays * self.samp_rate).astype(int) + margin
            near, inside = np.zeros(4 * margin, complex), (places >= 0) & (places < 3 * margin)
            near[places[inside]] = rays.gains[inside]
            late.append(np.clip(edge(np.fft.fft(near)) - alone, -cell, 2 * cell) / self.samp_rate)
        rays_moved = replace(self.rays, delays=self.rays.delays - self.rays.per_ray(np.array(late)))
        return replace(self, rays=rays_moved, early=1 / self.filled)

    @cached_property
    def max_delay(self) -> float:
        return max(float(self.rays.delays.max()), 0)

    @cached_property
    def lead(self) -> float:
        return max(-float(self.rays.delays.min()), 0)

    @property
    def mean_rays(self) -> float:
        return float(self.rays.counts.mean())

    @property
    def bandwidth(self) -> float:
        return self.samp_rate

    @property
    def measured_bandwidth(self) -> float:
        return self.filled

    @property
    def needs_carrier(self) -> bool:
        sampled = self.samp_rate < math.inf and not self.made_up_phases
        return bool(np.iscomplexobj(self.rays.gains) and sampled)

    def paths(self, rays: RayBatch) -> tuple[Array, Array]:
        """In samples each is a pulse, two resolution cells long from its rising edge."""
        if self.samp_rate == math.inf:
            return super().paths(rays)
        numbers = ((rays.delays + self.early) // (2 / self.filled)).clip(0).astype(int)
        return numbers, numbers * (2 / self.filled)

    def fingerprint(self) -> str:
        return self.rays.digest()

    def draw(self, request: DrawRequest) -> RayBatch:
        total = self.rays.counts.size
        looped = request.replay == "loop"
        chosen = request.indices % total if looped else np.minimum(request.indices, total - 1)
        counts = self.rays.counts[chosen]
        index = np.repeat(self.rays.starts[chosen], counts) + ranks(counts)
        delays, gains = self.rays.delays[index], self.rays.gains[index]
        # Baseband samples hold their carrier's phase already, so undo what the sampler will add.
        # Real samples that reach up to the carrier are the radio-frequency response itself.
        if self.needs_carrier or self.made_up_phases or request.center_freq >= self.samp_rate / 2:
            gains = gains * phasor(request.center_freq * delays)
        return RayBatch(delays, gains, self.rays.clusters[index], counts)
