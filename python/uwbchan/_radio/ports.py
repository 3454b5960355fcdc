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
_COARSE_STEPS = 128  # a HackRF's, whose driver cuts I and Q towards 0

Limits = Callable[[int], "float | None"]  # the user's `limit`, by port


class RadioPorts:
    """The bridge's end of one stream: its latest `state`, its `ring`, and its `meters` by port.

    Attributes:
        left_over: The samples that were still queued when the bridge ended.
    """

    def __init__(self, state: StreamState, ring: BlockRing) -> None:
        self.state, self.ring, self.left_over = state, ring, 0
        self.meters = {port: PowerMeter(state.rate) for port in state.ports}

    def _measure(self, block: Block) -> None:
        for meter, samples in zip(self.meters.values(), block.samples, strict=True):
            meter.add(samples)


class InputPorts(RadioPorts):
    """What one radio receives from now on. `first` is the first input, unless this is.

    Attributes:
        block: The samples that the bridge is to take next, if any have come.
    """

    def __init__(
        self, state: StreamState, ring: BlockRing, first: InputPorts | None, has_reference: bool
    ) -> None:
        super().__init__(state, ring)
        self._first, self._resampler = first, DriftResampler(0, has_reference)
        self.block: Block | None = None
        self.origin = round(state.tick_at(clock.host_time()))  # by its own ticks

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

    def count_backlog(self, due: float) -> None:
        """At the end: all that waits, if the first of it came before the host's time `due`."""
        blocks, state = [], (self._first or self).state
        while block := self.block or self._next_block():
            blocks.append((block.start, block.samples.shape[1]))
            self.block = None
        if blocks and state.host_time_of(sum(blocks[0])) < due:
            self.left_over = sum(size for _, size in blocks)

    def _next_block(self) -> Block | None:
        if not (block := self.ring.get()):
            return None
        self._measure(block)
        return (
            self._resampler.convert(block, self.state, self._first.state) if self._first else block
        )


class OutputPorts(RadioPorts):
    """Clips what one radio is to send, and queues it.

    Args:
        first: The first input, if there is one. Blocks then come by its ticks, and go through the
            `resampler`. Otherwise they come by this radio's ticks.

    Attributes:
        clipped: The samples that it has clipped.
        not_numbers: Those that were NaN or infinite, and went as zeros.
        waiting: The blocks that the ring has had no room for.
    """

    def __init__(
        self,
        state: StreamState,
        ring: BlockRing,
        first: InputPorts | None,
        resampler: DriftResampler,
        limits: Limits,
    ) -> None:
        super().__init__(state, ring)
        self._first, self._resampler, self._limits = first, resampler, limits
        self.waiting: deque[Block] = deque()
        self.clipped, self.not_numbers, self._warnings = 0, 0, Warnings()

    def send(self, block: Block) -> None:
        """It may change the samples."""
        if self._first:
            block = self._resampler.convert(block, self._first.state, self.state)
        if not block.samples.size:
            return
        for port, samples in zip(self.meters, block.samples, strict=True):
            self._clip(samples, self._limits(port))
        self._measure(block)
        if 1 < self.state.steps <= _COARSE_STEPS:
            _round(block.samples, self.state.steps - 1)
        size, most = block.samples.shape[1], self.ring.largest
        for done in range(0, size, most):
            samples, came = (
                block.samples[:, done : done + most],
                block.came + done / self.state.rate,
            )
            begins, ends = block.begins and not done, block.ends and done + most >= size
            self.waiting.append(Block(block.start + done, samples, came, begins, ends))
        self.flush()

    def flush(self) -> None:
        while self.waiting and self.ring.put(self.waiting[0]):
            self.waiting.popleft()

    def _clip(self, samples: Array, limit: float | None) -> None:
        """Even within the user's `limit`, since resampling raises peaks."""
        parts, level = samples.view(np.float32), np.float32(min(limit or 1, FULL_SCALE))
        if (peak := max(parts.max(), -parts.min())) <= level:
            return
        if not np.isfinite(peak):
            self._zero_what_is_no_number(samples)
            return self._clip(samples, limit)
        over, counted = (
            is_so.view(np.uint16) != 0 for is_so in (abs(parts) > level, abs(parts) == limit)
        )
        self.clipped += int(np.count_nonzero(over & ~counted))  # the channel counts its own
        np.clip(parts, -level, level, out=parts)
        if limit is None or limit > FULL_SCALE:
            self._warnings.once(
                "clipped",
                f"the output to {self.state.address} reaches {peak:.3g}, so it is clipped at "
                f"{FULL_SCALE:g}, just under full scale: lower --gain-db",
            )

    def _zero_what_is_no_number(self, samples: Array) -> None:
        is_bad = ~np.isfinite(samples)
        samples[is_bad] = 0
        self.not_numbers += int(np.count_nonzero(is_bad))
        self._warnings.once(
            "nan",
            f"the output to {self.state.address} has NaN or infinity, for which it sends zeros: "
            "check what comes in",
        )


def _round(samples: Array, steps: float) -> None:
    """To the nearest step and a quarter beyond, which cutting and rounding both take for that."""
    for row in samples:
        parts = row.view(np.float32)
        nearest = np.rint(parts * np.float32(steps))
        np.divide(nearest + np.sign(nearest) * np.float32(0.25), np.float32(steps), out=parts)
