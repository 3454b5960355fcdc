"""Engines filter and add noise: one in C++ and one in NumPy, under one contract."""

from __future__ import annotations

import os
from typing import Protocol

from .._base.log import Warnings
from .._base.native import native_module
from .._base.optional import engine_cure
from .._base.rays import Array
from .levels import Levels
from .numpy_engine import NumpyEngine

_HISTORY_SECONDS, _MIN_HISTORY = 6e-6, 4096
_warnings = Warnings()


class Engine(Protocol):
    """A bank of FIR filters, with each output's gain, noise and limit.

    For each output o and sample n, before its `Levels`:

        y[o][n] = Σ over inputs i and taps m of
                      (taps[o, i, m] + (n - origin) slope[o, i, m]) x[i][n - gap - m]

    Samples are complex64, or float32 in a real engine. Past input survives new taps, as far back
    as was reserved. An input that is not finite spoils only the outputs whose sum holds it. Two
    engines agree to 1e-5 of the output's RMS.
    """

    def reserved(self) -> int: ...

    def reserve(self, samples: int, /) -> None:
        """Remember at least this much past input from now on."""

    def clear(self) -> None:
        """Forget the past input."""

    def past(self) -> Array:
        """The past input that it has, as (inputs, samples)."""

    def remember(self, inputs: list[Array], /) -> None:
        """Take these samples as past input, and make no output of them."""

    def set_taps(
        self,
        taps: Array,
        slope: Array | None,
        gap: int,
        origin: int,
        padded: bool = False,
        cell: int = 0,
        /,
    ) -> None:
        """If they are `padded`, the zeros at either end of a filter are no part of its sum.

        With a `cell`, complex taps are held: in the slope's term, n stands for the middle of its
        cell, which is n - n % cell + cell // 2.
        """

    def set_levels(self, levels: list[Levels], origin: int, /) -> None:
        """One for each output."""

    def finish(self, output: int, samples: Array, position: int, /) -> int:
        """Apply one output's levels alone, in place. Returns the count of samples clipped."""

    def process(self, inputs: list[Array], outputs: list[Array], position: int, /) -> int:
        """Fill the outputs from inputs as long, which start at sample `position`.

        Returns the count of samples clipped.
        """


def history_for(samp_rate: float) -> int:
    """The past input to reserve, so that a change to longer taps finds the echo that it should.

    It serves the longest built-in model at the greatest distance.
    """
    return max(_MIN_HISTORY, int(_HISTORY_SECONDS * samp_rate))


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def make_engine(
    name: str, real: bool, inputs: int, outputs: int, threads: int
) -> tuple[str, Engine]:
    """The engine that `name` asks for, and what it turned out to be."""
    if name != "numpy":
        try:
            native = native_module()
        except ImportError as error:
            problem = f"the native engine is not available ({error}); to build it, {engine_cure()}"
            if name == "native":
                raise ValueError(problem) from None
            _warnings.once("numpy", f"using the slower NumPy engine: {problem}")
        else:
            kind = native.RealEngine if real else native.ComplexEngine
            return "native", kind(inputs, outputs, min(threads, _cores()))
    return "numpy", NumpyEngine(real, inputs, outputs)


def restore(engine: Engine, past: Array) -> None:
    """Give a new engine the `past` of another."""
    engine.reserve(past.shape[1])
    engine.remember(list(past))


def filter_engine(taps: Array) -> Engine:
    """One fixed filter of complex samples, or the sum of one for each row of `taps`."""
    rows = taps.astype("complex64", order="C").reshape(1, -1, taps.shape[-1])
    _, engine = make_engine("auto", False, rows.shape[1], 1, 1)
    engine.reserve(taps.shape[-1])
    engine.set_taps(rows, None, 0, 0)
    return engine
