"""Carries a stream from one radio's clock to another's."""

from __future__ import annotations

import math

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .._engines import memory
from .._engines.pulses import resample
from .._fading.sampler import HALF_LENGTH, interpolator
from .ring import Block
from .stream import StreamState

_TOLERANCE_SECONDS = 25e-6  # of slip, within which two clocks count as one
_WITH_REFERENCE = 4  # times that, since a slip is then more likely an error of ours
_SETTLING_SECONDS = 1.0
_MAX_DRIFT = 1.5e-3  # within what `resample` takes


class DriftResampler:
    """Turns blocks that are numbered by the ticks of one stream into ticks of another.

    A sample's new tick is `delay` ticks after the moment of its old one. The samples stay as they
    are until the clocks have slipped, which a shared reference prevents. From then on

        y[m] = x(position),   position += step,   step = 1 / ratio - slip / (1 s × rate)

    where the ratio of the two clocks is as measured. The step changes, but no position jumps.
    """

    def __init__(self, delay: int, has_reference: bool) -> None:
        self._delay, self._has_reference = delay, has_reference
        self._tolerance = _TOLERANCE_SECONDS * (_WITH_REFERENCE if has_reference else 1)
        self._offset: int | None = None  # between the ticks, until the clocks have slipped
        self._is_resampling = False
        self._end: int | None = None  # the source's tick after the latest block
        self._past: Array  # the input that later outputs still need
        self._position = 0.0  # of the next output, in `_past`
        self._next = 0  # that output's tick

    def convert(self, block: Block, source: StreamState, destination: StreamState) -> Block:
        self._source, self._destination = source, destination
        if not self._is_resampling and (offset := self._steady_offset(block.start)) is not None:
            self._past, self._end = block.samples[:, -HALF_LENGTH:].copy(), block.end
            self._position, self._next = self._past.shape[1], block.end + offset
            return block._replace(start=block.start + offset)
        if block.start != self._end:
            self._restart(block)
        return self._resampled(block)

    def _steady_offset(self, tick: int) -> int | None:
        """None once the clocks have slipped."""
        source, offset = self._source, self._target(tick) - tick
        if self._offset is None:
            self._offset = round(offset)
        if abs(offset - self._offset) <= self._tolerance * source.rate + 1:
            return self._offset
        self._is_resampling = True
        if self._has_reference:
            log.warning(
                "the clocks of %s and %s drift apart in spite of --clock-source, so the bridge "
                "resamples: check that the reference reaches both",
                *(source.address, self._destination.address),
            )
        return None

    def _resampled(self, block: Block) -> Block:
        shape = len(block.samples), self._past.shape[1] + block.samples.shape[1]
        x = memory.empty(shape, block.samples.dtype)
        np.concatenate([self._past, block.samples], axis=1, out=x)
        held = self._past.shape[1] - self._position  # by which the output starts before the block
        step = self._step(block.start - held)
        count = max(math.ceil((x.shape[1] - HALF_LENGTH - 1 - self._position) / step), 0)
        y = memory.empty((len(x), count), x.dtype)
        for row, result in zip(x, y, strict=True):
            resample(interpolator(), row, self._position, step, result)
        self._position += count * step
        passed = max(math.floor(self._position) - HALF_LENGTH, 0)
        self._past, self._position = x[:, passed:].copy(), self._position - passed
        self._end, self._next = block.end, self._next + count
        return Block(self._next - count, y, block.came - held / self._source.rate)

    def _restart(self, block: Block) -> None:
        self._past, self._position = block.samples[:, :0], 0.0
        self._next = round(self._target(block.start))

    def _target(self, tick: float) -> float:
        source, destination = self._source, self._destination
        if source.radio_number == destination.radio_number:
            return tick * (destination.rate / source.rate) + self._delay
        return destination.tick_at(source.host_time_of(tick)) + self._delay

    def _step(self, tick: float) -> float:
        """For the next output, which lies at the source's `tick`."""
        rate, target = self._source.rate, self._target(tick)
        slip = target - self._next
        ratio = (self._target(tick + rate) - target) / rate
        step = 1 / ratio - slip / (_SETTLING_SECONDS * rate)
        return min(max(step, 1 - _MAX_DRIFT), 1 + _MAX_DRIFT)
