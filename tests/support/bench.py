"""Radios on a clock that the test advances, so that no result depends on the computer's speed.

The clock takes a step only when every thread of the program under test is asleep. To the program,
its computer is then infinitely fast. A stall is one long step. clocked_radio.cc has the radios.

Run as a program, this is `uwbchan` with that clock in place of the computer's.
"""

import ctypes
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

RADIO = "soapy:driver=uwbtest"


class Clock:
    def __init__(self, library):
        self._library = ctypes.CDLL(str(library))
        self._library.open_clock.restype = ctypes.c_void_p
        self._library.read_clock.restype = ctypes.c_double
        self._handle = ctypes.c_void_p(self._library.open_clock())

    def now(self):
        return self._library.read_clock(self._handle)

    def advance(self, seconds):
        self._library.advance_clock(self._handle, ctypes.c_double(seconds))

    def wait(self, _seconds):
        self._library.wait_for_clock(self._handle)


class Bench:
    """`said` is all that the program has printed. The clock waits for `pid` and its children."""

    def __init__(self, library, start):
        Path("clock").write_bytes(bytes(16))
        self.clock, self._start, self.said = Clock(library), start, ""

    def start(self, *arguments):
        """Any Python program."""
        self.process, self.said = self._start(*arguments), ""
        self.pid = self.process.pid
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def uwbchan(self, *arguments):
        self.start(__file__, *" ".join(map(str, arguments)).split())

    def bridge(self, *arguments):
        """Returns once it runs. Its rate is 1 MS/s, unless the arguments give another."""
        self.uwbchan("bridge --samp-rate 1M --report 0.1 --seed 0", *arguments)
        return self.until_it_says("Ctrl-C")

    def refusal(self, *arguments):
        self.uwbchan(*arguments)
        line = self.until_it_says("uwbchan: error", step=0.01)
        assert self.wait() == 1
        return line

    def run(self, seconds, step=1e-3):
        for _ in range(round(seconds / step)):
            self.settle()
            self.clock.advance(step)
        self.settle()

    def stall(self, seconds):
        self.run(seconds, step=seconds)

    def until(self, condition, step=1e-3):
        deadline = time.monotonic() + 100
        while not condition():
            assert time.monotonic() < deadline, self.said
            self.run(step, step)

    def until_it_says(self, text, step=1e-3):
        self.until(lambda: text in self.said or not self._reader.is_alive(), step)
        assert text in self.said, self.said
        return next(line for line in self.said.splitlines() if text in line)

    def wait(self):
        self.until(lambda: self.process.poll() is not None and not self._reader.is_alive())
        return self.process.returncode

    def stop(self):
        """Gives the bridge's last line."""
        self.process.terminate()
        assert self.wait() == 0, self.said
        return self.said.splitlines()[-1]

    def settle(self):
        """Until all threads sleep, and none has run between two looks."""
        before = None
        while (threads := _threads(self.pid)) != before:
            before = threads
            if any(state not in "STZ" for state, _ in threads):
                before = None
                time.sleep(3e-4)

    def _read(self):
        with suppress(ValueError):  # the test has closed the pipe
            for line in self.process.stdout:
                self.said += line


def _threads(pid):
    """The state of each thread of a process and its children, and how often it has run."""
    found = []
    try:
        for thread in os.listdir(f"/proc/{pid}/task"):
            stat, runs, children = (
                _contents(f"/proc/{pid}/task/{thread}/{name}")
                for name in ("stat", "schedstat", "children")
            )
            found.append((stat.rpartition(") ")[2][0], runs))
            for child in children.split():
                found += _threads(child)
    except (FileNotFoundError, ProcessLookupError):  # it has just ended
        return [*found, ("S", "gone")]
    return found


def _contents(path):
    with open(path, "rb", buffering=0) as file:
        return file.read(4096).decode()


def events(*start, serial=0):
    """The rest of each of a radio's events that starts with these words."""
    path = Path(f"events-{serial}.txt")
    lines = (line.split() for line in path.read_text().splitlines()) if path.exists() else ()
    return [line[len(start) :] for line in lines if tuple(line[: len(start)]) == start]


def sent(serial=0, channel=0):
    """The true time of each sample that a radio has sent, and the samples."""
    writes = np.array(events("sent", serial=serial), float).reshape(-1, 4)
    if not writes.size:
        return np.zeros(0), np.zeros(0, np.complex64)
    times = np.concatenate([t + np.arange(n) * span / n for t, n, span, _ in writes])
    samples = np.fromfile(f"sent-{serial}-{channel}.cf32", np.complex64, times.size)
    return times[: samples.size], samples


def latencies(serial=0, channel=0, tone=1.0):
    """The times of the samples that hold the received tone, and how late each is.

    It leaves out the filter's ringing round each break, and needs a channel of one real tap.
    """
    times, samples = sent(serial, channel)
    level = np.abs(samples)
    is_odd = np.abs(level / np.median(level[level > 0]) - 1) > 1e-3
    is_odd[1:] |= np.diff(times) > 1.5 * np.median(np.diff(times))
    is_clean = np.convolve(is_odd, np.ones(201), "same") == 0
    turns = times * tone - np.angle(samples) / (2 * np.pi)
    return times[is_clean], turns[is_clean] % 1 / tone


if __name__ in ("__main__", "__mp_main__"):  # the latter in the radios' process
    from gnuradio.uwbchan._cli import main
    from gnuradio.uwbchan._radio import clock

    ours = Clock(Path(os.environ["SOAPY_SDR_PLUGIN_PATH"]) / "libuwbtest.so")
    clock.host_time, clock.nap = lambda: 1000 + ours.now(), ours.wait
    if __name__ == "__main__":
        sys.exit(main())
