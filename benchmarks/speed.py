"""Times gr-uwbchan and its peers in turn, in one run, and prints medians and their ratios.

Run it with the Python that gr-uwbchan is installed for, on an otherwise idle machine. The default
run takes under two minutes, and --full about half an hour.
"""

from __future__ import annotations

import argparse
import itertools
import logging
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.signal
from gnuradio import blocks, channels, gr, uwbchan
from gnuradio import filter as filters
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._experiments.survey import ray_batches
from gnuradio.uwbchan._models.catalogue import built_in, titles
from gnuradio.uwbchan.hrp._blind.scan import Scanner
from growth import stays_flat
from monitor import monitor_races
from races import MODEL, Race, Speed, in_flowgraph, noise, process, repeat, timed
from user_channels import user_races
from yardsticks import fftw_loop, plain_response

RATES = (20e6, 499.2e6, 2.5e9)
DENSE = ("ieee4a-cm7", "ieee4a-cm8", "ieee4a-cm4", "ieee3a-cm4")  # those with the most rays
LONG = 2**22
BLOCK_SAMPLES = 30_000_000


PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def against_fft_filter(model: str, rate: float) -> Race:
    taps = uwbchan.Channel(model, rate).taps(0)
    ours = in_flowgraph(BLOCK_SAMPLES, uwbchan.channel_cc, model, rate)
    peer = in_flowgraph(BLOCK_SAMPLES, filters.fft_filter_ccc, 1, taps)
    target = 1.5 if model.endswith(("-fs", "-us")) else 1
    return Race(f"block / fft_filter_ccc, {model}, {taps.size} taps", ours, peer, target)


def block_races(rate: float) -> Iterator[Race]:
    yield against_fft_filter(MODEL, rate)
    for model in DENSE if rate == RATES[0] else DENSE[:1]:
        yield against_fft_filter(model, rate)


def every_model_races(rate: float) -> Iterator[Race]:
    for model in titles():
        yield against_fft_filter(model, rate)


