"""Two speeds taken in turn, and the ways to take them."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr, uwbchan

MODEL = "haa-us"

Speed = Callable[[], float]


@dataclass
class Race:
    """Two speeds, in millions a second, and the least ratio that we aim for."""

    work: str
    ours: Speed
    peer: Speed
    target: float | None
    least_repeats: int = 1

    def run(self, repeats: int) -> bool:
        self.ours(), self.peer()  # first calls pay for imports, plans and fresh memory
        pairs = [(self.ours(), self.peer()) for _ in range(max(repeats, self.least_repeats))]
        ours, peer = (statistics.median(column) for column in zip(*pairs, strict=True))
        # Of neighbouring runs, so that a machine whose speed drifts moves both alike.
        ratio = statistics.median(one / other for one, other in pairs)
        met = self.target is None or ratio >= self.target
        verdict = f"{self.target:>6.3g}  {'ok' if met else 'SHORT'}" if self.target else ""
        print(f"  {self.work:<60}{ours:>8.4g}{peer:>9.4g}{ratio:>8.4g}{verdict}", flush=True)
        return met


def noise(*shape: int) -> np.ndarray:
    parts = np.random.default_rng(0).standard_normal((*shape[:-1], 2 * shape[-1]), np.float32)
    return parts.view(np.complex64)


def timed(count: float, work: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return count / (time.perf_counter() - start) / 1e6


def repeat(calls: int, work: Callable[..., object], *arguments: Any) -> None:
    for _ in range(calls):
        work(*arguments)


def in_flowgraph(count: int, make: Callable[..., Any], *arguments: Any, **keywords: Any) -> Speed:
    """A constant, a head, the block, a null sink. Zeros would flatter a block that skips them."""

    def speed() -> float:
        graph, size = gr.top_block(), gr.sizeof_gr_complex
        block = make(*arguments, **keywords)
        source = analog.sig_source_c(0, analog.GR_CONST_WAVE, 0, 1)
        graph.connect(source, blocks.head(size, count), block)
        graph.connect(block, blocks.null_sink(size))
        return timed(count, graph.run)

    return speed


def process(
    x: np.ndarray, rate: float, calls: int = 4, model: Any = MODEL, **settings: Any
) -> Speed:
    """`Channel.process` on one stream that runs on, so that redraws are part of the time."""
    channel = (uwbchan.Channel if x.ndim == 1 else uwbchan.MimoChannel)(model, rate, **settings)
    return partial(timed, calls * x.shape[-1], repeat, calls, channel.process, x)
