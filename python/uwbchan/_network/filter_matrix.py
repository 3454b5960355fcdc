"""Many nodes' streams at once: every link's taps in one bank of filters."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.kinds import exact
from .._base.log import log
from .._base.rays import Array
from .._engines import history_for, make_engine, restore
from .._engines.interfered import InterferedEngine
from .._engines.rows import turn
from .._link.driver import Driver
from .._link.level import Level
from .._link.power_check import PowerCheck
from .._link.segment import Segment
from .antenna_delays import AntennaDelays
from .state import NetworkState

_PIECE = 2**16


class FilterMatrix:
    """Filters a room's streams: each port hears the sum of all the other nodes' ports.

    It takes one call at a time. It shows what each node sends to that node's `power_checks`. If it
    `refuses`, a node that must not send raises ValueError.
    """

    def __init__(
        self, state: NetworkState, power_checks: Mapping[str, PowerCheck], refuses: bool
    ) -> None:
        self._state, room = state, state.room
        self._antenna_delays = AntennaDelays(room)
        self._power_checks, self._refuses = power_checks, refuses
        self._pairs = pairs = list(itertools.combinations(sorted(room.nodes), 2))
        self._nodes = list(room.nodes.values())
        self._drivers = [Driver(state.link(pair), room.horizon) for pair in pairs]
        # A link's taps go from the first of these ports to the second, and their transpose back.
        self._ends = [(room.nodes[one].ports, room.nodes[other].ports) for one, other in pairs]
        self._ports = room.ports
        self._engine_kind = (room.base.engine, False, room.ports, room.ports, room.base.threads)
        self._make_engine()
        self._engine.reserve(history_for(room.samp_rate))
        self._offsets = {  # of the ports that have one, in turns a sample as exact ratios
            port: (hertz / exact(room.samp_rate)).as_integer_ratio()
            for node in self._nodes
            for port in range(node.ports.start, node.ports.stop)
            if (hertz := node.carrier_offset(room.base.center_freq))
        }
        self.position = self.clipped = 0
        self.interrupt()

    def _make_engine(self) -> None:
        self._engine = InterferedEngine(make_engine(*self._engine_kind)[1])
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
            for driver in self._drivers:
                driver.segmenter.keep_deadlines()
                driver.segmenter.draw_ahead(executor)
            self._load()
            yield

    def interrupt(self) -> None:
        """Ask every link and node anew at the next sample."""
        self._segments: list[Segment | None] = [None] * len(self._drivers)
        self._end = self._levels_end = self._senders_end = self.position
        for driver in self._drivers:
            driver.play_again(self.position)

    def run(self, inputs: list[Array], outputs: list[Array]) -> None:
        """A ValueError leaves everything as it was."""
        done, size, turns = 0, len(inputs[0]), bool(self._offsets)
        self._watch_powers(inputs)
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

    def _watch_powers(self, inputs: list[Array]) -> None:
        """Of the nodes from whose signal a level or a ratio counts."""
        last = self.position + max(len(inputs[0]) - 1, 0)
        if last >= self._senders_end:
            self._senders_end = self._state.room.next_event(last)
            causes = ((node, self._state.why_mute(node.name, last)) for node in self._nodes)
            self._mute = {cause: node.ports for node, cause in causes if cause}
            self._watched = [
                (self._state.room.nodes[name], self._state.sender(name, last), is_level)
                for name, is_level in self._state.counted_from(last).items()
            ]
        for cause, ports in list(self._mute.items()):
            if any(samples.any() for samples in inputs[ports]):
                self._refuse(cause)
        for node, settings, is_level in self._watched:
            check = self._power_checks[node.name]
            check.look(inputs[node.ports], self.position, settings, is_level)

    def _refuse(self, cause: str) -> None:
        """What runs by itself goes on, and says so once."""
        if self._refuses:
            raise ValueError(cause)
        del self._mute[cause]
        if cause not in (warnings := self._state.room.warnings):
            warnings.silence(cause)
            log.error("%s. Until then nobody hears it", cause)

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
            self._load_levels()
        segments = [
            segment
            if segment is not None and now < segment.end
            else self._antenna_delays.delayed(self._state, pair, now, driver.segment(now))
            for segment, pair, driver in zip(
                self._segments, self._pairs, self._drivers, strict=True
            )
        ]
        earlier, self._segments = self._segments, list(segments)
        self._end = min(self._levels_end, *(segment.end for segment in segments))
        self._engine.set_taps(*self._bank(segments, now), now, True)
        for link, (number, level, since) in self._traced.items():
            if (segment := segments[number]) is not earlier[number] or since == now:
                responses = self._drivers[number].segmenter.responses
                self._state.traces.add(link, now, segment, level.after(now - since), responses)

    def _load_levels(self) -> None:
        state, now = self._state, self.position
        levels, ends = zip(*(state.levels(node, now) for node in self._nodes), strict=True)
        self._engine.set_levels(list(itertools.chain(*levels)), now)
        self._levels_end = min(*ends, state.room.next_event(now))
        self._tx_gains = [
            0.0 if state.why_mute(node.name, now) else state.sender(node.name, now).tx_gain
            for node in self._nodes
        ]
        sent = dict(zip(state.room.nodes, map(Level, self._tx_gains), strict=True))
        self._traced = {  # each link that a monitor watches: its number, and its gain from now on
            (sender, receiver): (
                self._pairs.index(state.room.pair((sender, receiver))),
                state.receiver_gain(receiver, now).times(sent[sender]),
                now,
            )
            for (sender, receiver), _, _ in state.traces
        }

    def _bank(self, segments: list[Segment], now: int) -> tuple[Array, Array | None, int]:
        """All links' taps and slopes as (ports, ports, taps), and the gap that they share."""
        # A link whose filter has a shorter delay than the longest is put back by the difference.
        delays = [driver.segmenter.responses.delay for driver in self._drivers]
        longest = max(delays)
        starts = [each.gap + longest - delay for each, delay in zip(segments, delays, strict=True)]
        gap = min(starts)
        spans = [
            slice(start - gap, start - gap + segment.taps.shape[-1])
            for start, segment in zip(starts, segments, strict=True)
        ]
        shape = (self._ports, self._ports, max(span.stop for span in spans))
        is_sloped = any(segment.slope is not None for segment in segments)
        taps = np.zeros(shape, np.complex64)
        slopes = np.zeros(shape, np.complex64) if is_sloped else None
        for ends, segment, span in zip(self._ends, segments, spans, strict=True):
            _put_both_ways(taps[..., span], ends, segment.taps_at(now))
            if slopes is not None and segment.slope is not None:
                _put_both_ways(slopes[..., span], ends, segment.slope)
        for node, gain in zip(self._nodes, self._tx_gains, strict=True):
            if gain != 1:
                taps[:, node.ports] *= gain
                if slopes is not None:
                    slopes[:, node.ports] *= gain
        return taps, slopes, gap


def _put_both_ways(bank: Array, ends: tuple[slice, slice], taps: Array) -> None:
    bank[ends[1], ends[0]] = taps
    bank[ends] = taps.swapaxes(0, 1)
