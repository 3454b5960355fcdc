"""Runs the work on each preamble of a stream, as the samples that it needs come in."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Generator, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from ..._base.rays import Array
from .._frontend.downconverter import PIECE, Downconverter

Result = TypeVar("Result")
# Work on one preamble. It yields how many samples it needs before it can go on.
Job = Generator[int, None, Result | None]


class _Waiting(NamedTuple):
    """A job that needs more samples."""

    needs: int  # the samples that must be in the buffer
    number: int
    first: int  # the first sample that the job reads
    job: Job[object]


class Decoder(Generic[Result]):
    """Runs the jobs that read a buffer's frames, as their samples come.

    Takes a stream in pieces. No frame waits for another: they come in order of their ends.
    """

    def __init__(self, downconverter: Downconverter, history: int) -> None:
        """A job may read `history` samples before the samples that it first needs."""
        self.downconverter, self._history = downconverter, history
        self.beside: Sequence[Decoder[Result]] = ()  # other antennas, whose jobs read this buffer
        self._jobs: list[_Waiting] = []  # a heap
        self._numbers = itertools.count()

    def feed(self, samples: Array) -> list[Result]:
        found = []
        for start in range(0, samples.size, PIECE):
            self.record(samples[start : start + PIECE])
            found += self.listen()
        return found

    def finish(self, samples: Array | None = None) -> list[Result]:
        """The results that are left when silence follows, after these last `samples`."""
        found = []
        if samples is not None:
            whole = samples.size // PIECE * PIECE
            found = self.feed(samples[:whole])
            self.record(samples[whole:])
        self.downconverter.record(None)
        return found + self.listen(last=True)

    def record(self, samples: Array | None) -> None:
        firsts = (waiting.first for decoder in (self, *self.beside) for waiting in decoder._jobs)
        self.downconverter.buffer.forget(
            min([self.downconverter.buffer.end - self._history, *firsts])
        )
        self.downconverter.record(samples)

    def listen(self, last: bool = False) -> list[Result]:
        for needs, job in self._new_jobs(last):
            waiting = _Waiting(needs, next(self._numbers), needs - self._history, job)
            heapq.heappush(self._jobs, waiting)
        found, available = [], math.inf if last else self.downconverter.buffer.end
        while self._jobs and self._jobs[0].needs <= available:
            waiting = heapq.heappop(self._jobs)
            try:
                heapq.heappush(self._jobs, waiting._replace(needs=next(waiting.job)))
            except StopIteration as end:
                found += [end.value] if end.value else []
        return found

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[Result]]]:
        raise NotImplementedError
