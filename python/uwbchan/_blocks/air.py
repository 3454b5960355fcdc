"""Tagged bursts through a room, with a USRP's tags: for the block and the bridge alike."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._base.kinds import exact
from .._base.log import log
from .._base.rays import Array
from .._channel.network import MAX_BURST, Nodes, room_of
from .._channel.scenario import SECONDS
from .messages import Tag, read_length, read_time, time_value

MAX_WAITING = 2**22  # samples for a receiver, from which the senders wait
_GRACE = 0.2  # seconds that one antenna's burst waits for those of its node's others


class Burst(NamedTuple):
    samples: Array
    time: Fraction | None


class _Cutter:
    """Cuts one input into bursts. `drop` is told of the samples that make none, and why."""

    def __init__(self, drop: Callable[[int, str], None]) -> None:
        self._drop = drop
        self.bursts: deque[Burst] = deque()
        self.parts: list[Array] | None = None  # of the burst that has begun
        self.active = -math.inf  # when it last had samples of one
        self._size, self._length, self._fault = 0, math.inf, ""
        self._time: Fraction | None = None

    def take(self, samples: Array, tags: list[Tag]) -> None:
        marks: dict[int, dict[str, Any]] = {}
        for tag in tags:
            key = str(tag.key)
            if key in ("packet_len", "tx_time") or (
                key == "tx_sob" and not pmt.is_false(tag.value)
            ):
                marks.setdefault(tag.item, {})[key] = tag.value
            elif key == "tx_eob" and not pmt.is_false(tag.value):
                marks.setdefault(tag.item + 1, {})[key] = tag.value
        done = 0
        for item, own in sorted(marks.items()):
            self._add(samples[done:item])
            if own.pop("tx_eob", None) is not None:
                self._end()
            if own:
                self._begin(own)
            done = item
        self._add(samples[done:])

    def abandon(self, why: str) -> None:
        if self.parts is not None:
            self._fail(
                f"it had {self._size} samples and no end when {why}: tag its last with tx_eob"
            )
        self.parts = None

    def _begin(self, tags: dict[str, Any]) -> None:
        self.abandon("the next began")
        self.parts, self._size, self._length, self._fault, self._time = [], 0, math.inf, "", None
        try:
            if "packet_len" in tags:
                self._length = read_length(tags["packet_len"]) or math.inf
                if self._length > MAX_BURST:
                    raise ValueError(f"its packet_len is no count from 1 to {MAX_BURST}")
            if "tx_time" in tags:
                self._time = read_time("tx_time", tags["tx_time"])
                SECONDS.check("tx_time", float(self._time))
        except ValueError as error:
            self._fail(str(error))

    def _fail(self, fault: str) -> None:
        """The rest of the burst is then dropped as it comes."""
        if not self._fault:
            self._drop(self._size, f"a burst: {fault}")
        self.parts, self._fault = [], fault

    def _add(self, samples: Array) -> None:
        if self.parts is not None and samples.size:
            count = int(min(samples.size, self._length - self._size))
            if self._size + count > MAX_BURST:
                self._fail(f"it has no end within {MAX_BURST} samples: tag its last with tx_eob")
            if self._fault:
                self._drop(count, "")
            else:
                self.parts.append(samples[:count].copy())
            self._size, samples, self.active = self._size + count, samples[count:], time.monotonic()
            if self._size == self._length:
                self._end()
        if samples.any():  # a null source is a good input for a node that only listens
            self._drop(samples.size, "")
            self._drop(0, "samples outside any burst: give each packet_len, or tx_sob and tx_eob")

    def _end(self) -> None:
        if self.parts:
            self.bursts.append(Burst(np.concatenate(self.parts), self._time))
        self.parts = None


class Air:
    """It takes one call at a time.

    Args:
        listening: The ports to work out.
        deliver: Gets a port, what that hears of one burst, and its tags.

    Attributes:
        position: The sample of true time by which every burst so far has ended.
        samples: Of all those bursts.
        dropped: The samples of each node that were not sent.
    """

    def __init__(
        self,
        name: str,
        network: Nodes,
        listening: list[int],
        deliver: Callable[[int, Array, list[Tag]], None],
    ) -> None:
        self._name, self._network, self._room = name, network, room_of(network)
        self._listening, self._deliver, self._nodes = listening, deliver, network.ports
        self._cutters = [_Cutter(self._dropper(node)) for node in self._nodes]
        self._free: dict[str, Fraction] = {}  # when each node's last burst ended, on its clock
        self._latest = Fraction(0)  # when the last of all did, in true time
        self._idle: set[int] = set()  # antennas that sat their node's last burst out
        self._strays: set[str] = set()
        self.position = self.samples = 0
        self.dropped: Counter[str] = Counter()

    def _dropper(self, node: str) -> Callable[[int, str], None]:
        def drop(count: int, what: str) -> None:
            self.dropped[node] += count
            is_stray = what.startswith("samples")
            if what and not (is_stray and node in self._strays):
                log.error("%s dropped from %s %s", self._name, node, what)
            if is_stray:
                self._strays.add(node)

        return drop

    def take(self, port: int, samples: Array, tags: list[Tag]) -> None:
        self._cutters[port].take(samples, tags)

    def restart(self, port: int, why: str = "its sender started anew") -> None:
        """The input has ended. The next may count its time from 0 again."""
        self._cutters[port].abandon(why)
        self._free.pop(self._nodes[port], None)

    def send_due(self, last: bool = False) -> None:
        """All that are whole. With `last`, none waits for another antenna's."""
        for node in self._room.nodes.values():
            ports = range(node.ports.start, node.ports.stop)
            while ready := {n: own.bursts[0] for n in ports if (own := self._cutters[n]).bursts}:
                awaited = (
                    n not in ready and (n not in self._idle or self._cutters[n].parts is not None)
                    for n in ports
                )
                since = time.monotonic() - max(self._cutters[n].active for n in ports)
                if any(awaited) and since < _GRACE and not last:
                    break
                at = min((own.time for own in ready.values()), key=lambda own: own or 0)
                rows = {n: self._cutters[n].bursts.popleft() for n in ready if ready[n].time == at}
                self._idle = self._idle - set(ports) | set(ports) - set(ready)
                size = max(own.samples.size for own in rows.values())
                burst = np.zeros((len(ports), size), np.complex64)
                for n, row in rows.items():
                    burst[n - ports.start, : row.samples.size] = row.samples
                self._send(node.name, burst, at)

    def _send(self, sender: str, burst: Array, at: Fraction | None) -> None:
        room, size = self._room, burst.shape[1]
        rate, pace = exact(room.samp_rate), room.nodes[sender].pace
        at = self._latest * pace if at is None else at
        # Half a sample of slack, for a time that was rounded.
        if at < (free := self._free.get(sender, 0)) - 1 / (2 * rate):
            late = (
                f"its tx_time is {float(at):.9f} s, and the one before ends at {float(free):.9f} s"
            )
            self._dropper(sender)(size, f"a late burst: {late}")
            return
        self._free[sender] = at + size / rate
        self._latest = max(self._latest, self._free[sender] / pace)
        self.samples += size
        names = dict.fromkeys(self._nodes[port] for port in self._listening)
        for name in (own for own in names if own != sender):
            heard, first = self._network._hear(sender, name, burst, at)
            values = {
                "packet_len": pmt.from_long(heard.shape[1]),
                "rx_time": time_value(first / rate),
            }
            source = pmt.intern(sender)
            tags = [Tag(0, pmt.intern(key), value, source) for key, value in values.items()]
            for port, samples in enumerate(heard, room.nodes[name].ports.start):
                if port in self._listening:
                    self._deliver(port, samples, tags)
        self.position = max(self.position, math.ceil(self._latest * rate))
