"""The one thread of a bridge: it waits for its sockets, works, and reports."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, Protocol

import zmq

from .sockets import Watch

# A bridge stops reading while this many samples wait for a receiver.
MAX_WAITING = 2**18
_TICK_MS = 20


class Relay(Protocol):
    samples: int  # that have passed
    busy: float  # seconds spent on them

    @property
    def samp_rate(self) -> float: ...

    @property
    def clipped(self) -> int: ...

    def watch(self) -> Watch: ...

    def attend(self, ready: dict[Any, int]) -> None: ...

    def waits_for(self) -> str:
        """What holds it up, if anything."""


def run(relay: Relay, period: float, report: Callable[[str], None]) -> None:
    """Report every `period` seconds, until a KeyboardInterrupt or an error."""
    since, samples, busy = time.monotonic(), 0, 0.0
    while True:
        relay.attend(dict(zmq.zmq_poll(relay.watch(), _TICK_MS)))
        if (now := time.monotonic()) - since >= period:
            report(_status(relay, now - since, relay.samples - samples, relay.busy - busy))
            since, samples, busy = now, relay.samples, relay.busy


def _status(relay: Relay, seconds: float, samples: int, busy: float) -> str:
    if not samples:
        return f"idle: waiting for {relay.waits_for()}"
    headroom = samples / busy / relay.samp_rate
    clipped = f", {relay.clipped} clipped so far" if relay.clipped else ""
    return f"{samples / seconds / 1e6:.3f} MS/s, headroom {headroom:.1f} times real time{clipped}"
