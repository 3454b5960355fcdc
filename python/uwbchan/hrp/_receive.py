"""Samples to frames."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.rays import Array
from ._coding import Header, decode_header, decode_payload, fcs_holds
from ._config import Config, band_of, check_rate, checked, period_of
from ._demodulate import Demodulator
from ._estimate import Estimator
from ._fields import header_field, payload_field, sts_field
from ._resample import Resampler
from ._search import Lead, Search
from ._tables import CHIP_RATE, SFDS
from ._tape import Tape

HOLD_S = 40e-6  # a frame comes out once this much has followed it, at the latest
MAX_ANTENNAS = 8
_PIECE = 2**16
_LARGEST = 1e12  # a sample beyond it, or not finite, counts as 0
_LEAST_HEADER = 0.4  # of the preamble's strength. SECDED alone passes a third of random headers.
_CIR_LEAD = 16  # chips before the first path

_estimator = lru_cache(8)(Estimator)  # which has no state


@dataclass(frozen=True, eq=False)
class Frame:
    """One received frame.

    Attributes:
        psdu: With its FCS. With `sts=3` it is empty, and `fcs_ok` False.
        arrival: The RMARKER on the first path, in seconds from the first sample.
        clock_ppm: How much faster the sender's clock runs than the receiver's.
        sts_ok: Whether the STS was that of the key and V, or None if the frame has none.
        ranging: The PHR's ranging bit.
        cir: The response with the sender's pulse, one preamble symbol long. The first path lies
            about 16 chips in. For several antennas it has a row for each, on one timing and phase.
        cir_rate: Its samples a second.
    """

    psdu: bytes
    fcs_ok: bool
    arrival: float
    clock_ppm: float
    sts_ok: bool | None
    ranging: bool
    cir: Array = field(repr=False)
    cir_rate: float = field(repr=False)


# Work on one lead. It yields how many samples it needs before it can go on.
Job = Generator[int, None, Frame | None]


class Receiver:
    """Takes a stream in pieces. No frame waits for another: they come in order of their ends.

    It listens to one antenna. Those `beside` it get rows of `cir`, and must be fed no later.
    """

    def __init__(self, samp_rate: float, config: Config | None) -> None:
        self.beside: Sequence[Receiver] = ()
        self._config = config = checked(config)
        self._samp_rate = check_rate(samp_rate, config)
        ratio = self._samp_rate / CHIP_RATE
        self._per_chip = min(math.ceil(ratio - 1e-3), 2 + (band_of(config).width > CHIP_RATE))
        exact = abs(ratio / self._per_chip - 1) < 1e-12
        self._ratio = None if exact else ratio / self._per_chip
        self._estimator = _estimator(config, self._per_chip, min(ratio / self._per_chip, 1))
        self._sts = sts_field(config) if config.sts else np.zeros(0, np.int8)
        self._history = self._estimator.reach + 160 * period_of(config) * self._per_chip
        self.reset()

    def reset(self) -> None:
        """For a new stream."""
        self._resampler = Resampler(self._ratio) if self._ratio else None
        self._tape = Tape()
        self._search = Search(self._config, self._per_chip, self._tape)
        # By the samples that each needs: its number, the first sample that it reads, and itself.
        self._jobs: list[tuple[int, int, int, Job]] = []
        self._numbers = itertools.count()

    def feed(self, samples: Array) -> list[Frame]:
        frames = []
        for start in range(0, samples.size, _PIECE):
            self.record(samples[start : start + _PIECE])
            frames += self.listen()
        return frames

    def finish(self) -> list[Frame]:
        """Those that are left when silence follows."""
        return self.feed(self.silence()) + self._run(math.inf)

    def silence(self) -> Array:
        return np.zeros(math.ceil(HOLD_S * self._samp_rate), np.complex64)

    def record(self, samples: Array) -> None:
        piece = self._resampler.process(_tamed(samples)) if self._resampler else _tamed(samples)
        firsts = (job[2] for own in (self, *self.beside) for job in own._jobs)
        self._tape.forget(min([self._tape.end - self._history, *firsts]))
        self._tape.extend(piece.size)[:] = piece

    def listen(self) -> list[Frame]:
        for lead in self._search.leads():
            needs = self._search.needs(lead)
            job = (needs, next(self._numbers), needs - self._history, self._work_on(lead))
            heapq.heappush(self._jobs, job)
        return self._run(self._tape.end)

    def _run(self, available: float) -> list[Frame]:
        frames = []
        while self._jobs and self._jobs[0][0] <= available:
            _, number, first, job = heapq.heappop(self._jobs)
            try:
                heapq.heappush(self._jobs, (next(job), number, first, job))
            except StopIteration as end:
                frames += [end.value] if end.value else []
        return frames

    def _work_on(self, lead: Lead) -> Job:
        config, found = self._config, self._search.follow(lead)
        if not (estimate := found and self._estimator.estimate(self._tape, found)):
            return None
        rows = [self._estimator.response_on(own._tape, estimate) for own in self.beside]
        demodulator = Demodulator(self._tape, estimate, self._per_chip)
        chip = marker = len(SFDS[config.sfd]) * period_of(config)
        arrival = float(demodulator.sample_of(marker + estimate.first_path / self._per_chip))
        header, psdu, sts_ok = Header(0, config.rate_mbps, False), b"", None
        if config.sts in (1, 3):
            yield demodulator.needs(chip + self._sts.size)
            sts_ok = demodulator.holds(self._sts, chip)
            chip += self._sts.size
        if config.sts != 3:
            symbols = header_field(config)
            yield demodulator.needs(chip + symbols.chips)
            scores = demodulator.scores(symbols, chip)
            is_there = scores.max(axis=1).mean() > _LEAST_HEADER * symbols.pulses
            if not (read := is_there and decode_header(scores, config)):
                return None
            header, chip, symbols = read, chip + symbols.chips, payload_field(read, config)
            yield demodulator.needs(chip + symbols.chips)
            psdu = decode_payload(
                np.concatenate([scores, demodulator.scores(symbols, chip)]), config
            )
            chip += symbols.chips
        if config.sts == 2:
            yield demodulator.needs(chip + self._sts.size)
            sts_ok = demodulator.holds(self._sts, chip)

        rate = self._per_chip * CHIP_RATE
        shift = _CIR_LEAD * self._per_chip - round(estimate.first_path)
        return Frame(
            psdu,
            fcs_holds(psdu, config),
            arrival / rate,
            float(estimate.drift) * 1e6,
            sts_ok,
            header.ranging,
            np.roll(rows or estimate.response, shift, axis=-1) * np.float32(estimate.scale),
            rate,
        )


def _tamed(samples: Array) -> Array:
    with np.errstate(all="ignore"):
        own = np.ascontiguousarray(samples, np.complex64)
        parts = own.view(np.float32)
        if parts.min() > -_LARGEST and parts.max() < _LARGEST:
            return own
        return np.where(np.abs(own) < _LARGEST, own, np.complex64(0))


def receive(samples: ArrayLike, samp_rate: float, config: Config | None = None) -> list[Frame]:
    """Every frame whose header can be read, in the order of arrival, also with a bad FCS.

    Several antennas have the shape (antennas, samples). A frame that any one of them reads counts.
    """
    x = np.asarray(samples)
    if (
        not (x.ndim == 1 or (x.ndim == 2 and 0 < len(x) <= MAX_ANTENNAS))
        or x.dtype.kind not in "iufc"
    ):
        raise ValueError(
            f"the samples are {x.dtype} of the shape {x.shape}: give one row of complex numbers, "
            f"or one for each of up to {MAX_ANTENNAS} antennas"
        )
    if x.ndim == 2:
        return _on_several(x, samp_rate, checked(config))
    receiver = Receiver(samp_rate, config)
    return sorted(receiver.feed(x) + receiver.finish(), key=lambda frame: frame.arrival)


def _on_several(x: Array, samp_rate: float, config: Config) -> list[Frame]:
    receivers = [Receiver(samp_rate, config) for _ in x]
    for own in receivers:
        own.beside = receivers
    heard: list[list[Frame]] = [[] for _ in x]
    pieces: list[Any] = [x[:, start : start + _PIECE] for start in range(0, x.shape[1], _PIECE)]
    for piece in (*pieces, [receivers[0].silence()] * len(x)):
        for own, samples in zip(receivers, piece, strict=True):
            own.record(samples)
        for own, frames in zip(receivers, heard, strict=True):
            frames += own.listen()
    found = [
        (frame, (frame.fcs_ok, bool(frame.sts_ok), float(np.linalg.norm(frame.cir[row]))))
        for row, (own, frames) in enumerate(zip(receivers, heard, strict=True))
        for frame in frames + own._run(math.inf)
    ]
    # Of one frame's readings, a good one on the strongest antenna stands.
    best: list[tuple[Frame, tuple[bool, bool, float]]] = []
    for frame, worth in sorted(found, key=lambda item: item[0].arrival):
        if not best or frame.arrival - best[-1][0].arrival > period_of(config) / CHIP_RATE:
            best.append((frame, worth))
        elif worth > best[-1][1]:
            best[-1] = (frame, worth)
    return [frame for frame, _ in best]
