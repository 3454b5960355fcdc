"""Runs `uwbchan bridge` between stand-in radios that keep real time, beside other relays.

`rates` finds the highest rate that each holds, and `latencies` the lowest latency at 20 MS/s.
`soak` runs with a monitor and a change every 100 ms. A run holds if under 0.5 % of the samples are
lost or late, as the radio itself counts them. It needs Linux, g++ and libsoapysdr-dev.
"""

from __future__ import annotations

import argparse
import bisect
import itertools
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from gnuradio import uwbchan
from gnuradio.uwbchan._models.catalogue import titles

HERE = Path(__file__).resolve().parent
MOST_LOST = 0.005
RATES = [1e6 * n for n in (5, 10, 15, 20, 25, 30.72, 40, 50, 61.44, *range(70, 130, 10))]
RATES += [1e6 * n for n in range(140, 320, 20)]
LATENCIES = [1e-3 * n for n in (0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)]
LATENCY_RATE = 20e6
UWBCHAN = [sys.executable, "-m", "gnuradio.uwbchan"]
WALK = {"model": "haa-us", "dynamics": "walk", "noise_voltage": 0.001, "gain_db": -12}
_START_SECONDS = 6
_FAIR_THEFT, _MOST_UNFAIR_TRIES = 0.05, 6

Command = Callable[[float], list[str]]  # for a rate or a latency


class Outcome(NamedTuple):
    """The share of samples that were lost, and the cores that the driver and all of it took."""

    lost: float = 1.0
    driver_cores: float = np.nan
    cores: float = np.nan


class Bench:
    """Runs relays in the present folder, on radios whose buffers have so many `frames`."""

    def __init__(self, frames: int, seconds: float, tries: int) -> None:
        self.frames, self.seconds, self.tries = frames, seconds, tries
        flags = ["-std=c++17", "-O3", "-march=native", "-Wall", "-Werror", "-shared", "-fPIC"]
        source = HERE / "real_time_radio.cc"
        subprocess.check_call(["c++", *flags, source, "-o", "librealtime.so", "-lSoapySDR"])
        os.environ.update(SOAPY_SDR_ROOT=os.getcwd(), SOAPY_SDR_PLUGIN_PATH=os.getcwd())

    def radio(self, serial: int = 0, ppm: float = 0) -> str:
        settle = 2 if ppm else 1  # seconds, in which two clocks slip far enough to be resampled
        keys = f"frames={self.frames},settle={settle},seconds={self.seconds}"
        return f"driver=realtime,serial={serial},ppm={ppm},{keys},report=report-{serial}"

    def one_way(self, rate: float, ppm: float = 0, **settings: Any) -> list[str]:
        """With `ppm`, the output is another radio."""
        ends = f"soapy:{self.radio()}", f"soapy:{self.radio(1, ppm) if ppm else self.radio()}"
        given = {**WALK, "samp_rate": rate, "output_freq": 2.45e9, **settings}
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in given.items())
        return [*UWBCHAN, "bridge", *ends, *flags]

    def two_way(self, rate: float) -> list[str]:
        """Two radios on one reference."""
        nodes = {
            f"node {n}": {"position": [4 * n, 0], "output_freq": 2.45e9}
            | dict.fromkeys(("input", "output"), f"soapy:{self.radio(n)}")
            for n in range(2)
        }
        Path("room.yaml").write_text(
            yaml.safe_dump({"version": 1, **WALK, "speed": 1, "nodes": nodes})
        )
        return [
            *UWBCHAN,
            "bridge",
            "--network=room.yaml",
            f"--samp-rate={rate}",
            "--clock-source=external",
        ]

    def relay(self, kind: str, *numbers: float) -> list[str]:
        return [sys.executable, str(HERE / "relays.py"), kind, self.radio(), *map(str, numbers)]

    def run(self, line: list[str], meanwhile: Callable[[int], None] | None = None) -> Outcome:
        """`meanwhile` is called every 100 ms, with the process's id."""
        for old in Path().glob("report-*"):
            old.unlink()
        deadline, used = time.monotonic() + self.seconds + _START_SECONDS, []
        with _running(line) as process:
            while not list(Path().glob("report-?")) and time.monotonic() < deadline:
                if process.poll() is not None:
                    raise SystemExit(f"{' '.join(line)} ended:\n{Path('said').read_text()}")
                used.append((time.monotonic(), _sum_over(process.pid, _cpu_seconds)))
                if meanwhile:
                    meanwhile(process.pid)
                time.sleep(-time.monotonic() % 0.1)
            time.sleep(0.1)  # for a second radio's report
        if not (reports := [np.loadtxt(path) for path in Path().glob("report-?")]):
            return Outcome()
        first = next(each for each in used if each[0] > used[-1][0] - self.seconds)
        seconds, cpu_seconds = np.subtract(used[-1], first)
        lost, driver_cores = np.max(reports, axis=0)
        return Outcome(lost, driver_cores, cpu_seconds / seconds)

    def limit(self, work: str, command: Command, values: Sequence[float], unit: float) -> float:
        """The last of the `values` that holds. They go from easy to hard.

        A busy host only ever adds losses. So from where a bisection ends it goes on, until a value
        has failed in so many tries from which the host stole little time.
        """
        outcomes: dict[float, Outcome] = {}

        def fails(value: float) -> bool:
            outcomes[value] = self.run(command(value))
            return outcomes[value].lost >= MOST_LOST

        count, fair, unfair = bisect.bisect_left(values, True, key=fails), 0, 0
        while count < len(values) and fair < self.tries and unfair < _MOST_UNFAIR_TRIES:
            stolen = _stolen_seconds()
            if not fails(values[count]):
                count, fair, unfair = count + 1, 0, 0
            elif _stolen_seconds() - stolen < _FAIR_THEFT * self.seconds:
                fair += 1
            else:
                unfair += 1
        value = values[count - 1] if count else np.nan
        lost, driver, cores = outcomes.get(value, Outcome())
        figures = f"{value / unit:8.4g}{100 * lost:9.2f}{cores:8.2f}{100 * driver / cores:10.0f}"
        note = "  on a busy host" * (unfair == _MOST_UNFAIR_TRIES)
        print(f"  {work:<40}{figures}{note}", flush=True)
        return value


