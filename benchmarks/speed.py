"""Times gr-uwbchan and its peers in turn, in one run, and prints medians and their ratios.

Run it with the Python that gr-uwbchan is installed for, on an otherwise idle machine.
"""

from __future__ import annotations

import argparse
import math
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.signal
from gnuradio import blocks, channels, gr, uwbchan
from gnuradio import filter as filters
from gnuradio.uwbchan._models.catalogue import built_in, titles

MODEL = "haa-us"
RATES = (20e6, 499.2e6, 2.5e9)
LONG = 2**22

Speed = Callable[[], float]


@dataclass
class Race:
    """Two speeds, in millions a second, and the least ratio that we aim for."""

    work: str
    ours: Speed
    peer: Speed
    target: float | None


def noise(*shape: int) -> np.ndarray:
    parts = np.random.default_rng(0).standard_normal((*shape[:-1], 2 * shape[-1]), np.float32)
    return parts.view(np.complex64)


def timed(count: float, work: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return count / (time.perf_counter() - start) / 1e6


def in_flowgraph(count: int, make: Callable[..., Any], *arguments: Any, **keywords: Any) -> Speed:
    """Null source, head, the block, null sink: no buffer is touched."""

    def speed() -> float:
        graph, size = gr.top_block(), gr.sizeof_gr_complex
        block = make(*arguments, **keywords)
        graph.connect(blocks.null_source(size), blocks.head(size, count), block)
        graph.connect(block, blocks.null_sink(size))
        return timed(count, graph.run)

    return speed


def process(x: np.ndarray, rate: float, calls: int = 4, **settings: Any) -> Speed:
    """`Channel.process` on one stream that runs on, so that redraws are part of the time."""
    channel = (uwbchan.Channel if x.ndim == 1 else uwbchan.MimoChannel)(MODEL, rate, **settings)

    def run() -> None:
        for _ in range(calls):
            channel.process(x)

    return partial(timed, calls * x.shape[-1], run)


def against_fft_filter(model: str, rate: float) -> Race:
    taps = uwbchan.Channel(model, rate).taps(0)
    ours = in_flowgraph(60_000_000, uwbchan.channel_cc, model, rate)
    peer = in_flowgraph(60_000_000, filters.fft_filter_ccc, 1, taps)
    return Race(f"block / fft_filter_ccc, {model}, {taps.size} taps", ours, peer, 1)


def block_races(rate: float) -> Iterator[Race]:
    taps = uwbchan.Channel(MODEL, rate).taps(0)
    yield against_fft_filter(MODEL, rate)
    yield Race(
        "the same with buffer_size=0",
        in_flowgraph(60_000_000, uwbchan.channel_cc, MODEL, rate, buffer_size=0),
        in_flowgraph(60_000_000, filters.fft_filter_ccc, 1, taps),
        None,
    )
    yield Race(
        "block with noise / channel_model with noise",
        in_flowgraph(60_000_000, uwbchan.channel_cc, MODEL, rate, noise_voltage=0.1),
        in_flowgraph(4_000_000, channels.channel_model, 0.1, 0.0, 1.0, taps),
        5,
    )
    delays, sizes = list(np.linspace(0, taps.size - 1, 8)), [8**-0.5] * 8
    fading = (8, 15 / rate, False, 4.0, 0, delays, sizes, taps.size)
    yield Race(
        "block / selective_fading_model, 8 paths",
        in_flowgraph(60_000_000, uwbchan.channel_cc, MODEL, rate),
        in_flowgraph(8_000_000 // taps.size, channels.selective_fading_model, *fading),
        300,
    )


def process_races(rate: float) -> Iterator[Race]:
    x = noise(LONG)
    scipy_speed = partial(
        timed, x.size, scipy.signal.oaconvolve, x, uwbchan.Channel(MODEL, rate).taps(0)
    )
    plain = process(x, rate, engine="native")
    yield Race("process / oaconvolve", plain, scipy_speed, 8)
    yield Race("process with noise / without", process(x, rate, noise_voltage=0.1), plain, 0.5)
    yield Race("process, 2 threads / 1 thread", process(x, rate, threads=2), plain, 1.6)
    yield Race("NumPy engine / oaconvolve", process(x, rate, 1, engine="numpy"), scipy_speed, 0.8)
    yield Race("walking / redrawing", process(x, rate, dynamics="walk"), plain, 0.5)
    yield Race("2x4 antennas / one link", process(noise(2, LONG), rate, 1), plain, 0.2)
    for engine, calls in (("native", 4), ("numpy", 1)):
        speeds = [process(y, rate, calls, engine=engine) for y in (x * np.float32(1e-41), x)]
        yield Race(f"denormal input / normal, {engine}", speeds[0], speeds[1], 0.8)


def scaling_races(rate: float) -> Iterator[Race]:
    x = noise(LONG)
    for redraws in (39, 10_000):
        yield Race(
            f"10 times the stream / once, {redraws} redraws a second",
            process(x, rate, 10, update_rate=redraws),
            process(x, rate, 1, update_rate=redraws),
            0.9,
        )


def standard_races(rate: float) -> Iterator[Race]:
    for model in titles():
        if model.startswith("ieee"):
            yield against_fft_filter(model, rate)


def plain_response(model: Any) -> tuple[list[float], list[float]]:
    """The paper's procedure as one would first write it, on the standard library's generator."""
    starts = [0.0]
    while (later := starts[-1] + random.expovariate(model.cluster_rate_per_ns)) <= (
        model.last_cluster_ns
    ):
        starts.append(later)
    delays, gains = [], []
    for start, end in zip(starts, [*starts[1:], math.inf], strict=True):
        peak = -model.early_cluster_decay_db_per_ns * min(start, 50)
        peak -= model.late_cluster_decay_db_per_ns * max(start - 50, 0)
        slope = model.ray_decay_db_per_ns if end < math.inf else model.tail_decay_db_per_ns
        offset, fading = 0.0, random.gauss(0, model.cluster_fading_std_db)
        while start + offset < end and (level := peak - slope * offset) >= -50:
            power = random.weibullvariate(model.ray_power_scale, model.ray_power_shape)
            delays.append((start + offset) * 1e-9)
            gains.append(random.choice((-1, 1)) * math.sqrt(power * 10 ** ((level + fading) / 10)))
            offset, fading = offset + random.expovariate(model.ray_rate_per_ns), 0.0
    scale = 10 ** (random.gauss(0, model.shadowing_std_db) / 20) / math.hypot(*gains)
    return delays, [gain * scale for gain in gains]


def drawing_race() -> Race:
    model = built_in(MODEL)
    responses = uwbchan.Channel(MODEL, 499.2e6)._stream.responses
    # Counted in thousands of responses a second, not millions.
    return Race(
        "drawing rays / plain loop (thousands a second)",
        partial(timed, 20e6, lambda: sum(1 for _ in responses.batches(0, 20_000, 0))),
        partial(timed, 2e6, lambda: sum(1 for _ in range(2000) if plain_response(model))),
        15,
    )


def run(race: Race, repeats: int) -> bool:
    race.ours(), race.peer()  # first calls pay for imports, plans and fresh memory
    pairs = [(race.ours(), race.peer()) for _ in range(repeats)]
    ours, peer = (statistics.median(column) for column in zip(*pairs, strict=True))
    # Of neighbouring runs, so that a machine whose speed drifts moves both alike.
    ratio = statistics.median(one / other for one, other in pairs)
    met = race.target is None or ratio >= race.target
    verdict = f"{race.target:>6g}  {'ok' if met else 'SHORT'}" if race.target else ""
    print(f"  {race.work:<56}{ours:>8.4g}{peer:>9.4g}{ratio:>8.2f}{verdict}", flush=True)
    return met


def in_fresh_process(code: str) -> float:
    prelude = "import resource, time; from gnuradio import blocks, gr, uwbchan\n"
    return float(subprocess.check_output([sys.executable, "-c", prelude + code]).split()[-1])


def start_and_memory() -> bool:
    graph = (
        "graph = gr.top_block(); graph.connect(blocks.null_source(8), blocks.head(8, {}), "
        "uwbchan.channel_cc('haa-us', {}, update_rate={}), blocks.null_sink(8)); graph.run()\n"
    )
    first = "t = time.perf_counter()\n" + graph.format(1, 2.5e9, 39)
    seconds = statistics.median(
        in_fresh_process(first + "print(time.perf_counter() - t)") for _ in range(5)
    )
    print(f"  import to first sample: {seconds:.2f} s (target under 0.5)")
    met = seconds < 0.5
    for redraws in (39, 10_000):
        peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        short, long = (
            in_fresh_process(graph.format(count, 20e6, redraws) + peak) / 1024
            for count in (60_000_000, 600_000_000)
        )
        print(
            f"  peak memory, {redraws} redraws a second: {short:.0f} MB, and {long:.0f} MB for 10 "
            f"times the stream; ratio {long / short:.2f} (target under 1.1)"
        )
        met &= long / short < 1.1
    return met


def main() -> int:
    groups = {
        "blocks": block_races,
        "process": process_races,
        "scaling": scaling_races,
        "standard": standard_races,
    }
    names = [*groups, "drawing", "start"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()

    print(f"{'Medians, in MS/s':<58}{'ours':>8}{'peer':>9}{'ratio':>8}{'aim':>6}")
    met = []
    for rate in RATES:
        chosen = [group for name, group in groups.items() if name in options.only]
        if chosen:
            print(f"Set for {rate / 1e6:g} MS/s")
        met += [run(race, options.repeats) for group in chosen for race in group(rate)]
    print("At any rate")
    if "drawing" in options.only:
        met.append(run(drawing_race(), options.repeats))
    if "start" in options.only:
        met.append(start_and_memory())
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
