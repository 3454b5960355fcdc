"""What gr-uwbchan's inner loops would be if they were written in the usual way."""

from __future__ import annotations

import ctypes
import math
import random
import shutil
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from races import Speed, timed


@cache
def _fftw_library() -> Any:
    source = Path(__file__).with_name("fftw_loop.c")
    flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", "-c"]
    with tempfile.TemporaryDirectory() as folder:
        # Linked apart, since -ffast-math there would flush denormals in the whole process.
        for line in (
            [*flags, source, "-o", "loop.o"],
            ["-shared", "loop.o", "-o", "loop.so", "-lfftw3f"],
        ):
            if (
                not shutil.which("cc")
                or subprocess.run(["cc", *line], cwd=folder, capture_output=True).returncode
            ):
                return None
        return ctypes.CDLL(f"{folder}/loop.so")


def fftw_loop(x: np.ndarray, taps: np.ndarray, calls: int) -> Speed | None:
    """At the best of its sizes. None without a C compiler and libfftw3-dev."""
    library, y = _fftw_library(), np.empty_like(x)
    if library is None:
        return None
    padded = np.pad(x, (taps.size - 1, 2**15))

    def run() -> None:
        for _ in range(calls):
            library.filter(padded.ctypes, y.ctypes, x.size)

    def speed_at(size: int) -> float:
        library.prepare(size, taps.ctypes, taps.size)
        return max(timed(calls * x.size, run) for _ in range(3))

    sizes = [2**order for order in range(8, 15) if 2 * taps.size < 2**order < 40 * taps.size]
    speed_at(max(sizes, key=speed_at))
    assert np.allclose(y, np.convolve(x, taps)[: x.size], atol=1e-4)
    return partial(timed, calls * x.size, run)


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
