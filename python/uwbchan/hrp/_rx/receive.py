"""Samples to frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.rays import Array
from .._frontend.downconverter import PIECE, Downconverter
from .._phy.config import Config, checked, period_of
from .._phy.tables import CHIP_RATE
from .decoder import Decoder, Job
from .demodulate import Demodulator
from .estimate import estimator
from .read import Frame, FrameReader, StsCounter
from .search import PreambleCandidate, PreambleSearch

MAX_ANTENNAS = 8
_FAINT = 0.25  # of the power, below which what repeats in a preamble may be chance in a frame


class Receiver(Decoder[Frame]):
    """Finds and reads frames, on one antenna or several. For frames of one form."""

    def __init__(
        self, samp_rate: float, config: Config | None, center_freq: float | None = None
    ) -> None:
        self._config = config = checked(config)
        downconverter = Downconverter(samp_rate, config, center_freq)
        self._estimator = estimator(config, downconverter.per_chip, downconverter.recorded)
        super().__init__(
            downconverter, self._estimator.reach + 160 * period_of(config) * downconverter.per_chip
        )
        self._sts_counter = StsCounter()
        self._start()

    def reset(self) -> None:
        """For a new stream, after `finish`. The STS counter runs on."""
        self.downconverter.reset()
        self._start()

    def _start(self) -> None:
        self._search = PreambleSearch(
            self._config, self.downconverter.per_chip, self.downconverter.buffer
        )
        self._busy_until = 0.0  # the sample up to which a frame is known to last

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[Frame]]]:
        candidates = self._search.candidates(last)
        return [
            (self._search.needs(candidate), self._work_on(candidate)) for candidate in candidates
        ]

    def _work_on(self, candidate: PreambleCandidate) -> Job[Frame]:
        found = self._search.follow(candidate)
        if not (estimate := found and self._estimator.estimate(self.downconverter.buffer, found)):
            return None
        rows = [
            self._estimator.response_on(other.downconverter.buffer, estimate)
            for other in self.beside
        ]
        demodulator = Demodulator(self.downconverter.buffer, estimate, self.downconverter.per_chip)
        reader = FrameReader(demodulator, self._config, self._sts_counter)

        def claim(chip: int) -> None:
            self._busy_until = max(self._busy_until, float(demodulator.sample_of(chip)))

        # In a strong frame's body, chance can look like a faint preamble. That must prove itself.
        is_doubtful = estimate.origin < self._busy_until and estimate.share < _FAINT
        if not is_doubtful:
            reader.on_extent = claim
        frame = yield from reader.frame(np.array(rows or estimate.response))
        return None if frame and is_doubtful and not (frame.fcs_ok or frame.sts_ok) else frame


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
    return sorted(receivers[0].finish(x), key=lambda frame: frame.arrival)


class _Candidate(NamedTuple):
    """A frame as one antenna read it. Of one frame's readings, the one of most `worth` stands."""

    frame: Frame
    worth: tuple[bool, bool, float]


def _on_several(x: Array, receivers: list[Receiver], symbol_s: float) -> list[Frame]:
    for receiver in receivers:
        receiver.beside = receivers
    candidates = []
    pieces: list[Any] = [x[:, start : start + PIECE] for start in range(0, x.shape[1], PIECE)]
    for piece in (*pieces, [None] * len(x)):
        for receiver, samples in zip(receivers, piece, strict=True):
            receiver.record(samples)
        for antenna, receiver in enumerate(receivers):
            for frame in receiver.listen(piece[0] is None):
                strength = float(np.linalg.norm(frame.cir[antenna]))
                candidates.append(_Candidate(frame, (frame.fcs_ok, bool(frame.sts_ok), strength)))
    best: list[_Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.frame.arrival):
        if not best or candidate.frame.arrival - best[-1].frame.arrival > symbol_s:
            best.append(candidate)
        elif candidate.worth > best[-1].worth:
            best[-1] = candidate
    return [candidate.frame for candidate in best]
