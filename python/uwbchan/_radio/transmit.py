"""Writes blocks to a radio, so that each sample leaves at its time.

A radio with time stamps is told that time. One without sends what it gets at once, so zeros fill
the time before a burst. Either way the stream is a series of bursts:

    idle ──── a block comes that can still leave in time ────▶ in a burst
         ◀─── the block that ends it, or an underflow ────────
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from . import clock
from .clock import RadioClock
from .reports import Report, ReportReader
from .ring import Block
from .stream import TIMEOUT_US, RadioStream, addresses

_FULL_SECONDS = 0.25  # for which blocks must have waited, before the buffer counts as full
_WAY_OUT_SECONDS = 3e-4  # that a packet may need from the driver to the radio
_STOP_SECONDS = 1.0  # for what is queued to leave, and again for the end of a burst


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
    """A radio's sending channels. Each sample that it gets is sent, or counted as `dropped`.

    Attributes:
        underflows: The times that it ran dry, or that a block was too late.
        zeros: The samples that it sent in place of missing ones.
        latency: Of the latest block, in seconds.
    """

    _direction, _verb = "SOAPY_SDR_TX", "taken"
    underflows = zeros = 0
    latency: float | None = None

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
        self._in_burst = False
        self._next = -(2**62)  # the tick after the last sample written
        self._burst_start = self._next  # the tick of the latest burst's first true sample
        self._written = 0
        self._maybe_late = 0  # samples of this block, whose time came before their write ended
        self._is_broken = False  # from an underflow until samples leave again

    def counts(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("underflows", "zeros", "latency")}
        return {**super().counts(), **counts, "tells_underflows": self._reports.tells}

    @cached_property
    def _reports(self) -> ReportReader:
        return ReportReader(self.device, self._stream)

    def step(self) -> None:
        self._has_moved = True
        self._end_if_dry()
        for report in self._reports.news():
            self._take_report(report)
        self._judge_unreported()
        self._maybe_late = 0
        if block := self._ring.get():
            self._send(block)
        else:
            self._ring.wait(TIMEOUT_US / 1e6)

    def finish(self) -> None:
        """What is queued still leaves, if that takes under a second."""
        while block := self._ring.get():
            self._send(block)
        self._end_burst()
        while self._tick_now() < self._next and not self._is_out_of_time:
            self._has_moved = True
            clock.nap(1e-3)

    @property
    def _is_out_of_time(self) -> bool:
        return clock.host_time() > self._stopped_at + _STOP_SECONDS

    def _send(self, block: Block) -> None:
        if block.begins:
            self._end_burst()
        rows, size, done = addresses(block.samples), block.samples.shape[1], 0
        start = self._next if self._in_burst and not self._drops_late else block.start
        while done < size and not self._is_out_of_time:
            self._end_if_dry()
            now = self._tick_now()
            earliest = self._next if self._in_burst else max(self._next, now + self._margin)
            if (late := earliest - start - done) > 0 and self._drops_late:
                done += self._drop(min(late, size - done))
            elif late > 0:
                start += late
            # It writes at once, since at the next look the earliest tick is later again.
            if done < size and self._lead_up_to(start + done, now):
                done += self._write_samples([row + 8 * done for row in rows], size - done, block)
                self.latency = self.host_time_of(start) - block.came
        self.dropped += size - done
        if block.ends:
            self._end_burst()

    def _end_if_dry(self) -> None:
        if self._in_burst and self._next < self._tick_now():
            self._count_underflow()
            self._end_burst()

    def _drop(self, count: int) -> int:
        if not self._in_burst:
            self._count_underflow()
        self.dropped += count
        return count

    def _lead_up_to(self, tick: int, now: int) -> bool:
        """Begins a burst, or writes some of the zeros before `tick`. Gives whether that is next."""
        if not self._in_burst:
            self._in_burst, self._burst_start = True, tick
            self._next = tick if self.timebase.has_stamps else max(self._next, now)
        if tick == self._next:
            return True
        count = self._write_zeros(tick - self._next, 0)
        self.zeros += count if self._next > self._burst_start else 0
        return False

    def _write_samples(self, buffers: list[int], count: int, block: Block) -> int:
        first, has_stamps = self._next, self.timebase.has_stamps
        flags = self._soapy.SOAPY_SDR_END_BURST if block.ends and has_stamps else 0
        if taken := self._write(buffers, count, flags):
            self._is_broken = False
        if flags and taken == count:
            self._in_burst = False
        if has_stamps and taken and self._tick_now() > first:
            self._maybe_late += taken
            self._judge_unreported()
        return taken

    def _judge_unreported(self) -> None:
        """A driver that tells nothing may send late samples late, and all the rest with them."""
        if self._maybe_late and not self._reports.tells:
            self._next = max(self._next, self._tick_now() + self._maybe_late)
            self.dropped, self._maybe_late = self.dropped + self._maybe_late, 0
            self._count_underflow()
            self._end_burst()

    def _end_burst(self) -> None:
        """A HackRF ignores the flag and holds back a part of a packet, so zeros fill that up."""
        if not self._in_burst:
            return
        held, left = self._written % self.packet, self.packet - self._written % self.packet
        if self.timebase.has_stamps:
            held, left = 0, 1
        self._in_burst, self._next = False, max(self._next, self._tick_now() + held)
        deadline = min(self.host_time_of(self._next), self._stopped_at + _STOP_SECONDS)
        while left and clock.host_time() < deadline + _STOP_SECONDS:
            left -= self._write_zeros(left, self._soapy.SOAPY_SDR_END_BURST)

    def _write_zeros(self, count: int, flags: int) -> int:
        return self._write(addresses(self._silence), min(count, self.packet), flags)

    def _write(self, buffers: list[int], count: int, flags: int) -> int:
        """At tick `_next`. Gives the count of samples that the driver took."""
        soapy, stamp = self._soapy, 0
        # A radio drops a packet whose time has passed, so a program's are timed by the first alone.
        is_timed = self._drops_late or self._next == self._burst_start
        if is_timed and self._in_burst and self.timebase.has_stamps:
            flags |= soapy.SOAPY_SDR_HAS_TIME
            stamp = self.timebase.origin_ns + round(self._next / self.rate * 1e9)
        result = self._driver.writeStream(self._stream, buffers, count, flags, stamp, TIMEOUT_US)
        if (taken := int(result.ret)) > 0:
            self._next, self._written = self._next + taken, self._written + taken
            self._has_moved = True
            if self._gauge:
                self._gauge.has_taken(self._next, has_more=not self._ring.is_empty)
        elif taken in (0, soapy.SOAPY_SDR_TIMEOUT):
            # A full buffer takes nothing until its first sample is due, however late that is.
            self._has_moved |= self._tick_now() < self._burst_start
            self._rest()
        elif taken in (soapy.SOAPY_SDR_UNDERFLOW, soapy.SOAPY_SDR_TIME_ERROR):
            self._count_underflow()
            self._in_burst = False
        else:
            raise RuntimeError(soapy.errToStr(taken))
        return max(taken, 0)

    def _tick_now(self) -> int:
        return math.floor(self.tick_at(clock.host_time()))

    def _take_report(self, report: Report) -> None:
        """A Lime and a HackRF also report the time in which they had nothing to send."""
        timebase, now = self.timebase, self._tick_now()
        tick: float = now
        if report.stamp is not None and timebase.has_stamps:
            tick = (report.stamp - timebase.origin_ns) / 1e9 * self.rate
        self.dropped += self.packet * report.is_late
        is_before_its_end = timebase.has_stamps and tick < self._next - 2
        is_in_it = self._burst_start < tick and (self._in_burst or is_before_its_end)
        if not (is_in_it or (report.is_late and tick >= self._burst_start - 0.5)):
            return
        self._count_underflow()
        if not timebase.has_stamps:  # so it is ahead of where its clock was taken to be
            self._next = now
            self._end_burst()

    def _count_underflow(self) -> None:
        """One break counts once, however many signs of it there are."""
        self.underflows += not self._is_broken
        self._is_broken = True
