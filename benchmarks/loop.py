"""Streams 20 MS/s in real time through another process, over ZeroMQ on loopback.

`latency` times each piece from its sending to the return of its last sample, through the channel
block and through blocks.copy in turn. `soak` runs `uwbchan bridge` for ten minutes, and checks
that no sample was lost and that its memory stayed flat.
"""

from __future__ import annotations

import argparse
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from gnuradio import uwbchan

RATE = 20e6
PIECE = np.random.default_rng(0).standard_normal(2 * 10_000, np.float32).view(np.complex64)

RELAY = """
import sys
from gnuradio import blocks, gr, uwbchan, zeromq
source, sink = (f"tcp://127.0.0.1:{port}" for port in sys.argv[1:3])
block = blocks.copy(8) if sys.argv[3] == "copy" else uwbchan.channel_cc(sys.argv[3], 20e6)
graph = gr.top_block()
graph.connect(zeromq.pull_source(8, 1, source), block, zeromq.push_sink(8, 1, sink))
graph.run()
"""


@contextmanager
def loop_through(command: list[str], arguments: list[str]) -> Iterator[tuple[Any, Any, int]]:
    """Start a process between two ports. Gives the sockets to and from it, and its id."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        back = free.getsockname()[1]
    context = zmq.Context()
    to, source = context.socket(zmq.PUSH), context.socket(zmq.PULL)
    out = to.bind_to_random_port("tcp://127.0.0.1")
    source.connect(f"tcp://127.0.0.1:{back}")
    to.sndtimeo = 10_000
    line = [sys.executable, *command, str(out), str(back), *arguments]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        try:
            yield to, source, process.pid
        finally:
            process.kill()
            context.destroy(linger=0)


def stream(
    to: Any, source: Any, pieces: int, each_second: Callable[[], None] = lambda: None
) -> tuple[np.ndarray, int, bytes]:
    """Send pieces on the clock. Gives their latencies, the bytes back, and the last of those."""
    period = PIECE.size / RATE
    latencies: list[float] = []
    waiting: deque[float] = deque()
    sent = received = 0
    last, start = b"", time.perf_counter()
    while len(latencies) < pieces:
        now = time.perf_counter()
        if sent < pieces and now >= start + sent * period:
            waiting.append(now)
            to.send(PIECE)
            sent += 1
            if sent % round(1 / period) == 0:
                each_second()
        elif source.poll(0 if sent < pieces else 5000):
            last = source.recv()
            received += len(last)
            while waiting and received >= (len(latencies) + 1) * PIECE.nbytes:
                latencies.append(time.perf_counter() - waiting.popleft())
        elif sent == pieces:
            break
        else:
            time.sleep(20e-6)
    return np.array(latencies), received, last


def latency(seconds: float) -> bool:
    names = ("copy", "haa-us", "ieee4a-cm7", "ieee4a-cm8")
    rounds: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for _ in range(5):
        for name in names:
            with loop_through(["-c", RELAY], [name]) as (to, source, _pid):
                stream(to, source, 1000)  # until it has started
                rounds[name].append(stream(to, source, int(seconds / 5 * RATE / PIECE.size))[0])
    print(f"{'ms':<12}{'median':>8}{'99 %':>8}{'worst':>8}")
    figures = {
        name: np.percentile(np.concatenate(rounds[name]) * 1e3, [50, 99, 100]) for name in names
    }
    for name, row in figures.items():
        print(f"{name:<12}" + "".join(f"{value:8.2f}" for value in row))
    added = figures["haa-us"][0] - figures["copy"][0]
    print(f"haa-us adds {added:.2f} ms to the median of blocks.copy (target under 1)")
    return bool(added < 1)


def soak(seconds: float) -> bool:
    flags = ["--model", "haa-us", "--samp-rate", "20M", "--noise-voltage", "0.1"]
    pieces, megabytes = int(seconds * RATE / PIECE.size), []
    with loop_through(["-m", "gnuradio.uwbchan", "bridge"], flags) as (to, source, pid):

        def note_memory() -> None:
            status = Path(f"/proc/{pid}/status").read_text()
            megabytes.append(int(status.split("VmRSS:")[1].split()[0]) / 1024)

        stream(to, source, 1000)
        start = time.perf_counter()
        latencies, received, last = stream(to, source, pieces, note_memory)
        elapsed = time.perf_counter() - start

    # Noise and taps follow the count of samples, so one sample lost would change the end.
    reference = uwbchan.Channel("haa-us", RATE, noise_voltage=0.1)
    reference._stream.lose((1000 + pieces - 2) * PIECE.size)
    ending = np.frombuffer(last, np.complex64)[-PIECE.size :]
    error = np.abs(reference.process(np.tile(PIECE, 2))[-ending.size :] - ending).max()
    lost = pieces * PIECE.size - received // PIECE.itemsize
    _, second, *_, final = (part.mean() for part in np.array_split(megabytes, 10))
    print(f"{received / 8 / elapsed / 1e6:.3f} MS/s for {elapsed:.0f} s, {lost} samples lost")
    print(f"the last samples differ from Channel's by {error:.1e}")
    print(f"memory: {second:.1f} MB in the second tenth, {final:.1f} MB in the last")
    print("latency in ms (median, 99 %, worst):", np.percentile(latencies * 1e3, [50, 99, 100]))
    return bool(lost == 0 and error < 1e-4 and final < 1.1 * second and elapsed < 1.01 * seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("latency", "soak"))
    parser.add_argument("--seconds", type=float, help="default: 15 for each block, 600 for a soak")
    options = parser.parse_args()
    if options.what == "latency":
        return int(not latency(options.seconds or 15))
    return int(not soak(max(options.seconds or 600, 10)))


if __name__ == "__main__":
    sys.exit(main())
