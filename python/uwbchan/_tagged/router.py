"""Tagged bursts through a room, with a USRP's tags: for the block and the bridge alike.

    samples ──▶ BurstCollector ──▶ BurstQueue ──▶ BurstRouter ──▶ deliver
                (an antenna)       (a node)

`BurstRouter` sends each burst alone, as soon as it has come. `CollisionRouter` first waits for the
nodes to settle, so that bursts go in order of time and those that overlap are summed.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import pmt

from .._base.awake import awake_seconds
from .._base.kinds import Maybe, Number, Text, exact
from .._base.rays import Array
from .._network.base import NetworkBase, room_of, state_of
from .._network.bursts import Transmission, hear
from .._network.collisions import ReceivedBurst, overlapping, received_burst, sum_of
from .._room.node import Node
from .burst_queue import BurstQueue
from .messages import Tag, time_value
from .traffic import Traffic

MAX_BACKLOG = 2**22  # samples for a receiver, from which the room waits
MAX_QUEUED = 2**24  # samples of an input's bursts, from which its sender waits
SETTLE = Maybe(Number(0, 3600, "s"))
_USUAL_SETTLE = 0.05  # seconds
_MOST_SILENCES = 20  # bursts in a row that a node was waited for after, in vain
_MOST_DRIFT = Fraction(1, 1000)  # between two clocks

Deliver = Callable[[int, Array, list[Tag]], None]


def open_router(
    owner: str, network: NetworkBase, deliver: Deliver, packet_key: str, settle_s: float | None
) -> BurstRouter:
    length_key = Text().check("packet_key", packet_key) or "packet_len"
    settle_s, room = SETTLE.check("settle_s", settle_s), room_of(network)
    if settle_s == 0:
        room.warnings.silence("collision", "late")
    if settle_s == 0 or (settle_s is None and len(room.nodes) == 2):
        return BurstRouter(owner, network, deliver, length_key)
    return CollisionRouter(owner, network, deliver, length_key, settle_s)


def _name_of(transmission: Transmission) -> str:
    return f"the burst of node {transmission.node.name!r} at {float(transmission.at):.9f} s"


class BurstRouter:
    """Sends each tagged burst through a room as it comes, to every port that listens.

    Each port's thread may call `take` and `has_room` at any time. All else needs a lock.

    Args:
        owner: Names the block or the bridge in the log.
        deliver: Gets a port, a burst that the port hears, and its tags.

    Attributes:
        listening: The ports to work out.
    """

    def __init__(self, owner: str, network: NetworkBase, deliver: Deliver, length_key: str) -> None:
        self._network_state, self._room = state_of(network), room_of(network)
        self._deliver, self.length_key = deliver, length_key
        self._rate = exact(self._room.samp_rate)
        self._queues = {
            name: BurstQueue(owner, node, self._room.samp_rate, length_key)
            for name, node in self._room.nodes.items()
        }
        self._collectors = [c for node in self._queues.values() for c in node.collectors]
        self._names = network.ports
        self.listening = set(range(self._room.ports))
        self.traffic = Traffic(slack=1 / (2 * self._rate))  # for a time that was rounded
        self._stirred = awake_seconds()

    @property
    def position(self) -> int:
        """The sample of true time by which every burst so far has ended."""
        return math.ceil(self.traffic.latest * self._rate)

    @property
    def has_bursts(self) -> bool:
        return any(collector.bursts for collector in self._collectors)

    def has_room(self, port: int) -> bool:
        return self._collectors[port].queued < MAX_QUEUED

    def take(self, port: int, samples: Array, tags: list[Tag]) -> bool:
        """Gives whether the port now has a whole burst."""
        self._collectors[port].take(samples, tags)
        return bool(self._collectors[port].bursts)

    def cut_off(self, port: int, why: str) -> None:
        """Drops any burst that the input has begun."""
        self._collectors[port].restart(why)

    def drop_all(self, why: str) -> None:
        """Every burst that waits, or that has begun."""
        for collector in self._collectors:
            collector.restart(why)
            while collector.bursts:
                collector.dropped += collector.pop().samples.size

    def allow_restart(self, port: int) -> None:
        """The input may now count its time from 0 again."""
        self._queues[self._names[port]].free = None

    def stir(self) -> None:
        """A node has just got samples, which it may want to answer."""
        self._stirred = awake_seconds()

    def dropped(self, name: str) -> int:
        return self._queues[name].dropped

    def counts(self, name: str) -> dict[str, int]:
        return {"collisions": self.traffic.collisions[name], "late_bursts": self.traffic.late[name]}

    def send_next(self, last: bool = False) -> bool:
        """Gives whether a burst was due. With `last`, no more will come, and so none waits."""
        ready = [node for node in self._with_bursts() if last or not node.awaits_antenna]
        if not ready:
            return False
        queue = min(ready, key=lambda node: node.next_burst.came)
        transmission = queue.pop(untimed=self.traffic.latest)
        if self._may_send(queue, transmission):
            self._count(transmission)
            for receiver in self._receivers(transmission):
                heard = hear(self._network_state, transmission, receiver)
                self._hand_over(transmission.node, receiver, *heard)
        return True

    def _count(self, transmission: Transmission) -> None:
        is_past = self.traffic.is_past(transmission.start)
        if self.traffic.add(transmission):
            self._room.warnings.once(
                "collision",
                f"{_name_of(transmission)} overlaps another node's, yet each is heard alone. For "
                f"collisions, give settle_s (--settle-s), such as {_USUAL_SETTLE:g}",
            )
        elif is_past:
            self._note_late(transmission)

    def _note_late(self, transmission: Transmission) -> None:
        self.traffic.late[transmission.node.name] += 1
        self._room.warnings.once(
            "late",
            f"{_name_of(transmission)} is heard after a later one. For bursts in order of time, "
            "give settle_s (--settle-s) the seconds that the slowest node takes to answer",
        )

    def _with_bursts(self) -> list[BurstQueue]:
        return [node for node in self._queues.values() if node.has_burst]

    def _may_send(self, queue: BurstQueue, transmission: Transmission) -> bool:
        """Drops a burst that starts before its node's last one has ended, or that has no power."""
        sample = self._room.sample_at(transmission.start)
        if cause := self._network_state.as_of(sample).why_mute(queue.node.name, sample):
            queue.drop(transmission, f"a burst: {cause}")
            return False
        free = queue.free
        if free is not None and transmission.at < free - self.traffic.slack:
            self._drop_late(queue, transmission, f"the one before ends at {float(free):.9f} s")
            return False
        queue.has_sent(transmission)
        return True

    def _drop_late(self, queue: BurstQueue, transmission: Transmission, why: str) -> None:
        self.traffic.late[transmission.node.name] += 1
        what = f"a late burst: its tx_time is {float(transmission.at):.9f} s, and {why}"
        queue.drop(transmission, what)

    def _receivers(self, transmission: Transmission) -> list[Node]:
        names = dict.fromkeys(self._names[port] for port in sorted(self.listening))
        return [self._room.nodes[name] for name in names if name != transmission.node.name]

    def _hand_over(self, sender: Node, receiver: Node, heard: Array, first: int) -> None:
        length = pmt.from_long(heard.shape[1])
        values: dict[str, Any] = {"packet_len": length, self.length_key: length}
        values["rx_time"] = time_value(first / self._rate)
        source = pmt.intern(sender.name)
        tags = [Tag(0, pmt.intern(key), value, source) for key, value in values.items()]
        for port, samples in enumerate(heard, receiver.ports.start):
            if port in self.listening:
                self._deliver(port, samples, tags)


