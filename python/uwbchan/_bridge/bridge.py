"""A flowgraph of source, channel and sink that runs until it is interrupted."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gnuradio import gr

from .._base.log import log
from .._base.rays import Array
from .._blocks.channel import channel_cc
from .endpoints import Endpoint, departures

_TICK_SECONDS = 0.02


class MeteredChannel(channel_cc):
    """Counts its samples, and the seconds that it spent on them."""

    samples = 0
    busy = 0.0

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        start = time.perf_counter()
        done = super().work(input_items, output_items)
        self.busy += time.perf_counter() - start
        self.samples += max(done, 0)
        return done


class Bridge:
    def __init__(self, source: Endpoint, sink: Endpoint, settings: dict[str, Any]) -> None:
        self.channel = MeteredChannel(**settings)
        self._samp_rate = self.channel.settings["samp_rate"]
        self._from = source
        self._source = source.open(False, self._samp_rate)
        self._graph = gr.top_block("uwbchan bridge")
        self._graph.connect(self._source, self.channel, sink.open(True, self._samp_rate))

    def run(self, period: float, report: Callable[[str], None]) -> None:
        """Report every `period` seconds, until a KeyboardInterrupt."""
        with ExitStack() as stack:
            watched = self._from.request_reply and not self._from.is_radio
            gone = stack.enter_context(departures(self._from.address)) if watched else None
            stack.callback(self._graph.wait)
            stack.callback(self._graph.stop)
            self._graph.start()
            last = (time.monotonic(), 0, 0.0)
            while True:
                time.sleep(_TICK_SECONDS)
                if gone is not None and gone.poll(0):
                    gone.recv_multipart()
                    self._renew_source()
                now = (time.monotonic(), self.channel.samples, self.channel.busy)
                if now[0] - last[0] >= period:
                    report(self._status(*(new - old for new, old in zip(now, last, strict=True))))
                    last = now

    def _renew_source(self) -> None:
        log.warning("the peer at %s has gone; waiting for it to come back", self._from.address)
        self._graph.lock()
        try:
            self._graph.disconnect(self._source, self.channel)
            self._source = self._from.open(False, self._samp_rate)
            self._graph.connect(self._source, self.channel)
        finally:
            self._graph.unlock()

    def _status(self, seconds: float, samples: float, busy: float) -> str:
        if not samples:
            return "idle: nothing comes in, or nothing takes the output"
        headroom = samples / busy / self._samp_rate
        clipped = f", {self.channel.clipped} clipped so far" if self.channel.clipped else ""
        return (
            f"{samples / seconds / 1e6:.3f} MS/s, headroom {headroom:.1f} times real time{clipped}"
        )
