"""The two loops of a bridge. One moves samples. The other talks, and so cannot hold them up."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import zmq

from .._base.signals import handling_stop_signals
from .._control.requests import Controllable
from .ends import Ends
from .sockets import Watch
from .status import StatusSnapshot, status

# A bridge stops reading while this many samples wait for a receiver.
MAX_WAITING = 2**18
_TICK_MS = 20


class Part(Protocol):
    """Poll what `watch` gives, then call `attend` with what is ready."""

    def watch(self) -> Watch: ...

    def attend(self, ready: dict[Any, int]) -> None: ...


class Relay(Part, Controllable, Protocol):
    """A channel or a network between its ends.

    Attributes:
        busy: The seconds that it has spent on samples.
        lock: Held while it attends. Its methods for the control port take it as they need.
    """

    busy: float
    lock: threading.RLock
    ends: Ends

    def join(self, ends: Ends) -> None:
        """Raises ValueError if its settings do not fit their radios."""

    def running(self) -> AbstractContextManager[None]:
        """Starts those radios."""

    def finish(self) -> None:
        """Counts the input that it has taken and will now never pass on."""

    def script(self) -> dict[str, Any]:
        """The contents of a file that repeats its run, but for the events that it is `told`."""


def progress(samples: int, samp_rate: float, clipped: int, waiting_for: str) -> dict[str, Any]:
    """The counters that every relay has."""
    return {
        **{"samples": samples, "time_s": samples / samp_rate, "samp_rate": samp_rate},
        **{"clipped": clipped, "waiting_for": waiting_for},
    }


def relay_until(relay: Relay, is_done: Callable[[], object]) -> None:
    radios = relay.ends.radios
    while not is_done():
        with relay.lock:
            watched = relay.watch() + [(file, zmq.POLLIN) for file in radios.watch()]
        ready = dict(zmq.zmq_poll(watched, 0 if radios.has_input else _TICK_MS))
        with relay.lock:
            radios.attend(ready)
            relay.attend(ready)


def run(
    relay: Relay,
    services: Sequence[Part],
    period: float,
    report: Callable[[str], None],
    first: Sequence[str],
) -> None:
    """Reports its `first` lines, and then every `period` seconds, until a signal or an error."""
    ended = threading.Event()
    with _stop_requests() as stop, ThreadPoolExecutor(1, "uwbchan-control") as executor:
        for line in first:
            report(line)
        serving = executor.submit(_serve, relay, services, period, report, ended)
        try:
            relay_until(relay, lambda: stop or serving.done())
        finally:
            ended.set()
        relay.finish()
        relay.ends.finish()
        serving.result()


def _serve(
    relay: Relay,
    services: Sequence[Part],
    period: float,
    report: Callable[[str], None],
    ended: threading.Event,
) -> None:
    before = StatusSnapshot.of(relay)
    while not ended.is_set():
        if watched := [item for service in services for item in service.watch()]:
            ready = dict(zmq.zmq_poll(watched, _TICK_MS))
        else:
            ready = {}
            ended.wait(_TICK_MS / 1000)
        for service in services:
            service.attend(ready)
        relay.follow_gains()
        if time.monotonic() - before.time >= period:
            now = StatusSnapshot.of(relay)
            report(status(before, now))
            before = now


@contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """A first signal is only noted, so that it tears no file in two. Ctrl-C then raises."""
    asked: list[int] = []

    def note(number: int, frame: Any) -> None:
        if asked and number == signal.SIGINT:
            raise KeyboardInterrupt
        asked.append(number)

    with handling_stop_signals(note):
        yield asked