def stock_channel_races(rate: float) -> Iterator[Race]:
    taps = uwbchan.Channel(MODEL, rate).taps(0)
    ours = partial(in_flowgraph, BLOCK_SAMPLES, uwbchan.channel_cc, MODEL, rate)
    peer = in_flowgraph(BLOCK_SAMPLES, filters.fft_filter_ccc, 1, taps)
    for size in (0, 2**17):
        name = f"block with buffer_size={size} / fft_filter_ccc"
        yield Race(name, ours(buffer_size=size), peer, None)
    copy = in_flowgraph(BLOCK_SAMPLES, blocks.copy, gr.sizeof_gr_complex)
    yield Race("blocks.copy, which does no work / fft_filter_ccc", copy, peer, None)
    peer = in_flowgraph(2_000_000, channels.channel_model, 0.1, 0.0, 1.0, taps)
    yield Race("block with noise / channel_model with noise", ours(noise_voltage=0.1), peer, 5)
    delays, sizes = list(np.linspace(0, taps.size - 1, 8)), [8**-0.5] * 8
    fading = (8, 15 / rate, False, 4.0, 0, delays, sizes, taps.size)
    peer = in_flowgraph(4_000_000 // taps.size, channels.selective_fading_model, *fading)
    yield Race("block / selective_fading_model, 8 paths", ours(), peer, 300)


def moving_races(rate: float) -> Iterator[Race]:
    x = noise(LONG)
    plain = process(x, rate)
    walking = process(x, rate, dynamics="walk")
    yield Race("walking / redrawing", walking, plain, 0.5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "away.yaml")
        path.write_text("version: 1\nevents: [{time_s: 0, distance: 74, gain_db: -30, ramp_s: 60}]")
        settings: dict[str, Any] = {"speed": 1.2, "distance": 2, "noise_voltage": 0.01, "limit": 1}
        away, shared = (
            process(x, rate, dynamics="walk", scenario=path, threads=n, **settings) for n in (1, 2)
        )
        logging.disable()  # the warnings against a steady ray and a body on this model
        steady = process(x, rate, dynamics="walk", scenario=path, room_volume=150, **settings)
        path.write_text("version: 1\nevents: [{time_s: 0, body_angle_deg: 54000, ramp_s: 600}]")
        turning = process(x, rate, dynamics="walk", scenario=path, body_angle_deg=0)
        logging.disable(logging.NOTSET)
    yield Race("walking and turning at 90 degrees a second / walking", turning, walking, 0.7)
    yield Race(
        "walking away, with noise and limit / plain", away, plain, 0.5 if rate < 499.2e6 else 0.65
    )
    yield Race("the same with room_volume / without", steady, away, 0.9)
    yield Race("the same on 2 threads / 1 thread", shared, away, 1.8 if rate == 499.2e6 else None)
    yield Race("with limit / without", process(x, rate, limit=1), plain, 0.9)
    sparse = x * (np.arange(LONG) % 1_000_000 < 20_000)
    yield Race("98 % zeros / full", process(sparse, rate), plain, 3)
    if rate == 499.2e6:
        burst, channel = x[: round(150e-6 * rate)], uwbchan.Channel(MODEL, rate, dynamics="walk")

        def ranging() -> None:
            for _ in range(100):
                channel.process(burst)
                channel.skip(round(rate / 10) - burst.size)

        gapless = process(burst, rate, 100, dynamics="walk")
        bursts = partial(timed, 100 * burst.size, ranging)
        yield Race("150 us bursts with skip between / without gaps", bursts, gapless, 0.1)


def process_races(rate: float) -> Iterator[Race]:
    x = noise(LONG)
    scipy_speed = partial(
        timed, x.size, scipy.signal.oaconvolve, x, uwbchan.Channel(MODEL, rate).taps(0)
    )
    plain = process(x, rate, engine="native")
    yield Race("process / oaconvolve", plain, scipy_speed, 8)
    short = x[:60_000]
    if bare := fftw_loop(short, uwbchan.Channel(MODEL, rate).taps(0), 100):
        yield Race("calls of 60 000 / FFTW loop", process(short, rate, 100), bare, 1)
    else:
        print("  the FFTW loop is skipped: for it, sudo apt install gcc libfftw3-dev")
    yield Race("process with noise / without", process(x, rate, noise_voltage=0.1), plain, 0.75)
    for name, width in (("tone", None), ("noise", rate / 25)):
        jammed = process(
            x, rate, interferer=name, interferer_offset_hz=rate / 7, interferer_bandwidth=width
        )
        yield Race(f"process with an interferer, {name} / without", jammed, plain, 0.75)
    yield Race("process, 2 threads / 1 thread", process(x, rate, threads=2), plain, 1.6)


def side_races(rate: float) -> Iterator[Race]:
    x = noise(LONG)
    plain = process(x, rate)
    scipy_speed = partial(
        timed, x.size, scipy.signal.oaconvolve, x, uwbchan.Channel(MODEL, rate).taps(0)
    )
    yield Race("NumPy engine / oaconvolve", process(x, rate, 1, engine="numpy"), scipy_speed, 0.8)
    yield Race("2x4 antennas / one link", process(noise(2, LONG), rate, 1), plain, 0.2)
    for engine, calls in (("native", 4), ("numpy", 1)):
        speeds = [process(y, rate, calls, engine=engine) for y in (x * np.float32(1e-41), x)]
        yield Race(f"denormal input / normal, {engine}", speeds[0], speeds[1], 0.8)
    for redraws in (39, 10_000):
        yield Race(
            f"10 times the stream / once, {redraws} redraws a second",
            process(x, rate, 10, update_rate=redraws),
            process(x, rate, 1, update_rate=redraws),
            0.9,
        )


def network_races() -> Iterator[Race]:
    rate = 23.04e6

    def network(nodes: list[dict[str, Any]], threads: int = 2, size: int = 230_400) -> Speed:
        room, calls = {"model": MODEL, "nodes": dict(enumerate(nodes))}, 4_608_000 // size
        radios, x = uwbchan.Network(room, rate, threads=threads), noise(len(nodes), size)
        return partial(timed, calls * size, repeat, calls, radios.process, x)

    still: list[dict[str, Any]] = [{"position": [3 * n, n * n]} for n in range(8)]
    single = process(noise(230_400), rate, 20, distance=5)
    yield Race("8 nodes / one link", network(still, 1), single, 1 / 25)
    yield Race("3 nodes, 2 threads / real time at 23.04 MS/s", network(still[:3]), lambda: 23.04, 1)
    route = [{"time_s": 0, "position": [9, 5]}, {"time_s": 60, "position": [81, 5]}]
    busy = [
        {**node, "clock_ppm": 10 * n - 5, "noise_voltage": 0.01}
        for n, node in enumerate([*still[:2], {"route": route}])
    ]
    yield Race("the same with clocks, noise and one walking", network(busy), lambda: 23.04, 1)
    five = [
        {**node, "clock_ppm": 10 * n - 25} for n, node in enumerate([*still[:4], {"route": route}])
    ]
    moving, standing = (network(nodes, 1, 23_040) for nodes in (five, still[:5]))
    yield Race("5 nodes in calls of 1 ms, with clocks and a walker / still", moving, standing, 0.6)


def frame_races(rate: float) -> Iterator[Race]:
    config = hrp.Config(channel=3)
    frame = hrp.transmit(hrp.with_fcs(bytes(range(18))), config, rate)

    def traffic(duty: float, spans: int) -> tuple[Speed, Speed]:
        x = np.tile(np.pad(frame, (0, round(frame.size * (1 / duty - 1)))), round(spans * duty))
        y = uwbchan.Channel(MODEL, rate, noise_voltage=0.1).process(x)
        return partial(timed, y.size, hrp.receive, y, rate, config), process(
            x, rate, noise_voltage=0.1
        )

    yield Race("receiving 20 bytes, a tenth of the time / the channel", *traffic(0.1, 100), 1 / 20)
    yield Race("receiving them with no gaps / the channel", *traffic(1, 50), 1 / 20)
    yield Race("receiving 10 times the samples / once", traffic(1, 200)[0], traffic(1, 20)[0], 0.9)
    bare, crowded = sending(rate, {}, 0), sending(rate, {"body_gap": 0.3}, 10)
    plain = process(frame, rate, 20, noise_voltage=0.1)
    yield Race("send of one frame / the channel", bare, plain, 1 / 5)
    for name, gain_db, cost in (("that frame", 0, 6), ("noise alone", -200, 2)):
        y = uwbchan.Channel(MODEL, rate, noise_voltage=0.1, gain_db=gain_db).process(frame)
        receiving = partial(timed, 20 * y.size, repeat, 20, hrp.receive, y, rate, config)
        yield Race(f"receiving {name} / the channel", receiving, plain, 1 / cost)
    yield Race("send with a carried node and ten people / without", crowded, bare, 0.5)


def sending(rate: float, body: dict[str, float], people: int) -> Speed:
    """The rate of sending a frame from a walker to an anchor, with two clocks and noise."""

    def route(y: float) -> list[dict[str, Any]]:
        return [{"time_s": 0, "position": [3, y, 0]}, {"time_s": 600, "position": [603, y, 0]}]

    nodes = {
        "tag": {"route": route(1), "clock_ppm": 20, **body},
        "anchor": {"position": [0, 0], "clock_ppm": -20},
    }
    room = {"nodes": nodes, "people": {n: {"route": route(n - 4.5)} for n in range(people)}}
    network = uwbchan.Network(room, rate, model="haa-fs", noise_voltage=0.1)
    frame, times = hrp.transmit(hrp.with_fcs(bytes(18)), None, rate), itertools.count(0, 0.01)
    return partial(
        timed, 20 * frame.size, repeat, 20, lambda: network.send("tag", frame, next(times))
    )


def scanning() -> Race:
    config = hrp.Config(code=11, sfd="decawave", sync=128, sts=1)
    frame = np.pad(hrp.transmit(hrp.with_fcs(bytes(18)), config, 998.4e6), 50_000)
    x = uwbchan.Channel(MODEL, 998.4e6, noise_voltage=0.3).process(np.tile(frame, 3))

    def scan() -> None:
        scanner = Scanner(998.4e6, hrp.Config(), None)
        assert sum(bool(sighting.frame) for sighting in scanner.feed(x) + scanner.finish()) == 3

    return Race(
        "a scan of three frames / a read",
        partial(timed, x.size, scan),
        partial(timed, x.size, lambda: hrp.receive(x, 998.4e6, config)),
        1 / 20,
    )


def ranging_races() -> Iterator[Race]:
    walk = [[0, 3, 0, 1], [600, 3, 60, 1]]
    tags: dict[str, dict[str, Any]] = {
        "at rest": {"position": [3, 0, 1]},
        "walking": {"route": walk},
        "carried": {"route": walk, "body_gap": 0.02},
    }
    for name, tag in tags.items():
        nodes = {"anchor": {"position": [0, 0, 2]}, "tag": tag}
        room = {"nodes": nodes, "model": "lab-fs", "room_volume": 150, "radio": "dw1000"}

        def ranges(count: int, frames: bool, room: Any = room) -> Speed:
            network = uwbchan.Network(room, 998.4e6, center_freq=3993.6e6)
            times = itertools.count(0.1, 0.01)

            def exchange() -> None:
                network.range("tag", "anchor", next(times), frames=frames)

            return partial(timed, count * 1e6, repeat, count, exchange)

        yield Race(
            f"ranges a second, {name} / with frames", ranges(200, False), ranges(10, True), 20
        )


def receiving_memory() -> bool:
    peaks = []
    for count in (20, 200):
        x = np.tile(hrp.transmit(hrp.with_fcs(bytes(18))), count)
        tracemalloc.start()
        hrp.receive(x, 499.2e6)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    print(f"  memory to receive 20 frames: {peaks[0]:.1f} MB, and 200: {peaks[1]:.1f} MB")
    return peaks[1] <= 10 * peaks[0]


def drawing_race() -> Race:
    model = built_in(MODEL)
    # Counted in thousands of responses a second, not millions.
    return Race(
        "drawing rays / plain loop (thousands a second)",
        partial(timed, 20e6, lambda: sum(1 for _ in ray_batches(MODEL, 20_000))),
        partial(timed, 2e6, lambda: sum(1 for _ in range(2000) if plain_response(model))),
        15,
    )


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
        short, long = (
            in_fresh_process(graph.format(count, 20e6, redraws) + PEAK) / 1024
            for count in (60_000_000, 600_000_000)
        )
        print(
            f"  peak memory, {redraws} redraws a second: {short:.0f} MB, and {long:.0f} MB for 10 "
            f"times the stream; ratio {long / short:.2f} (target under 1.1)"
        )
        met &= long / short < 1.1
    return met


def reading_memory() -> bool:
    """The memory that reading takes, for a table as large as a public data set's."""
    rng = np.random.default_rng(0)
    sizes = 100 + 8000 * np.exp(-np.arange(-745, 271).clip(0) / 15) * (np.arange(1016) >= 745)
    rows = np.abs(rng.standard_normal((500, 1016)) * sizes).astype(int)
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        file.writelines([text] * 134)
        file.flush()
        read = f"uwbchan.read_responses({file.name!r}, 998.4e6)\n"
        ratio = 1024 * in_fresh_process(read + PEAK) / (134 * rows.size * 8)
    print(f"  peak memory to read 225 MB of table / its doubles: {ratio:.2f} (target under 4)")
    return ratio < 4


def main() -> int:
    quick = {"blocks": block_races, "process": process_races, "moving": moving_races}
    groups = {
        **quick,
        "stock": stock_channel_races,
        "sides": side_races,
        "models": every_model_races,
        "own": user_races,
        "monitor": monitor_races,
    }
    names = [*groups, "network", "frames", "ranges", "growth", "drawing", "start", "reading"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="every group, with more repeats")
    parser.add_argument("--only", nargs="+", choices=names)
    parser.add_argument("--rates", nargs="+", type=float, default=RATES)
    parser.add_argument("--repeats", type=int, help="default: 5, or 7 with --full")
    options = parser.parse_args()
    wanted = options.only or (names if options.full else quick)
    repeats = options.repeats or (7 if options.full else 5)

    print(f"{'Medians, in MS/s':<62}{'ours':>8}{'peer':>9}{'ratio':>8}{'aim':>6}")
    met = []
    chosen = [group for name, group in groups.items() if name in wanted]
    for rate in options.rates if chosen else ():
        print(f"Set for {rate / 1e6:g} MS/s")
        met += [race.run(repeats) for group in chosen for race in group(rate)]
    if "network" in wanted:
        print("Networks at 23.04 MS/s")
        met += [race.run(repeats) for race in network_races()]
    for rate in (499.2e6, 998.4e6) if "frames" in wanted else ():
        print(f"Frames at {rate / 1e6:g} MS/s")
        met += [race.run(repeats) for race in frame_races(rate)]
    if "frames" in wanted:
        met += [receiving_memory(), scanning().run(repeats)]
    if "ranges" in wanted:
        met += [race.run(repeats) for race in ranging_races()]
    if "growth" in wanted:
        met.append(stays_flat())
    if "drawing" in wanted:
        met.append(drawing_race().run(repeats))
    if "start" in wanted:
        met.append(start_and_memory())
    if "reading" in wanted:
        met.append(reading_memory())
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
