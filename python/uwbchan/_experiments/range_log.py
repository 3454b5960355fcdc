"""What a logger on a room's radios would have written, with the truth beside it."""

from __future__ import annotations

import itertools
import math
import pickle
import threading
from collections.abc import Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import exact
from .._base.log import muted
from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.shading import direct_shade
from .._network.state import NetworkState
from .._ranging.ranging import Ranger
from .._ranging.readings import Blink, Range, Reading
from .._room.node import Node
from .._room.room import Room
from ..hrp import Config

_ENTRIES_A_PAGE = 400


class Entry(NamedTuple):
    """One exchange, or one blink at one node. What a lost frame would have told is NaN.

    Attributes:
        positions: The initiator's and the responder's.
        distance: The range. For a blink, c × its time of flight by perfect clocks.
        arrival: A blink's RMARKER, on the responder's clock.
        shade_db: What the bodies and `first_path_db` take of the direct path, if there is one.
        cir: At the responder's first antenna, if it was asked for.
    """

    seed: int
    time: float
    initiator: str
    responder: str
    positions: tuple[Array, Array]
    true_distance: float
    distance: float
    arrival: Fraction | None
    rx_power_dbm: float
    first_path_dbm: float
    angle_deg: float
    true_angle_deg: float
    shade_db: float
    cir: Array | None


def errors_of(entries: list[Entry]) -> Array:
    """In metres, and NaN where a frame was lost."""
    return np.array([entry.distance - entry.true_distance for entry in entries])


def movers_of(room: Room) -> list[str]:
    """The nodes that move or are carried."""
    trajectories = {name: room.mobility.whole(name) for name in room.nodes}
    return [name for name, each in trajectories.items() if each.track.moves or each.gaps]


@dataclass(frozen=True, eq=False)
class RangeLog:
    """A log of a room's ranges or blinks, which is still to be worked out.

    `instants` exchanges on each link, `rate` a second, for each of `seeds`.
    """

    room: Room
    config: Config
    rate: float
    instants: int
    seeds: range
    method: str
    reply_s: float
    tdoa: bool
    frames: bool
    keeps_responses: bool

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets it with each page, and so keeps the one that it has."""
        return _restored, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps([getattr(self, field.name) for field in fields(self)])

    @cached_property
    def _latest(self) -> threading.local:
        """Each thread's `state` of the room, so that a page need not play all events again."""
        return threading.local()

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        """Each mover begins with each other node, or each node does if none moves.

        Two nodes range once, but each hears the other's blinks.
        """
        names = list(self.room.nodes)
        senders = movers_of(self.room) or names
        return [
            (sender, name)
            for number, sender in enumerate(senders)
            for name in names
            if name != sender and (self.tdoa or name not in senders[:number])
        ]

    def __len__(self) -> int:
        return len(self.seeds) * self.instants * len(self.pairs)

    def pages(self) -> list[tuple[int, range]]:
        """The seed and the instants of each piece of the work."""
        step = max(_ENTRIES_A_PAGE // len(self.pairs), 10)
        starts = range(0, self.instants, step)
        return [
            (seed, range(start, min(start + step, self.instants)))
            for seed, start in itertools.product(self.seeds, starts)
        ]

    def write(self, page: tuple[int, range]) -> list[Entry]:
        """A page depends on nothing that came before, so any process may write it."""
        seed, instants = page
        latest = self._latest
        with muted():
            if not hasattr(latest, "state") or latest.state.room.base.seed != seed:
                latest.state = NetworkState(self.room.with_seed(seed))
            return list(self._entries(latest.state, instants))

    def _entries(self, network_state: NetworkState, instants: range) -> Iterator[Entry]:
        ranger, nodes, pairs = Ranger(network_state), network_state.room.nodes, self.pairs
        for instant, (initiator, responder) in itertools.product(instants, pairs):
            time = instant / exact(self.rate)
            sample = network_state.room.sample_at(time)
            ends = nodes[initiator], network_state.drawn(nodes[responder], sample)
            truth = _truth(network_state, ends, time)
            reading: Reading
            if self.tdoa:
                reading = ranger.blink(ends, time, self.config, self.frames) or Reading(None)
            else:
                how = (self.config, self.method, self.reply_s, self.frames)
                reading = ranger.range(ends, time, *how)
            cir = reading.cir if self.keeps_responses else None
            yield Entry(
                *(network_state.room.base.seed, float(time), initiator, responder),
                truth.positions,
                math.dist(*truth.positions),
                *_measured(reading, ends[1], time),
                *(reading.rx_power_dbm, reading.first_path_dbm, reading.angle_deg),
                *(truth.angle_deg, truth.shade_db),
                None if cir is None else np.atleast_2d(cir)[0].copy(),
            )


@lru_cache(1)
def _restored(pickled: bytes) -> RangeLog:
    """Of what `RangeLog` itself has packed for a worker."""
    return RangeLog(*pickle.loads(pickled))


class _Truth(NamedTuple):
    """Where two nodes really are, in metres, and what lies between them."""

    positions: tuple[Array, Array]
    angle_deg: float  # of the initiator, from the responder's heading
    shade_db: float


def _truth(network_state: NetworkState, ends: tuple[Node, Node], time: Fraction) -> _Truth:
    room, seconds = network_state.room, float(time)
    initiator, responder = (room.trajectory(node.name, time) for node in ends)
    positions = initiator.track.at(seconds), responder.track.at(seconds)

    sample = room.sample_at(time)
    response = network_state.link(room.pair([node.name for node in ends])).response(sample)
    fading, scene, shade_db = response.responses.fading, response.place.scene, math.nan
    if fading.model.has_direct_ray:
        left = direct_shade(scene, fading.center_freq) if scene and fading.has_bodies else 1
        shade_db = 0.0 - 20 * math.log10(max(left, 1e-15)) - fading.first_path_db
    return _Truth(positions, math.degrees(responder.bearing_of(initiator, seconds)), shade_db)


def _measured(reading: Reading, responder: Node, left: Fraction) -> tuple[float, Fraction | None]:
    """An entry's `distance` and `arrival`."""
    if isinstance(reading, Blink):
        arrival = reading.exact_time
        flight = responder.clock.when_it_reads(arrival).time_of(arrival) - left
        return float(flight) * SPEED_OF_LIGHT, arrival
    return reading.distance if isinstance(reading, Range) else math.nan, None
