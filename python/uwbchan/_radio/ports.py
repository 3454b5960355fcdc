"""One radio's inputs or outputs as the bridge uses them: on the first input radio's ticks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from .._base.log import Warnings
from .._base.rays import Array
from .._measuring.power_meter import PowerMeter
from . import clock
from .drift import DriftResampler
from .ring import Block, BlockRing
from .stream import StreamState

FULL_SCALE = 0.99  # an I or Q that no driver's conversion to integers wraps round

Limits = Callable[[int], "float | None"]  # the user's `limit`, by port


class RadioPorts:
    """The bridge's end of one stream: its latest `state`, its `ring`, and its `meters` by port."""

    def __init__(self, state: StreamState, ring: BlockRing) -> None:
        self.state, self.ring = state, ring
        self.meters = {port: PowerMeter(state.rate) for port in state.ports}

    def _measure(self, block: Block) -> None:
        for meter, samples in zip(self.meters.values(), block.samples, strict=True):
            meter.add(samples)


class InputPorts(RadioPorts):
    """What one radio receives from now on. `first` is the first input, unless this is.

    Attributes:
        block: The samples that the bridge is to take next, if any have come.
        lost: The samples that the radio has lost.
    """

    def __init__(self, state: StreamState, ring: BlockRing, first: InputPorts | None) -> None:
        super().__init__(state, ring)
        self._first, self._resampler = first, DriftResampler(0)
        self.block: Block | None = None
        self.lost = 0
        self.origin = self._end = round(state.tick_at(clock.host_time()))  # by its own ticks

    def advance(self, tick: int, since: int) -> int:
        """Makes `block` start at `tick` or later. Gives the samples passed over from `since` on."""
        passed = 0
        while block := self.block or self._next_block():
            passed += max(min(block.end, tick) - max(block.start, since), 0)
            if block.end > max(tick, block.start):
                self.block = block.since(tick) if block.start < tick else block
                break
            self.block = None
        return passed

    def take(self, tick: int, count: int) -> dict[int, Array]:
        """By port. The samples must be the first of its `block`, or else lie before that."""
        block = self.block
        assert block
        if block.start > tick:
            return dict.fromkeys(self.meters, np.zeros(count, np.complex64))
        self.block = block.since(tick + count) if tick + count < block.end else None
        return dict(zip(self.meters, block.samples[:, :count], strict=True))

    def _next_block(self) -> Block | None:
        if not (block := self.ring.get()):
            return None
        self.lost += max(block.start - self._end, 0)
        self._end = max(block.end, self._end)
        self._measure(block)
        return (
            self._resampler.convert(block, self.state, self._first.state) if self._first else block
        )


class OutputPorts(RadioPorts):
    """Clips what one radio is to send, and queues it.

    Args:
        first: The first input, if there is one. Blocks then come by its ticks, and leave `delay`
            later. Otherwise they come by this radio's ticks.

    Attributes:
        clipped: The samples that it has clipped.
        waiting: The blocks that the ring has had no room for.
    """

    def __init__(
        self,
        state: StreamState,
        ring: BlockRing,
        first: InputPorts | None,
        delay: int,
        limits: Limits,
    ) -> None:
        super().__init__(state, ring)
        self._first, self._resampler, self._limits = first, DriftResampler(delay), limits
        self.waiting: deque[Block] = deque()
        self.clipped, self._warnings = 0, Warnings()

    def send(self, block: Block) -> None:
        """It may change the samples."""
        if self._first:
            block = self._resampler.convert(block, self._first.state, self.state)
        if not block.samples.size:
            return
        for port, samples in zip(self.meters, block.samples, strict=True):
            self._clip(samples, self._limits(port))
        size, most = block.samples.shape[1], self.ring.largest
        for done in range(0, size, most):
            samples, came = (
                block.samples[:, done : done + most],
                block.came + done / self.state.rate,
            )
            begins, ends = block.begins and not done, block.ends and done + most >= size
            self.waiting.append(Block(block.start + done, samples, came, begins, ends))
        self.flush()
        self._measure(block)

    def flush(self) -> None:
        while self.waiting and self.ring.put(self.waiting[0]):
            self.waiting.popleft()

    def _clip(self, samples: Array, limit: float | None) -> None:
        """Even with the user's `limit`, since resampling raises peaks. A NaN becomes 0."""
        parts, level = samples.view(np.float32), np.float32(limit or FULL_SCALE)
        if (peak := max(parts.max(), -parts.min())) <= level:
            return
        self.clipped += int(np.count_nonzero((~(np.abs(parts) <= level)).view(np.uint16)))
        np.nan_to_num(np.clip(parts, -level, level, out=parts), copy=False)
        if limit is None:
            self._warnings.once(
                "clipped",
                f"the output to {self.state.address} reaches {peak:.3g}, so it is clipped at "
                f"{FULL_SCALE:g}, just under full scale: lower --gain-db",
            )
