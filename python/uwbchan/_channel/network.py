"""A room full of radios. This is our extension: the paper has one link."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.kinds import Number, Whole, exact, show
from .._base.rays import Array
from .._files.documents import about
from .._network.base import NOT_KEYWORDS, NetworkBase
from .._network.bursts import MAX_BURST, Transmission, hear
from .._network.collisions import received_burst, sum_of
from .._room.keys import ROOM_DEFAULTS
from .._room.node import Node
from .._room.room import RoomLike
from .._settings.signatures import takes_settings
from .classes import LAST_SAMPLE

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._ranging.ranging import Ranger
    from .._ranging.readings import Blink, Range
    from .._settings import keywords
    from ..hrp import Config

_READING = Number(-1e11, 1e11, "s")


@dataclass(frozen=True, eq=False)
class Heard:
    """What one node hears of bursts.

    Attributes:
        samples: Their whole echo with the node's noise; for several antennas, (antennas, samples).
        time: The node's clock at the first sample, with the filter's delay taken out.
    """

    samples: Array
    time: float


class Network(NetworkBase):
    """Nodes in a room, with one reciprocal link between each two.

    Args:
        source: A network file, or the same as a dict. docs/network.md describes it.
        samp_rate: Samples per second, by a perfect clock.
        **settings: In place of the settings at the top of the file.
    """

    _runs_by_itself = False

    @takes_settings("mimo", without=NOT_KEYWORDS, **ROOM_DEFAULTS)
    def __init__(
        self, source: RoomLike, samp_rate: float, **settings: Unpack[keywords.Network]
    ) -> None:
        self._open(source, samp_rate, settings)
        self._made_ranger: Ranger | None = None
        self._last_end = Fraction(0)  # the true time at which the last burst or exchange ended

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {**vars(self), "_lock": None, "_made_ranger": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __copy__(self) -> Network:
        """A copy that shared the filters' state would be of no use."""
        return copy.deepcopy(self)

    def process(self, x: ArrayLike) -> Array:
        """Pass streams of the shape (ports, samples): each node hears the sum of all the others."""
        samples = _samples(x, self._room.ports, "a row for each port")
        result = np.empty_like(samples)
        with self._lock:
            if not self.position:
                self._warn_that_streams_share_a_clock()
            self._streams().run(list(samples), list(result))
        return result

    def skip(self, n: int) -> None:
        """Pass `n` zeros on each port and drop the output, at a cost that `n` does not raise."""
        with self._lock:
            self._streams().skip(Whole(0, LAST_SAMPLE - self.position).check("n", n))

    def send(
        self,
        sender: str,
        burst: ArrayLike,
        at: float | Fraction | None = None,
        to: Iterable[str] | None = None,
    ) -> dict[str, Heard]:
        """One burst on its own, at any time. It does not touch the streams.

        Args:
            burst: Its samples; for several antennas, (antennas, samples).
            at: The sender's clock at the burst's first sample. A Fraction is taken exactly. By
                default it follows the last burst or exchange.
            to: The nodes to work out, in place of all the others.
        """
        with self._lock:
            transmission = self._checked_burst(sender, burst, at)
            heard = {
                receiver.name: self._heard(*hear(self._network_state, transmission, receiver))
                for receiver in self._receivers(transmission.node, to)
            }
            self._note_end([transmission], heard.values())
        return heard

    def send_all(
        self,
        bursts: Iterable[tuple[str, ArrayLike, float | Fraction]],
        to: Iterable[str] | None = None,
    ) -> dict[str, Heard]:
        """Several bursts in the same air, each as the `sender`, `burst` and `at` of `send`.

        A node hears the sum of the others' bursts, from the first to the last, with its noise once.
        It hears zeros while it sends.
        """
        transmissions, heard = self._checked_bursts(bursts), {}
        with self._lock:
            for receiver in self._receivers(None, to):
                sent = [
                    transmission for transmission in transmissions if transmission.node is receiver
                ]
                others = [
                    transmission
                    for transmission in transmissions
                    if transmission.node is not receiver
                ]
                if receptions := [
                    received_burst(self._network_state, transmission, receiver)
                    for transmission in others
                ]:
                    heard[receiver.name] = self._heard(
                        *sum_of(self._network_state, receptions, sent)
                    )
            self._note_end(transmissions, ())
        return heard

    def range(
        self,
        initiator: str,
        responder: str,
        at: float | None = None,
        config: Config | None = None,
        method: Literal["double", "single", "corrected"] = "double",
        reply_s: float = 1e-3,
        frames: bool = False,
    ) -> Range:
        """One exchange of two-way ranging, with 802.15.4z frames of 20 bytes.

        Args:
            at: The true time at which the first frame's RMARKER leaves. By default the exchange
                follows the last burst or exchange.
            config: The frames' form. By default the usual one, on the carrier's channel.
            method: Double-sided, single-sided, or single-sided and corrected for the clocks.
            reply_s: From one frame's RMARKER to the next one's, on the clock of who replies.
            frames: Sends each frame and receives it. That is slower, and gives the same figures.
        """
        pair = self._room.node(initiator), self._room.node(responder)
        if pair[0] is pair[1]:
            raise ValueError(f"both ends are {initiator!r}: name two nodes")
        with self._lock:
            start = self._start_of(at)
            result = self._ranger.range(pair, start, config, method, reply_s, frames)
            self._last_end = start + (3 if method == "double" else 2) * exact(reply_s)
        return result

    def blink(
        self,
        sender: str,
        at: float | None = None,
        config: Config | None = None,
        frames: bool = False,
    ) -> dict[str, Blink]:
        """One frame to all other nodes, for TDoA. A node that loses the frame is left out.

        The arguments mean what they do for `range`.
        """
        with self._lock:
            node, time = self._room.node(sender), self._start_of(at)
            heard = {
                receiver.name: self._ranger.blink((node, receiver), time, config, frames)
                for receiver in self._receivers(node, None)
            }
            self._last_end = time + exact(self._ranger.blink_seconds(config))
        return {name: blink for name, blink in heard.items() if blink is not None}

    def _start_of(self, at: float | None) -> Fraction:
        return max(self._time_of(None), self._last_end) if at is None else self._time_of(at)

    def _note_end(self, transmissions: list[Transmission], heard: Iterable[Heard]) -> None:
        """With room for the echoes, so that no two bursts share their noise."""
        longest = max((each.samples.shape[-1] for each in heard), default=0)
        seconds = longest / exact(self._room.samp_rate)
        ends = (max(each.end, each.start + seconds) for each in transmissions)
        self._last_end = max(ends, default=self._last_end)

    @property
    def _ranger(self) -> Ranger:
        if self._made_ranger is None:
            from .._ranging.ranging import Ranger  # late, because the receiver loads much of SciPy

            self._made_ranger = Ranger(self._network_state)
        return self._made_ranger

    def _checked_bursts(self, bursts: Iterable[Any]) -> list[Transmission]:
        """In order of time."""
        transmissions = []
        for number, entry in enumerate(bursts, 1):
            with about(f"burst {number}"):
                if not isinstance(entry, (tuple, list)) or len(entry) != 3:
                    raise ValueError(f"it is {show(entry)}: give a list of (sender, burst, at)")
                transmissions.append(self._checked_burst(*entry))
        transmissions.sort(key=lambda transmission: transmission.start)
        seconds = max(
            (transmission.end - transmissions[0].start for transmission in transmissions), default=0
        )
        if seconds * self._room.samp_rate > 2 * MAX_BURST:
            raise ValueError(
                f"the bursts span {float(seconds):g} s, which is over {2 * MAX_BURST} samples: "
                "send those that lie far apart in separate calls"
            )
        return transmissions

    def _checked_burst(
        self, sender: str, burst: ArrayLike, at: float | Fraction | None
    ) -> Transmission:
        node = self._room.node(sender)
        samples = _samples(np.atleast_2d(burst), node.antennas, "a row for each of its antennas")
        Whole(1, MAX_BURST).check("the burst's length", samples.shape[1])
        if at is None:  # on a whole sample of its clock, which also keeps the fractions short
            start, rate = self._start_of(None), exact(self._room.samp_rate)
            at = math.ceil(node.clock.near(float(start)).reading(start) * rate) / rate
        reading = at if isinstance(at, Fraction) else exact(_READING.check("at", at))
        node.check_reading("at", reading)
        return Transmission.of(node, samples, reading, self._room.samp_rate)

    def _receivers(self, sender: Node | None, names: Iterable[str] | None) -> list[Node]:
        if names is None:
            return [node for node in self._room.nodes.values() if node is not sender]
        return list(map(self._room.node, [names] if isinstance(names, str) else names))

    def _heard(self, samples: Array, first: int) -> Heard:
        return Heard(samples[0] if len(samples) == 1 else samples, first / self._room.samp_rate)


def _samples(x: ArrayLike, rows: int, meaning: str) -> Array:
    samples = np.asarray(x)
    if samples.dtype.kind not in "biufc" or samples.ndim != 2 or len(samples) != rows:
        raise ValueError(
            f"the samples are {samples.dtype} of the shape {samples.shape}: give numbers of the "
            f"shape ({rows}, samples), {meaning}"
        )
    return np.ascontiguousarray(samples, np.complex64)
