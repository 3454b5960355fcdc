"""One node's burst, and what it meets on its way to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from .._base.kinds import exact
from .._base.rays import Array
from .._fading.propagation import path_gain
from .._link.driver import Driver
from .._link.level import Level
from .._link.segment import Segment
from .._measuring.signal_meter import burst_power
from .._room.node import Node
from .propagator import BurstParams
from .view import RoomView

MAX_BURST = 2**26


class Transmission(NamedTuple):
    """A burst of the shape (antennas, samples).

    It leaves `at` on its node's clock, and is on the air from `start` to `end` in true time. A
    level in dBm counts from its mean `power`, unless the node has a `signal_power`.
    """

    node: Node
    burst: Array
    at: Fraction
    start: Fraction
    end: Fraction
    power: float | None

    @classmethod
    def of(cls, node: Node, burst: Array, at: Fraction, samp_rate: float) -> Transmission:
        clock, seconds = node.clock.when_it_reads(at), burst.shape[1] / exact(samp_rate)
        times = clock.time_of(at), clock.time_of(at + seconds)
        return cls(node, burst, at, *times, burst_power(burst))


def hear(view: RoomView, transmission: Transmission, receiver: Node) -> tuple[Array, int]:
    """As `BurstPropagator.carry`."""
    return view.propagator.carry(transmission.burst, burst_params(view, transmission, receiver))


def burst_params(view: RoomView, transmission: Transmission, receiver: Node) -> BurstParams:
    room, sender, at = view.room, transmission.node, transmission.at
    about_then = room.sample_at(sender.clock.steady.time_of(at))
    sender, receiver = (
        view.as_of(about_then).drawn(node, about_then) for node in (sender, receiver)
    )
    clock = sender.clock.when_it_reads(at)
    leaves = clock.time_of(at)
    sample = room.sample_at(leaves)
    view = view.as_of(sample)
    if cause := view.why_mute(sender.name, sample):
        raise ValueError(cause)
    link = view.link(room.pair((sender.name, receiver.name)))
    settings = view.sender(sender.name, sample)
    state, tx_gain = link.state(sample), settings.tx_gain
    is_level = view.asks_for_level(sender.name, receiver.name, sample)
    if is_level and transmission.power and "signal_power" not in settings.given:
        tx_gain = settings.sent_amplitude / math.sqrt(transmission.power)
    return BurstParams(
        leaves,
        clock,
        receiver.clock.near(float(leaves)),
        exact(sender.antenna_delay_s + receiver.antenna_delay_s),
        tx_gain,
        state.geometry.flight,
        link.responses_at(sample, state),
        view.levels(receiver, sample)[0],
        partial(_segments, view, sender.name, receiver.name, tx_gain),
    )


def _segments(
    view: RoomView, sender: str, receiver: str, tx_gain: float, start: int, metres: float
) -> Callable[[int], Segment]:
    """For a burst that is heard from sample `start` on.

    Its taps are late by `metres`. From the link's second node they are transposed.
    """
    pair = view.room.pair((sender, receiver))
    driver = Driver(view.link(pair), start, metres)
    driver.segmenter.begin_burst(start)

    def segment_at(sample: int) -> Segment:
        segment = driver.segment(sample, view.receiver_gain(receiver, sample))
        return segment if sender == pair[0] else segment.transposed

    if view.traces:  # which hold its first taps until the next burst
        responses, time = driver.segmenter.responses, start / view.room.samp_rate
        true, of_taps = (
            float(path_gain(responses.fading, each))
            for each in (driver.state.geometry.flight(time), metres)
        )
        first = driver.segment(start, view.receiver_gain(receiver, start))
        held = first._replace(taps=first.taps_at(start), slope=None)
        view.traces.add((sender, receiver), start, held, Level(tx_gain * true / of_taps), responses)
    return segment_at