class CollisionRouter(BurstRouter):
    """A router whose bursts can collide.

    Once the nodes have had `settle_s` to send an earlier one, the earliest burst goes, with all
    that it overlaps. Without a `settle_s` of the user's it is lenient: a late burst is still heard,
    one with no tx_time waits its turn, and a node that never answers is not waited for.
    """

    def __init__(
        self,
        owner: str,
        network: NetworkBase,
        deliver: Deliver,
        length_key: str,
        settle_s: float | None,
    ) -> None:
        super().__init__(owner, network, deliver, length_key)
        self._settle_s, self._is_lenient = settle_s or _USUAL_SETTLE, settle_s is None
        self._clear = Fraction(0)  # the true time from which a burst meets no earlier one's echo
        self._silences: Counter[str] = Counter()

    def send_next(self, last: bool = False) -> bool:
        if not (last or self._has_settled()):
            return False
        if not self._is_lenient:
            self._drop_what_is_past()
        transmissions, receptions = self._take_overlapping()
        for name, heard in receptions.items():
            sent = [
                transmission for transmission in transmissions if transmission.node.name == name
            ]
            self._hand_over_sums(self._room.nodes[name], heard, sent)
        if transmissions:
            self.stir()
            self._silences.update(self._queues.keys())
        for transmission in transmissions:
            del self._silences[transmission.node.name]
        return bool(transmissions)

    def _has_settled(self) -> bool:
        """A node's bursts go in order, so only one with none in its queue can send an earlier."""
        ready, queues = self._with_bursts(), self._queues.values()
        if not ready or any(queue.awaits_antenna for queue in queues):
            return False
        burst = min(ready, key=lambda queue: queue.start_of_next(self._clear)).next_burst
        if self._is_lenient and burst.time is None:
            return True
        idle = [queue for queue in queues if not queue.has_burst]
        may_answer = any(
            not self._is_lenient or self._silences[queue.node.name] < _MOST_SILENCES
            for queue in idle
        )
        stirs = [burst.came, *(queue.active for queue in idle), *[self._stirred] * may_answer]
        return awake_seconds() - max(stirs) >= self._settle_s

    def _drop_what_is_past(self) -> None:
        now = self.traffic.latest
        for queue in self._with_bursts():
            while queue.has_burst and self.traffic.is_past(queue.start_of_next(now)):
                reading = queue.node.clock.near(float(now)).reading(now)
                why = f"its clock reads {float(reading):.9f} s: send it sooner, or raise settle_s"
                self._drop_late(queue, queue.pop(now), why)

    def _take_overlapping(self) -> tuple[list[Transmission], dict[str, list[ReceivedBurst]]]:
        """The earliest burst and all that overlap it or each other, and each receiver's echoes."""
        transmissions: list[Transmission] = []
        receptions: dict[str, list[ReceivedBurst]] = {}
        now, latest = self._clear, self.traffic.latest
        while queue := self._next_to_join(transmissions, now):
            transmission = queue.pop(untimed=now)
            if not self._may_send(queue, transmission):
                continue
            transmissions.append(transmission)
            if transmission.start < latest - self.traffic.slack:
                self._note_late(transmission)
            self.traffic.add(transmission)
            self._clear = max(self._clear, transmission.end)
            for receiver in self._receivers(transmission):
                received = received_burst(self._network_state, transmission, receiver)
                receptions.setdefault(receiver.name, []).append(received)
                reading = (received.end + received.delay + 1) / self._rate
                self._clear = max(
                    self._clear, receiver.clock.when_it_reads(reading).time_of(reading)
                )
        return transmissions, receptions

    def _next_to_join(self, transmissions: list[Transmission], now: Fraction) -> BurstQueue | None:
        """A burst with no tx_time starts `now`, unless it must wait for one that is on the air."""
        busy = {transmission.node.name for transmission in transmissions}
        if busy and self._is_lenient:
            busy = set(self._queues)
        starts = {
            node: node.start_of_next(untimed=now)
            for node in self._with_bursts()
            if node.next_burst.time is not None or node.node.name not in busy
        }
        earliest = min(starts, key=starts.__getitem__, default=None)
        return (
            earliest if earliest and (not transmissions or starts[earliest] < self._clear) else None
        )

    def _hand_over_sums(
        self, receiver: Node, receptions: list[ReceivedBurst], sent: list[Transmission]
    ) -> None:
        """A sum's tags name the sender of its first burst."""
        audible = [
            received
            for received in receptions
            if not any(self._covers(mine, received.transmission) for mine in sent)
        ]
        for group in overlapping(audible):
            self._hand_over(
                group[0].transmission.node, receiver, *sum_of(self._network_state, group, sent)
            )

    def _covers(self, longer: Transmission, other: Transmission) -> bool:
        slack = self.traffic.slack + (other.end - other.start) * _MOST_DRIFT
        return longer.start <= other.start + slack and other.end - slack <= longer.end