@contextmanager
def _running(line: list[str], log: str = "said") -> Iterator[subprocess.Popen[bytes]]:
    with open(log, "w") as said, subprocess.Popen(line, stdout=said, stderr=said) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)


def _sum_over(pid: int, figure: Callable[[Path], float]) -> float:
    """Of a process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return sum(figure(Path(f"/proc/{each}")) for each in (pid, *children))


def _cpu_seconds(folder: Path) -> float:
    user, system = (folder / "stat").read_text().rpartition(") ")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _stolen_seconds() -> float:
    """In which a virtual machine's cores were ready to run, and its host ran something else."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def _megabytes(folder: Path) -> float:
    return int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _heading(unit: str) -> None:
    print(f"  {'':<40}{unit:>8}{'lost, %':>9}{'cores':>8}{'driver, %':>10}")


def _verdict(work: str, ratio: float, aim: float, is_a_most: bool = False) -> bool:
    met = ratio <= aim * 1.001 if is_a_most else ratio >= aim / 1.001
    print(f"  {work:<40}{ratio:8.2f}  aim {aim:g}  {'ok' if met else 'SHORT'}", flush=True)
    return met


def rates(bench: Bench) -> bool:
    _heading("MS/s")
    highest = partial(bench.limit, values=RATES, unit=1e6)
    stock = highest("GNU Radio's Channel Model", partial(bench.relay, "stock"))
    one_way = highest("the bridge, walking, with noise", bench.one_way)
    two_way = highest("the same, two-way", bench.two_way)
    two_clocks = highest("the same with two clocks, 20 ppm apart", partial(bench.one_way, ppm=20))
    return all(
        [
            _verdict("the bridge / Channel Model", one_way / stock, 2),
            _verdict("two-way / one-way", two_way / one_way, 0.5),
            _verdict("two clocks / one", two_clocks / one_way, 0.7),
        ]
    )


def latencies(bench: Bench, models: Sequence[str]) -> bool:
    """The bare relay runs again after every few models, since the host's hiccups come and go."""

    def bridge(model: str, latency: float) -> list[str]:
        return bench.one_way(LATENCY_RATE, model=model, dynamics="redraw", latency_s=latency)

    _heading("ms")
    lowest, met = partial(bench.limit, values=LATENCIES[::-1], unit=1e-3), []
    for number, model in enumerate(models):
        if number % 4 == 0:
            bare = lowest("a bare SoapySDR relay", partial(bench.relay, "bare", LATENCY_RATE))
        ours = lowest(model, partial(bridge, model))
        met.append(_verdict(f"{model} / the bare relay", ours / bare, 1.5, is_a_most=True))
    return all(met)


def soak(bench: Bench, rate: float) -> bool:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    control, megabytes = uwbchan.Control(port, _START_SECONDS), []
    changes: Iterator[dict[str, Any]] = itertools.cycle(
        [
            *({"gain_db": -15}, {"distance": 3}, {"noise_voltage": 0.002}, {"speed": 1.5}),
            *({"model": "lab-us"}, {"gain_db": -12}, {"distance": 6, "ramp_s": 0.4}),
            *({"noise_voltage": 0.001}, {"speed": 1}, {"model": "haa-us"}),
        ]
    )

    def change(pid: int) -> None:
        control.set(**next(changes))
        megabytes.append(_sum_over(pid, _megabytes))

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with _running([*UWBCHAN, "monitor", str(port)], "monitor said") as monitor:
        outcome = bench.run(bench.one_way(rate, control=port), change)
        assert monitor.poll() is None, Path("monitor said").read_text()
    _, second, *_, last = (part.mean() for part in np.array_split(megabytes, 10))
    print(f"{rate / 1e6:g} MS/s for {bench.seconds:g} s, with {len(megabytes)} changes")
    print(f"{100 * outcome.lost:.3f} % lost or late, on {outcome.cores:.2f} cores")
    print(f"memory: {second:.1f} MB in the second tenth, {last:.1f} MB in the last")
    print(Path("said").read_text().splitlines()[-1])
    return bool(outcome.lost < MOST_LOST and last < 1.1 * second)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("what", choices=("rates", "latencies", "soak"))
    add("--frames", type=int, default=256, help="packets in a radio's buffers (default 256)")
    add("--seconds", type=float, help="of each run (default 2, and 180 for the soak)")
    add("--tries", type=int, default=2, help="before a rate or a latency fails (default 2)")
    add("--models", nargs="+", default=list(titles()), help="for the latencies (default all)")
    add("--rate", type=float, default=100e6, help="of the soak: half the highest (default 100e6)")
    options = parser.parse_args()
    seconds = options.seconds or (180 if options.what == "soak" else 2)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        bench = Bench(options.frames, seconds, options.tries)
        if options.what == "soak":
            return int(not soak(bench, options.rate))
        return int(
            not (rates(bench) if options.what == "rates" else latencies(bench, options.models))
        )


if __name__ == "__main__":
    sys.exit(main())
