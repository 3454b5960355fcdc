"""Reads a radio's packets into blocks, each numbered by the time at which it was received."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import clock
from .clock import RadioClock
from .ring import Block
from .stream import TIMEOUT_US, RadioStream, addresses

_BLOCKS_A_LATENCY, _LONGEST_BLOCK_SECONDS = 4, 0.002
_LARGEST_BLOCK = 2**16  # samples, which stay in the cache
_START_DELAY_NS = 100_000_000
_JITTER_SECONDS = 2e-4  # of a packet's way to us, beside half a packet
_GATHERED_PACKETS, _LONGEST_NAP = 6, 8e-4  # well within a radio's buffer
_RING_SECONDS = 0.1
_STAMP_NS = 2  # by which a stamp may lie beside its tick
_SETTLE_SECONDS, _SETTLE_PACKETS = 0.02, 3


class LossEstimator:
    """Numbers the samples of a radio that has no time stamps, by when they arrive.

    Samples that come late have either waited in the driver's buffer, or follow a loss. Those from
    the buffer are less late with each packet. The lateness that remains is the loss.
    """

    def __init__(self, radio_clock: RadioClock, rate: float, packet: int) -> None:
        self._clock, self._rate = radio_clock, rate
        self._tolerance = packet / 2 + _JITTER_SECONDS * rate
        self._settle = max(_SETTLE_SECONDS * rate, _SETTLE_PACKETS * packet)
        self._least_late, self._settled_at = math.inf, math.inf
        self._last_loss = 0

    def lost_before(self, end: int, host: float) -> int:
        """For a packet that would end at tick `end`. Below 0 it takes back part of an estimate."""
        late = (
            self._clock.line.radio_time(host) * self._rate - end if self._clock.is_observed else 0
        )
        if late < -self._tolerance and self._last_loss:
            too_many = min(round(-late), self._last_loss)
            self._last_loss -= too_many
            return -too_many
        if late <= self._tolerance:
            self._least_late = math.inf
            self._clock.observe(end / self._rate, host)
            return 0
        if late < self._least_late - self._tolerance:
            self._settled_at = end + self._settle
        self._least_late = min(self._least_late, late)
        if end < self._settled_at:
            return 0
        self._last_loss, self._least_late = round(self._least_late), math.inf
        return self._last_loss


class RxStream(RadioStream):
    """A radio's receiving channels. Where samples were lost, there is a gap between two blocks.

    Attributes:
        has_begun: Whether the radio has given samples.
        is_wanted: Until this is set, they are thrown away.
    """

    _direction, _verb = "SOAPY_SDR_RX", "given"
    has_begun = is_wanted = False

    def plan(self, latency: float) -> None:
        """Its blocks are whole packets, and a part of the latency."""
        samples = round(min(latency / _BLOCKS_A_LATENCY, _LONGEST_BLOCK_SECONDS) * self.rate)
        self.block_size = max(min(samples, _LARGEST_BLOCK) // self.packet, 1) * self.packet
        self._is_overrun = False  # while the ring stays full
        self._first = self._filled = 0  # the samples between have no gap, and end at tick `_next`
        self._samples = np.empty((len(self.ports), self.block_size), np.complex64)
        self._rows = addresses(self._samples)
        self._estimator = LossEstimator(self.timebase.clock, self.rate, self.packet)
        self._next = 0  # the tick after the latest packet

    def _activation(self) -> Sequence[int]:
        """UHD starts several channels together only at a given time."""
        if len(self.ports) == 1 or not self.timebase.has_stamps:
            return ()
        return self._soapy.SOAPY_SDR_HAS_TIME, self.timebase.stamp() + _START_DELAY_NS

    def step(self) -> None:
        # It asks for whole packets, since a read that ends inside one waits for the rest.
        wanted = (self.block_size - self._filled) // self.packet * self.packet
        buffers = [row + 8 * self._filled for row in self._rows]
        result = self._driver.readStream(self._stream, buffers, wanted, 0, TIMEOUT_US)
        if (count := result.ret) <= 0:  # the next packet's time will show any loss
            if count != self._soapy.SOAPY_SDR_OVERFLOW:
                self._rest()
            return
        if (tick := self._tick_of(result, count)) != self._next:
            self._hand_over()
            self.dropped = max(self.dropped + (tick - self._next) * self.is_wanted, 0)
        self._next, self._filled = tick + count, self._filled + count
        self._has_moved = self.has_begun = True
        if self.block_size - self._filled < self.packet:
            self._hand_over()
            self._first = self._filled = 0
        if count < wanted and self.timebase.has_stamps:
            self._let_packets_gather()

    def _let_packets_gather(self) -> None:
        """For a driver that gives what it has at once: a wake-up costs more than a packet."""
        ahead = min(self.block_size - self._filled, _GATHERED_PACKETS * self.packet)
        if (seconds := self.host_time_of(self._next + ahead) - clock.host_time()) > 0:
            clock.nap(min(seconds, _LONGEST_NAP))

    def _hand_over(self) -> None:
        """A full ring is waited for once. After that the radio is read on, and the loss counted."""
        samples, self._first = self._samples[:, self._first : self._filled], self._filled
        if not (samples.size and self.is_wanted):
            return
        block = Block(self._next - samples.shape[1], samples)
        while not self._ring.put(block):
            if self._is_overrun or not self._ring.wait(_RING_SECONDS):
                self._is_overrun, self.dropped = True, self.dropped + samples.shape[1]
                return
        self._is_overrun = False

    def _tick_of(self, result: Any, count: int) -> int:
        """Of the first sample that a read gave."""
        timebase = self.timebase
        if not timebase.has_stamps:
            return self._next + self._estimator.lost_before(self._next + count, clock.host_time())
        if not result.flags & self._soapy.SOAPY_SDR_HAS_TIME:
            timebase.has_stamps &= self.has_begun  # or it tells its time, but stamps no samples
            return self._next
        since = result.timeNs - timebase.origin_ns
        tick: int = round(since / 1e9 * self.rate)
        # The ticks stay on the stamps, even where the rate that a driver says is a little off.
        if abs(beside := round(since - tick / self.rate * 1e9)) > _STAMP_NS * self.has_begun:
            timebase.origin_ns += beside
        if self.has_begun and tick < self._next - self.packet:
            raise RuntimeError(f"its time has gone back by {(self._next - tick) / self.rate:.3g} s")
        return tick
