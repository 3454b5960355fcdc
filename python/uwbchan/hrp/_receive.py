"""Samples to frames."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Generator, Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.rays import Array
from ._coding import Header
from ._config import Config, checked, period_of
from ._demodulate import Demodulator
from ._estimate import estimator
from ._fields import header_field, payload_field, sts_field
from ._front import PIECE, Front
from ._read import MOST_LOST, Body, Frame, frame_of, marker_of, read_header, read_payload, read_sts
from ._search import Lead, Search
from ._tables import CHIP_RATE

MAX_ANTENNAS = 8
_FAINT = 0.25  # of the power, below which what repeats in a preamble may be chance in a frame

Result = TypeVar("Result")
# Work on one preamble. It yields how many samples it needs before it can go on.
Job = Generator[int, None, Result | None]


class Listener(Generic[Result]):
    """Takes a stream in pieces. No frame waits for another: they come in order of their ends."""

    def __init__(self, front: Front, history: int) -> None:
        """A job may read `history` samples before those that it first needs."""
        self.front, self._history = front, history
        self.beside: Sequence[Listener[Result]] = ()  # other antennas, whose jobs read this tape
        # By the samples that each needs: its number, the first sample that it reads, and itself.
        self._jobs: list[tuple[int, int, int, Job[Result]]] = []
        self._numbers = itertools.count()

    def feed(self, samples: Array) -> list[Result]:
        found = []
        for start in range(0, samples.size, PIECE):
            self.record(samples[start : start + PIECE])
            found += self.listen()
        return found

    def finish(self) -> list[Result]:
        """Those that are left when silence follows."""
        self.record(None)
        return self.listen(last=True)

    def record(self, samples: Array | None) -> None:
        firsts = (job[2] for own in (self, *self.beside) for job in own._jobs)
        self.front.tape.forget(min([self.front.tape.end - self._history, *firsts]))
        self.front.record(samples)

    def listen(self, last: bool = False) -> list[Result]:
        for needs, job in self._new_jobs(last):
            heapq.heappush(self._jobs, (needs, next(self._numbers), needs - self._history, job))
        found, available = [], math.inf if last else self.front.tape.end
        while self._jobs and self._jobs[0][0] <= available:
            _, number, first, job = heapq.heappop(self._jobs)
            try:
                heapq.heappush(self._jobs, (next(job), number, first, job))
            except StopIteration as end:
                found += [end.value] if end.value else []
        return found

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[Result]]]:
        raise NotImplementedError


class Receiver(Listener[Frame]):
    """For frames of one form."""

    def __init__(
        self, samp_rate: float, config: Config | None, center_freq: float | None = None
    ) -> None:
        self._config = config = checked(config)
        front = Front(samp_rate, config, center_freq)
        self._estimator = estimator(config, front.per_chip, front.recorded)
        super().__init__(front, self._estimator.reach + 160 * period_of(config) * front.per_chip)
        self._sts_chips = sts_field(config).size if config.sts else 0
        self._sts_frame = 0  # the one that is due, where the counter runs on
        self._search, self._busy_until = Search(config, front.per_chip, front.tape), 0.0

    def reset(self) -> None:
        """For a new stream, after `finish`. The STS counter runs on."""
        self.front.reset()
        self._search, self._busy_until = (
            Search(self._config, self.front.per_chip, self.front.tape),
            0,
        )

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[Frame]]]:
        return [
            (self._search.needs(lead), self._work_on(lead)) for lead in self._search.leads(last)
        ]

    def _work_on(self, lead: Lead) -> Job[Frame]:
        config, found = self._config, self._search.follow(lead)
        if not (estimate := found and self._estimator.estimate(self.front.tape, found)):
            return None
        rows = [self._estimator.response_on(own.front.tape, estimate) for own in self.beside]
        demodulator = Demodulator(self.front.tape, estimate, self.front.per_chip)
        # In a strong frame's body, chance can look like a faint preamble. That must prove itself.
        is_doubtful = estimate.origin < self._busy_until and estimate.share < _FAINT

        def claim(end: int) -> None:
            if not is_doubtful:
                self._busy_until = max(self._busy_until, float(demodulator.sample_of(end)))

        body, sts_ok = Body(Header(0, config.rate_mbps, False), b"", marker_of(config)), None
        chip = body.end + self._sts_chips * (config.sts in (1, 3))
        claim(chip)
        if config.sts in (1, 3):
            sts_ok = yield from self._check_sts(demodulator, body.end)
        if config.sts != 3:
            if not (read := (yield from read_header(demodulator, config, chip))):
                return None
            fields = (header_field(config), payload_field(read[0], config))
            claim(chip + sum(own.chips for own in fields) + self._sts_chips * (config.sts == 2))
            body = yield from read_payload(demodulator, config, chip, *read)
        if config.sts == 2:
            sts_ok = yield from self._check_sts(demodulator, body.end)
        frame = frame_of(demodulator, config, body, sts_ok, np.array(rows or estimate.response))
        return None if is_doubtful and not (frame.fcs_ok or sts_ok) else frame

    def _check_sts(self, demodulator: Demodulator, chip: int) -> Generator[int, None, bool]:
        yield demodulator.needs(chip + self._sts_chips)
        advances, due = self._config.sts_advance, self._sts_frame
        frames = list(range(due, due + 1 + MOST_LOST * advances))
        found = yield from read_sts(demodulator, self._config, chip, frames)
        if found is not None and advances:
            self._sts_frame = found + 1
        return found is not None


def receive(
    samples: ArrayLike,
    samp_rate: float,
    config: Config | None = None,
    center_freq: float | None = None,
) -> list[Frame]:
    """Every frame whose header can be read, in the order of arrival, also with a bad FCS.

    Several antennas have the shape (antennas, samples). A frame that any one of them reads counts.
    `center_freq` is where the recorder was tuned, if not to the channel's carrier.
    """
    x = np.asarray(samples)
    fits = x.ndim == 1 or (x.ndim == 2 and 0 < len(x) <= MAX_ANTENNAS)
    if not fits or x.dtype.kind not in "iufc":
        raise ValueError(
            f"the samples are {x.dtype} of the shape {x.shape}: give one row of complex numbers, "
            f"or one for each of up to {MAX_ANTENNAS} antennas"
        )
    receivers = [Receiver(samp_rate, config, center_freq) for _ in np.atleast_2d(x)]
    if x.ndim == 2:
        return _on_several(x, receivers, period_of(checked(config)) / CHIP_RATE)
    return sorted(receivers[0].feed(x) + receivers[0].finish(), key=lambda frame: frame.arrival)


def _on_several(x: Array, receivers: list[Receiver], symbol_s: float) -> list[Frame]:
    for own in receivers:
        own.beside = receivers
    found = []
    pieces: list[Any] = [x[:, start : start + PIECE] for start in range(0, x.shape[1], PIECE)]
    for piece in (*pieces, [None] * len(x)):
        for own, samples in zip(receivers, piece, strict=True):
            own.record(samples)
        found += [
            (frame, (frame.fcs_ok, bool(frame.sts_ok), float(np.linalg.norm(frame.cir[row]))))
            for row, own in enumerate(receivers)
            for frame in own.listen(piece[0] is None)
        ]
    # Of one frame's readings, a good one on the strongest antenna stands.
    best: list[tuple[Frame, tuple[bool, bool, float]]] = []
    for frame, worth in sorted(found, key=lambda item: item[0].arrival):
        if not best or frame.arrival - best[-1][0].arrival > symbol_s:
            best.append((frame, worth))
        elif worth > best[-1][1]:
            best[-1] = (frame, worth)
    return [frame for frame, _ in best]
