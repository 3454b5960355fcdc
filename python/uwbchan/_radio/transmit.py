"""Writes blocks to a radio, so that each sample leaves at its time.

A radio with time stamps is told that time. One without sends what it gets at once, so zeros fill
the time before a burst. Either way the stream is a series of bursts:

    idle ──── a block comes that can still leave in time ────▶ in a burst
         ◀─── the block that ends it, or an underflow ────────
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from . import clock
from .clock import RadioClock
from .ring import Block
from .stream import CALLS_A_STEP, RadioStream, addresses

_FULL_SECONDS = 0.25  # for which blocks must have waited, before the buffer counts as full
_WAY_OUT_SECONDS = 3e-4  # that a packet may need from the driver to the radio
_STOP_SECONDS, _STOP_TIMEOUT_US = 1.0, 20_000


class BufferGauge:
    """Observes the clock of a radio that has no time stamps, by how its full buffer empties."""

    def __init__(self, radio_clock: RadioClock, rate: float) -> None:
        self._clock, self._rate = radio_clock, rate
        self._full_since, self._most_held = math.inf, 0.0
        self._capacity: float | None = None  # in seconds

    def has_taken(self, end: int, has_more: bool) -> None:
        """Samples up to tick `end`. Only if more have waited meanwhile can the buffer be full."""
        host, seconds = clock.host_time(), end / self._rate
        if not has_more:
            self._full_since, self._most_held = math.inf, 0.0
        elif self._capacity is not None:
            self._clock.observe(seconds - self._capacity, host)
        else:
            self._full_since = min(self._full_since, host)
            self._most_held = max(self._most_held, seconds - self._clock.line.radio_time(host))
            if host > self._full_since + _FULL_SECONDS:
                self._capacity = self._most_held


class TxStream(RadioStream):
    """A radio's sending channels.

    Attributes:
        underflows: The times that it ran dry, or that a block was too late.
        dropped: The samples that were too late to send.
        zeros: The samples that it sent in place of missing ones.
        latency: Of the latest block, in seconds.
        tells_underflows: Whether its driver does. If not, they are estimated from the time.
    """

    _direction, _verb = "SOAPY_SDR_TX", "taken"
    underflows = dropped = zeros = 0
    latency: float | None = None
    tells_underflows = True

    def plan(self, lead: float, drops_late: bool, watches_clock: bool) -> None:
        """Blocks come up to `lead` seconds before their time.

        Unless it `drops_late` samples they leave later, and a burst's blocks follow each other
        whatever their ticks. If it `watches_clock`, it observes that by how the buffer empties.
        """
        # Where a wait costs samples, and the radio's time is known well, it is kept short.
        is_hurried = drops_late and self.timebase.has_stamps
        ahead = min(lead / 8, _WAY_OUT_SECONDS) if is_hurried else lead / 4
        self._margin = math.ceil(ahead * self.rate)  # by which a burst must begin ahead
        self._drops_late = drops_late
        self._gauge = BufferGauge(self.timebase.clock, self.rate) if watches_clock else None
        self._silence = np.zeros((len(self.ports), self.packet), np.complex64)
        self._block: Block | None = None  # the one that is being written
        self._rows: list[int] = []  # its addresses
        self._done = 0  # its samples that have been written or dropped
        self._in_burst = self._is_broken = False
        self._next = -(2**62)  # the tick after the last sample written
        self._burst_start = self._next  # the tick of the latest burst's first true sample
        self._written = 0
        self._counted_until = -math.inf  # the tick up to which the driver's reports are no news

    def counts(self) -> dict[str, Any]:
        names = ("tells_underflows", "underflows", "dropped", "zeros", "latency")
        return {name: getattr(self, name) for name in names}

    def step(self, timeout_us: int) -> bool:
        now = self._tick_now()
        if self._in_burst and self._next < now:
            self._count_underflow()
            self._end_burst()
            now = self._tick_now()
        if not (block := self._block):
            return self._take_block(timeout_us)
        start = block.start + self._done
        earliest = self._next if self._in_burst else max(self._next, now + self._margin)
        if start < earliest and self._drops_late:
            self._drop(min(earliest, block.end) - start)
        elif start < earliest:
            block = self._block = block._replace(start=earliest - self._done)
        # It writes in the same step, since by the next one the earliest tick is later again.
        has_room = self._write_some(block, now, timeout_us)
        if block.start + self._done == block.end:
            self._block = None
        return has_room

    def finish(self) -> None:
        self._end_burst()

    def _take_block(self, timeout_us: int) -> bool:
        self._has_moved = True
        self._read_reports()
        if not (block := self._ring.get()):
            self._ring.wait(timeout_us / 1e6)
            return False
        if block.begins:
            self._end_burst()
        if self._in_burst and not self._drops_late:
            block = block._replace(start=self._next)
        self._block, self._rows, self._done = block, addresses(block.samples), 0
        return True

    def _drop(self, count: int) -> None:
        if not self._in_burst:
            self._count_underflow()
        self.dropped, self._done = self.dropped + count, self._done + count

    def _write_some(self, block: Block, now: int, timeout_us: int) -> bool:
        """Until the block or the burst ends. Gives whether the driver may have room for more."""
        for _ in range(CALLS_A_STEP):
            if block.start + self._done < block.end and not self._write_next(
                block, now, timeout_us
            ):
                return False
            if block.start + self._done == block.end or not self._in_burst:
                break
        return True

    def _write_next(self, block: Block, now: int, timeout_us: int) -> bool:
        """The block's next samples, or zeros before them. Gives whether the driver took any."""
        start, has_stamps = block.start + self._done, self.timebase.has_stamps
        if not self._in_burst:
            self._begin_burst(start, now)
        if start > self._next:
            count = self._write_zeros(start - self._next, 0, timeout_us)
            self.zeros += count if self._next > self._burst_start else 0
            return count > 0
        flags = self._soapy.SOAPY_SDR_END_BURST if block.ends and has_stamps else 0
        buffers = [row + 8 * self._done for row in self._rows]
        if not (count := self._write(buffers, block.end - start, flags, timeout_us)):
            return False
        self._done, self._is_broken = self._done + count, False
        if start + count == block.end:
            self.latency = self.host_time_of(block.start) - block.came
            if flags:
                self._in_burst = False
            elif block.ends:
                self._end_burst()
        return True

    def _begin_burst(self, start: int, now: int) -> None:
        self._in_burst, self._burst_start = True, start
        if self.timebase.has_stamps:
            self._next = start
        else:  # such a driver also reports the time in which it had nothing to send
            self._next, self._counted_until = max(self._next, now), start

    def _end_burst(self) -> None:
        """A HackRF ignores the flag and holds back a part of a packet, so zeros fill that up."""
        if not self._in_burst:
            return
        self._in_burst, self._next = False, max(self._next, self._tick_now())
        left = 1 if self.timebase.has_stamps else -self._written % self.packet or self.packet
        deadline = self.host_time_of(self._next) + _STOP_SECONDS
        while left and clock.host_time() < deadline:
            left -= self._write_zeros(left, self._soapy.SOAPY_SDR_END_BURST, _STOP_TIMEOUT_US)

    def _write_zeros(self, count: int, flags: int, timeout_us: int) -> int:
        return self._write(addresses(self._silence), min(count, self.packet), flags, timeout_us)

    def _write(self, buffers: list[int], count: int, flags: int, timeout_us: int) -> int:
        """At tick `_next`. Gives the count of samples that the driver took."""
        soapy, stamp = self._soapy, 0
        # A radio drops a packet whose time has passed, so a program's are timed by the first alone.
        is_timed = self._drops_late or self._next == self._burst_start
        if is_timed and self._in_burst and self.timebase.has_stamps:
            flags |= soapy.SOAPY_SDR_HAS_TIME
            stamp = self.timebase.origin_ns + round(self._next / self.rate * 1e9)
        result = self._driver.writeStream(
            self._stream, buffers, count, flags, stamp, timeout_us
        ).ret
        if result > 0:
            self._next, self._written = self._next + result, self._written + result
            self._has_moved = True
            if self._gauge:
                self._gauge.has_taken(self._next, has_more=not self._ring.is_empty)
        elif result in (0, soapy.SOAPY_SDR_TIMEOUT):
            # A full buffer takes nothing until its first sample is due, however late that is.
            self._has_moved |= self._tick_now() < self._burst_start
        elif result in (soapy.SOAPY_SDR_UNDERFLOW, soapy.SOAPY_SDR_TIME_ERROR):
            self._count_underflow()
            self._in_burst = False
        else:
            raise RuntimeError(soapy.errToStr(result))
        return max(int(result), 0)

    def _tick_now(self) -> int:
        return math.floor(self.tick_at(clock.host_time()))

    def _read_reports(self) -> None:
        soapy = self._soapy
        while self.tells_underflows:
            report = self._driver.readStreamStatus(self._stream, 0)
            if report.ret == soapy.SOAPY_SDR_TIMEOUT:
                return
            if report.ret in (soapy.SOAPY_SDR_NOT_SUPPORTED, soapy.SOAPY_SDR_STREAM_ERROR):
                self.tells_underflows = False
            elif report.ret < 0:
                self.dropped += self.packet if report.ret == soapy.SOAPY_SDR_TIME_ERROR else 0
                self._take_report(
                    report.timeNs if report.flags & soapy.SOAPY_SDR_HAS_TIME else None
                )

    def _take_report(self, stamp: int | None) -> None:
        """Of an underflow, or of a packet that was late or lost."""
        timebase, now = self.timebase, self._tick_now()
        tick = now if stamp is None else (stamp - timebase.origin_ns) / 1e9 * self.rate
        if tick <= self._counted_until or not (timebase.has_stamps or self._in_burst):
            return
        self._count_underflow()
        if not timebase.has_stamps:  # so it is ahead of where its clock was taken to be
            self._next = now
            self._end_burst()

    def _count_underflow(self) -> None:
        """One break counts once, however many signs of it there are."""
        self.underflows += not self._is_broken
        self._is_broken, self._counted_until = True, self._tick_now() + self._margin
