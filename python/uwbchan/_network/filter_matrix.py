"""Many nodes' streams at once: every link's taps in one bank of filters."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from .._base.rays import Array
from .._channel.stream import history_for
from .._engines import make_engine, restore
from .._engines.levels import Levels
from .._engines.rows import turn
from .._link.geometry import LinkGeometry
from .._link.phase import NEVER
from .._link.plan import Plan
from .._link.ramps import Ramps
from .._link.segment import Segment
from .._link.segmenter import GAIN_STEP_DB, Segmenter

_PIECE = 2**16


class Branch(Segmenter):
    """The segments of one link among many, whose gain must therefore be in its taps."""

    def __init__(self, plan: Plan, geometry: LinkGeometry) -> None:
        super().__init__(plan, geometry)
        self._gain = Ramps(plan, ["gain_db"])

    def change(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        super().change(plan, named, sample, ramp_samples)
        self._gain.change(plan, named, sample, ramp_samples)

    def gain(self, sample: int) -> float:
        """`gain_db`, as an amplitude."""
        return 10 ** (self._gain.at("gain_db", sample) / 20)

    def at(self, sample: int) -> Segment:
        segment, ramp = self.faded(sample), self._gain.of("gain_db")
        if sample >= ramp.end or not ramp.slope:
            if (gain := 10 ** (ramp.last / 20)) == 1:
                return segment
            slope = None if segment.slope is None else segment.slope * gain
            return segment._replace(taps=segment.taps * gain, slope=slope)
        start, end = ramp.grid(sample, int(GAIN_STEP_DB / abs(ramp.slope)), 1)
        start, end = max(start, segment.start), min(end, segment.end)
        first, last = (segment.taps_at(n) * self.gain(n) for n in (start, end))
        slope = (last - first) / float(end - start)
        return Segment(segment.response, start, end, segment.gap, first, slope)


class MeshLink(Protocol):
    """A link's taps go from the ports `senders` to `receivers`, and their transpose goes back."""

    senders: slice
    receivers: slice

    @property
    def delay(self) -> int: ...

    def segment(self, sample: int) -> Segment: ...

    def keep_deadlines(self, executor: Executor) -> None: ...


class MeshNode(Protocol):
    ports: slice
    carrier_offset: Fraction  # in turns a sample

    @property
    def tx_gain(self) -> float:
        """The amplitude that its transmit power gives its input, as of the latest `levels`."""

    def levels(self, sample: int) -> tuple[list[Levels], int]:
        """The antennas' levels from `sample` on, and the sample up to which they hold."""


class FilterMatrix:
    """Each port hears the sum of all the other nodes' ports. It takes one call at a time."""

    def __init__(
        self,
        nodes: Sequence[MeshNode],
        links: Sequence[MeshLink],
        samp_rate: float,
        engine: str,
        threads: int,
    ) -> None:
        self._nodes, self._links, self._ports = nodes, links, nodes[-1].ports.stop
        self._engine_kind = (engine, False, self._ports, self._ports, threads)
        self._make_engine()
        self._engine.reserve(history_for(samp_rate))
        self._offsets = {  # of the ports that have one, as exact ratios
            port: node.carrier_offset.as_integer_ratio()
            for node in nodes
            for port in range(node.ports.start, node.ports.stop)
            if node.carrier_offset
        }
        self.position = self.clipped = 0
        self.interrupt()

    def _make_engine(self) -> None:
        _, self._engine = make_engine(*self._engine_kind)
        self._turned = np.empty((self._ports, _PIECE), np.complex64)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engine": self._engine.past(), "_turned": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_engine()
        restore(self._engine, state["_engine"])
        self.interrupt()

    @contextmanager
    def keeping_deadlines(self) -> Iterator[None]:
        """For radios: it draws the present responses now, and later ones in a thread."""
        with ThreadPoolExecutor(1, "uwbchan-taps") as executor:
            for link in self._links:
                link.keep_deadlines(executor)
            self._load()
            yield

    def interrupt(self) -> None:
        """Ask every link and node anew at the next sample."""
        self._segments: list[Segment | None] = [None] * len(self._links)
        self._end = self._levels_end = self.position

    def run(self, inputs: list[Array], outputs: list[Array]) -> None:
        done, size, turns = 0, len(inputs[0]), bool(self._offsets)
        while done < size:
            if self.position >= self._end:
                self._load()
            count = min(size - done, self._end - self.position, _PIECE if turns else size)
            sent = [x[done : done + count] for x in inputs]
            sent = self._turn(sent) if turns else sent
            heard = [y[done : done + count] for y in outputs]
            self.clipped += self._engine.process(sent, heard, self.position)
            self.position, done = self.position + count, done + count

    def skip(self, samples: int) -> None:
        kept = min(samples, self._engine.reserved())
        self._engine.remember([np.zeros(kept, np.complex64)] * self._ports)
        self.position += samples
        self.interrupt()

    def _turn(self, sent: list[Array]) -> list[Array]:
        """The samples, turned by each sender's carrier offset."""
        ports, size = list(self._offsets), sent[0].size
        steps, firsts = [], []
        for numerator, denominator in self._offsets.values():
            steps.append(numerator / denominator)
            firsts.append(numerator * self.position % denominator / denominator)
        turned = list(self._turned[: len(ports), :size])
        turn([sent[port] for port in ports], np.array(steps), np.array(firsts), turned)
        for port, samples in zip(ports, turned, strict=True):
            sent[port] = samples
        return sent

    def _load(self) -> None:
        """Give the engine the levels and the taps that hold from the next sample on."""
        now = self.position
        if now >= self._levels_end:
            levels, ends = zip(*(node.levels(now) for node in self._nodes), strict=True)
            self._engine.set_levels(list(itertools.chain(*levels)), now)
            self._levels_end = min(ends)
        segments = [
            segment if segment is not None and now < segment.end else link.segment(now)
            for segment, link in zip(self._segments, self._links, strict=True)
        ]
        self._segments = list(segments)
        self._end = min(self._levels_end, *(segment.end for segment in segments), NEVER)
        self._engine.set_taps(*self._bank(segments, now), now, True)

    def _bank(self, segments: list[Segment], now: int) -> tuple[Array, Array | None, int]:
        """All links' taps and slopes as (ports, ports, taps), and the gap that they share."""
        # A link whose filter has a shorter delay than the longest is put back by the difference.
        delay = max(link.delay for link in self._links)
        starts = [
            segment.gap + delay - link.delay
            for segment, link in zip(segments, self._links, strict=True)
        ]
        gap = min(starts)
        spans = [
            slice(start - gap, start - gap + segment.taps.shape[-1])
            for start, segment in zip(starts, segments, strict=True)
        ]
        shape = (self._ports, self._ports, max(span.stop for span in spans))
        is_sloped = any(segment.slope is not None for segment in segments)
        taps = np.zeros(shape, np.complex64)
        slopes = np.zeros(shape, np.complex64) if is_sloped else None
        for link, segment, span in zip(self._links, segments, spans, strict=True):
            _put_both_ways(taps[..., span], link, segment.taps_at(now))
            if slopes is not None and segment.slope is not None:
                _put_both_ways(slopes[..., span], link, segment.slope)
        for node in self._nodes:
            if (gain := node.tx_gain) != 1:
                taps[:, node.ports] *= gain
                if slopes is not None:
                    slopes[:, node.ports] *= gain
        return taps, slopes, gap


def _put_both_ways(bank: Array, link: MeshLink, taps: Array) -> None:
    bank[link.receivers, link.senders] = taps
    bank[link.senders, link.receivers] = taps.swapaxes(0, 1)
