"""Samples to the scores of code symbols, for a frame whose preamble has been measured."""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from .._base.phasor import rough_phasor
from .._base.rays import Array
from ._estimate import Estimate
from ._fields import Symbols, scrambler
from ._resample import advanced
from ._tape import Tape

_BLOCK, _BEFORE, _AFTER = 2048, 64, 448  # chips
_HOP = _BLOCK - _BEFORE - _AFTER
_STRETCH = 32 * _HOP
_DENSITY = 0.25  # of pulses among the chips, as the equaliser takes it
_DEEPEST = 0.01  # notch that it fills, so that its own response stays within a block's margins
_STS_PULSES = 1024  # that are added coherently


class Demodulator:
    """A linear equaliser of least mean square error, which in noise is a RAKE of all the paths.

    Chips are counted from the SFD's first.
    """

    def __init__(self, tape: Tape, estimate: Estimate, per_chip: int) -> None:
        self._tape, self._estimate, self._per_chip, self._phase = tape, estimate, per_chip, 0.0
        spectrum = scipy.fft.fft(estimate.clean, per_chip * _BLOCK).reshape(per_chip, _BLOCK)
        powers = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
        energy = float(powers.mean()) + 1e-30
        noise = max(estimate.noise, _DEEPEST * _DENSITY * energy)
        self._snr, weights = energy / noise, 1 / (powers * (_DENSITY / noise) + 1)
        gain = (float(np.mean(powers * weights)) + 1e-30) * per_chip
        self._equaliser = (spectrum.conj() * (weights / gain)).ravel()

    def sample_of(self, chip: float | Array) -> float | Array:
        """Where its response begins."""
        return self._estimate.origin + chip * self._per_chip / (1 + self._estimate.drift)

    def needs(self, end: int) -> int:
        """The samples that must be on the tape for the chips before `end`."""
        return math.ceil(self.sample_of(end + _AFTER))

    def _chips(self, first: int, count: int) -> Array:
        own, size = self._estimate, self._per_chip * _BLOCK
        middles = np.arange(first, first + count, _HOP) + _HOP / 2
        starts = np.asarray(self.sample_of(middles)) - (_HOP / 2 + _BEFORE) * self._per_chip
        spectra = advanced(self._tape, starts, size, self.needs(first + count), own.offset)
        spectra *= self._equaliser
        if self._per_chip > 1:
            spectra = spectra.reshape(-1, self._per_chip, _BLOCK).sum(axis=1)
        blocks = scipy.fft.ifft(spectra, overwrite_x=True)[:, _BEFORE:-_AFTER]
        turned = rough_phasor((own.origin - starts) * own.offset % 1) / np.float32(own.scale)
        return (blocks * turned[:, None]).ravel()

    def scores(self, field: Symbols, first: int) -> Array:
        """For each symbol of a field that starts at chip `first`, how well its four values fit."""
        if not field.number:
            return np.zeros((0, 4))
        step, parts = _STRETCH // field.symbol_chips, []
        for done in range(0, field.number, step):
            part = field.part(done, step)
            chips = self._chips(first + done * field.symbol_chips, part.chips)
            places, signs = part.places()
            parts.append((chips[places] * signs).sum(axis=2))
        groups = np.concatenate(parts).astype(complex)
        values = (groups * np.exp(-1j * self._track(groups, field.pulses))[:, None]).real
        # Exact silence would decode as zeros, whose FCS is good. This makes it decode like noise.
        dither = np.resize(scrambler(field.config.code)[: values.size], values.shape) - 0.5
        return np.einsum("sg,vg->sv", values + 1e-3 * dither, field.amplitudes)

    def _track(self, groups: Array, pulses: int) -> Array:
        """Each symbol's phase. Squaring takes the data off, and leaves twice that."""
        size = int(min(max(150 / (pulses * self._snr), 4), 64))
        sums = np.add.reduceat((groups**2).sum(axis=1), np.arange(0, len(groups), size))
        phases = _unwrapped(np.convolve(sums, [0.5, 1, 0.5])[1:-1], 2 * self._phase) / 2
        self._phase = float(phases[-1])
        return phases.repeat(size)[: len(groups)]

    def holds(self, sts: Array, first: int) -> bool:
        """Whether these chips come at `first`, at over half the strength of the preamble."""
        parts = []
        for done in range(0, sts.size, _STRETCH):
            own = sts[done : done + _STRETCH]
            places = np.flatnonzero(own)
            parts.append(self._chips(first + done, own.size)[places] * own[places])
        means = np.concatenate(parts).reshape(-1, _STS_PULSES).mean(axis=1)
        if found := bool(np.abs(means).mean() > 0.5):
            self._phase = float(_unwrapped(means, self._phase)[-1])
        return found


def _unwrapped(values: Array, start: float) -> Array:
    """Their phases, by the shortest steps from `start`."""
    before = np.concatenate([[np.exp(1j * start)], values[:-1]])
    return start + np.cumsum(np.angle(values * before.conj()))
