"""Bursts that share the air: a node hears their sum, with its noise once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._base.kinds import exact
from .._base.rays import Array
from .._engines.levels import Levels
from .._room.node import Node
from .bursts import Transmission, burst_params
from .view import RoomView


class ReceivedBurst(NamedTuple):
    """One burst at one receiver, without noise, from the receiver's sample `first` on.

    Its first path comes `delay` samples later. `levels` are the receiver's at that time.
    """

    transmission: Transmission
    samples: Array
    first: int
    delay: int
    levels: list[Levels]

    @property
    def end(self) -> int:
        return self.first + self.samples.shape[1]


def received_burst(view: RoomView, transmission: Transmission, receiver: Node) -> ReceivedBurst:
    params = burst_params(view, transmission, receiver)
    silent = params._replace(levels=[Levels(0)] * receiver.antennas)
    samples, first = view.propagator.carry(transmission.burst, silent)
    return ReceivedBurst(transmission, samples, first, params.responses.delay, params.levels)


def overlapping(receptions: Iterable[ReceivedBurst]) -> list[list[ReceivedBurst]]:
    """The bursts in order of time, in groups between which the air is clear."""
    groups: list[list[ReceivedBurst]] = []
    end = -math.inf
    for received in sorted(receptions, key=lambda received: received.first):
        if received.first >= end:
            groups.append([])
        groups[-1].append(received)
        end = max(end, received.end)
    return groups


def sum_of(
    view: RoomView, receptions: Iterable[ReceivedBurst], sent: Sequence[Transmission]
) -> tuple[Array, int]:
    """What a receiver hears, and its first sample's number. It hears nothing as it sends."""
    receptions = sorted(receptions, key=lambda received: received.first)
    first, end = receptions[0].first, max(received.end for received in receptions)
    heard = np.zeros((len(receptions[0].samples), end - first), np.complex64)
    for received in receptions:
        heard[:, received.first - first : received.end - first] += received.samples

    bounds = itertools.pairwise([*(received.first for received in receptions), end])
    for received, (start, stop) in zip(receptions, bounds, strict=True):
        part = heard[:, start - first : stop - first]
        view.propagator.finish(part, received.levels, start + received.delay)

    for transmission in sent:
        start = math.ceil(transmission.at * exact(view.room.samp_rate)) - first
        heard[:, max(start, 0) : max(start + transmission.burst.shape[1], 0)] = 0
    return heard, first
