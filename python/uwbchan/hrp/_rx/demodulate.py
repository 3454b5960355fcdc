"""Samples to the scores of code symbols, for a frame whose preamble has been measured."""

from __future__ import annotations

import copy
import math

import numpy as np

from ..._base.phasor import rough_phasor, unwrapped
from ..._base.rays import Array
from ..._engines.spectra import fft, filtered_blocks
from .._frontend.buffer import SampleBuffer
from .._frontend.resample import advanced
from .._phy.fields import Symbols, scrambler
from .estimate import CORE, ChannelEstimate

_BLOCK, _BEFORE, _AFTER = 2048, 64, 448  # chips
_HOP = _BLOCK - _BEFORE - _AFTER
_STRETCH = 16 * _HOP  # after each of which the timing is corrected
_DENSITY = 0.25  # of pulses among the chips, as the equaliser takes it
_DEEPEST = 0.01  # notch that it fills, so that its own response stays within a block's margins
_STS_STRENGTH = 0.5  # of the preamble's
_STS_PULSES = 1024  # that are added coherently


class Demodulator:
    """A linear equaliser of least mean square error, which in noise is a RAKE of all the paths.

    Chips are counted from the SFD's first.
    """

    def __init__(self, buffer: SampleBuffer, estimate: ChannelEstimate, per_chip: int) -> None:
        self._buffer, self.estimate, self.per_chip, self._phase = buffer, estimate, per_chip, 0.0
        padded = np.zeros(per_chip * _BLOCK, np.complex64)
        padded[: estimate.clean.size] = estimate.clean
        spectrum = fft(padded).reshape(per_chip, _BLOCK)
        powers = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
        energy = float(powers.mean()) + 1e-30
        noise = max(estimate.noise, _DEEPEST * _DENSITY * energy)
        self._snr, weights = energy / noise, 1 / (powers * (_DENSITY / noise) + 1)
        gain = (float(np.mean(powers * weights)) + 1e-30) * per_chip
        self._equaliser = (spectrum.conj() * (weights / gain)).ravel()
        self._spectrum, self._drift, self._late = spectrum.ravel(), estimate.drift, 0.0
        self._end = 0  # of the samples that may be read, which the chunking must not decide

    def copy(self) -> Demodulator:
        """To try a reading, which then does not move this one's phase and timing."""
        return copy.copy(self)

    def at(self, places: Array) -> Array:
        """The values of these rising chips, but for their phase."""
        first, end = int(places.min()), int(places.max()) + 1
        self._end = self.needs(end)
        parts = [
            self._chips(*self._spectra(start, min(_STRETCH, end - start)))
            for start in range(first, end, _STRETCH)
        ]
        return np.concatenate(parts)[places - first]

    def sample_of(self, chip: float | Array) -> float | Array:
        """Where its response begins."""
        return self.estimate.origin + self._late + chip * self.per_chip / (1 + self._drift)

    def needs(self, end: int) -> int:
        """The samples that must be in the buffer for the chips before `end`."""
        return math.ceil(self.sample_of(end + _AFTER))

    def _spectra(self, first: int, count: int) -> tuple[Array, Array]:
        """The blocks' spectra, and what each block must be multiplied by."""
        estimate, size = self.estimate, self.per_chip * _BLOCK
        middles = np.arange(first, first + count, _HOP) + _HOP / 2
        starts = np.asarray(self.sample_of(middles)) - (_HOP / 2 + _BEFORE) * self.per_chip
        spectra = advanced(self._buffer, starts, size, self._end, estimate.offset)
        phases = rough_phasor((estimate.origin - starts) * estimate.offset % 1)
        return spectra, phases / np.float32(estimate.scale)

    def _chips(self, spectra: Array, factors: Array, weights: Array | None = None) -> Array:
        """One value a chip, from the equaliser or from a filter of other `weights`."""
        weights = self._equaliser if weights is None else weights
        return filtered_blocks(spectra, weights, factors, _BLOCK, _BEFORE, _BLOCK - _AFTER)

    def scores(self, field: Symbols, first: int) -> Array:
        """For each symbol of a field that starts at chip `first`, how well its four values fit."""
        step, parts = _STRETCH // field.symbol_chips, [np.zeros((0, 4))]
        self._end = self.needs(first + field.chips)
        for done in range(0, field.number, step):
            part, start = field.part(done, step), first + done * field.symbol_chips
            blocks, (places, signs) = self._spectra(start, part.chips), part.places()
            groups = np.einsum("sgp->sg", self._chips(*blocks).take(places) * signs).astype(complex)
            turned = np.exp(-1j * self._track(groups, field.pulses))[:, None]
            # Exact silence would decode as zeros, whose FCS is good. This makes it like noise.
            dither = scrambler(field.config.code)[: groups.size].reshape(-1, 2) - 0.5
            values = (groups * turned).real + 1e-3 * dither
            parts.append(np.einsum("sg,vg->sv", values, field.amplitudes))
            if part.number == step:
                sent = (field.amplitudes[parts[-1].argmax(axis=1)] * turned)[..., None] * signs
                self._retime(*blocks, places, sent, start)
        return np.concatenate(parts)

    def _retime(
        self, spectra: Array, factors: Array, places: Array, sent: Array, start: int
    ) -> None:
        """From the slope of the signal at pulses whose values are known, as conjugates."""
        frequencies = np.fft.fftfreq(self._equaliser.size, 1.0)
        lever = 2 * np.pi * frequencies * (np.abs(frequencies) * self.per_chip < CORE)
        powers = (self._spectrum * self._equaliser).real / _BLOCK
        lever -= (lever != 0) * (powers @ lever) / (powers @ (lever != 0) + 1e-30)
        slopes = self._chips(spectra, factors, self._equaliser * (1j * lever))
        sharpness = powers @ lever**2 * np.count_nonzero(sent) + 1e-30
        late = np.clip(np.sum(slopes[places] * sent).real / sharpness, -0.5, 0.5)
        # The timing is a line through the middle of SYNC, where it is known best.
        middle = self.estimate.middle
        change = float(late) / ((start + places.mean()) * self.per_chip - middle)
        self._drift, self._late = self._drift - change, self._late - change * middle

    def _track(self, groups: Array, pulses: int) -> Array:
        """Each symbol's phase. Squaring takes the data off, and leaves twice that."""
        size = int(min(max(150 / (pulses * self._snr), 4), 64))
        sums = np.add.reduceat((groups**2).sum(axis=1), np.arange(0, len(groups), size))
        phases = unwrapped(np.convolve(sums, [0.5, 1, 0.5])[1:-1], 2 * self._phase) / 2
        self._phase = float(phases[-1])
        return phases.repeat(size)[: len(groups)]

    def holds(self, sts: Array, first: int) -> bool:
        """Whether these chips come at `first`."""
        self._end, strengths = self.needs(first + sts.size), list[float]()
        everywhere = np.flatnonzero(sts).reshape(-1, _STS_PULSES)
        step = _STRETCH // int(everywhere[0, -1] - everywhere[0, 0] + _HOP)
        for done in range(0, len(everywhere), step):
            places = everywhere[done : done + step]
            start, signs = int(places[0, 0]), sts[places]
            blocks = self._spectra(first + start, int(places[-1, -1]) + 1 - start)
            means = (self._chips(*blocks)[places - start] * signs).mean(axis=1)
            strengths += np.abs(means).tolist()
            if np.abs(means).min() > _STS_STRENGTH:
                phases = unwrapped(means, self._phase)
                self._phase, sent = float(phases[-1]), signs * np.exp(-1j * phases)[:, None]
                self._retime(*blocks, places - start, sent, first + start)
        return bool(np.mean(strengths) > _STS_STRENGTH)
