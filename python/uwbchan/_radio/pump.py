"""The loop that moves samples between radios and their rings."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from . import clock
from .stream import RadioStream

_TIMEOUT_US = 20_000
_NAP_PACKETS, _LONGEST_NAP = 2, 8e-4  # well within a radio's buffer
_NAPS_A_LATENCY = 16
_SHORTEST_NAP = 2e-5  # so that a driver that fails at once does not take a whole core


class Pump:
    """A thread that steps its streams in turn. A stream that is alone waits in its driver.

    Several share a thread where they can, since two threads would pass the GIL at every packet.
    """

    def __init__(self, latency: float) -> None:
        self._streams: tuple[RadioStream, ...] = ()
        self._nap = min(latency / _NAPS_A_LATENCY or _LONGEST_NAP, _LONGEST_NAP)
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name="uwbchan-radio", daemon=True)

    @property
    def is_empty(self) -> bool:
        return not self._streams

    def add(self, stream: RadioStream) -> None:
        """The first one starts the thread."""
        self._nap = min(self._nap, _NAP_PACKETS * stream.packet / stream.rate)
        self._streams += (stream,)
        if len(self._streams) == 1:
            self._thread.start()

    def stop(self) -> None:
        """It waits for a driver that hangs, since the bridge will then end this process."""
        self._is_stopping = True
        self._thread.join()

    def _run(self) -> None:
        while not self._is_stopping:
            streams, has_more = self._streams, False
            timeout_us = _TIMEOUT_US if len(streams) == 1 else 0
            for stream in streams:
                has_more |= _guarded(stream, stream.step, timeout_us)
            if not has_more:
                clock.nap(_SHORTEST_NAP if timeout_us else self._nap)
        for stream in self._streams:
            _guarded(stream, stream.finish)


def _guarded(stream: RadioStream, action: Callable[..., Any], *arguments: int) -> bool:
    """Whatever goes wrong is kept as the stream's failure, and the others go on."""
    try:
        return not stream.failure and bool(action(*arguments))
    except RuntimeError as error:  # SoapySDR's, for what a driver throws
        stream.fail(f" ({error})")
    except Exception as error:
        stream.failure = error
    return False
