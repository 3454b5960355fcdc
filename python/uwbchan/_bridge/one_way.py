"""One channel, from an input to an output."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._blocks.tags import Tag, TagCarrier
from .._channel.steerable import Steerable
from .ends import Ends, opened
from .loop import MAX_WAITING
from .sockets import Watch
from .wire import Piece


class OneWay(Steerable):
    """Each message that comes in goes out as one, so a peer's framing holds."""

    _scopes = ("block",)

    def __init__(self, **settings: Any) -> None:
        self._open(settings)
        self._carrier = TagCarrier("the bridge", self, self._stream)
        self._early: list[Tag] = []  # for a sample that is still held
        self.samples, self.busy = 0, 0.0

    @property
    def samp_rate(self) -> float:
        return self._settings.samp_rate

    def configure(self, **changes: Any) -> None:
        self._configure(changes)

    @contextmanager
    def between(self, inputs: Ends, outputs: Ends) -> Iterator[None]:
        with opened(inputs, outputs) as ((self._input,), (self._output,)):
            self._stream.draw_ahead(True)
            try:
                yield
            finally:
                self._stream.draw_ahead(False)

    def watch(self) -> Watch:
        return self._input.watch(self._output.waiting < MAX_WAITING) + self._output.watch()

    def attend(self, ready: dict[Any, int]) -> None:
        self._output.attend(ready)
        if (piece := self._input.attend(ready)) is not None:
            start = time.perf_counter()
            output = np.empty(piece.samples.size + self._carrier.held, np.complex64)
            made, tags = self._carrier.carry([piece.samples], [output], piece.tags)
            self.busy += time.perf_counter() - start
            ready_now, later = Piece(output, self._early + tags).split(made)
            self._early = later.tags
            self._output.put(ready_now)
            self.samples += piece.samples.size

    def waits_for(self) -> str:
        if self._output.waiting:
            return "a receiver to take the output"
        if not self._input.connected:
            return f"a sender to listen at {self._input.address}"
        held = f"; --align holds the last {self._carrier.held} until more come, or a burst's end"
        return "the sender's samples" + held * bool(self._carrier.held)
