"""Two-way ranging and blinks, from the arrivals that a `Phy` gives.

                |◀──────── round 1 ────────▶|◀─ reply ─▶|
    initiator  ─●───────────────────────────●───────────●─────────
                 ╲ poll             answer ╱             ╲ final
    responder  ───●───────────────────────●───────────────●───────
                  |◀─────── reply ───────▶|◀── round 2 ──▶|

Each node counts its round and its reply on its own clock. The time of flight is then

    single      (round 1 - reply) / 2
    corrected   the same, with the reply at the pace that the answer's carrier shows
    double      (round 1 × round 2 - reply²) / (round 1 + round 2 + 2 reply)
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .._base.kinds import Choice, Flag, Number
from .._base.random import root_key
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT
from .._network.exchange import Exchange
from .._network.state import NetworkState
from .._room.node import Node
from ..hrp._phy.config import Config, checked
from ..hrp._phy.tables import nearest_channel
from ..hrp._rx.model import ReceiverModel, receiver_model
from .phy import LONGEST_WAIT, AnalyticPhy, Phy, WaveformPhy
from .readings import Blink, Range, Reception
from .sounder import Hop, LinkSounder

METHOD = Choice(dict.fromkeys(("double", "single", "corrected"), ""))
PSDU_LENGTH = 20
_BETWEEN_BLINKS = 1e-3  # seconds
_SLACK = 1.1  # for an exchange's length: clocks, flights and echoes


class Ranger:
    """Checks what it is asked for, and keeps a `LinkSounder` for each form of frame."""

    def __init__(self, network_state: NetworkState) -> None:
        self._network_state, self._room = network_state, network_state.room
        self._usual = usual_config(self._room.base.center_freq)
        self._sounders: dict[Config, LinkSounder] = {}

    def range(
        self,
        nodes: tuple[Node, Node],
        start: Fraction,
        config: Config | None,
        method: str,
        reply_s: float,
        frames: bool,
    ) -> Range:
        sounder = self._sounder(config)
        reply_s = reply_times(sounder.rx_model).check("reply_s", reply_s)
        method = METHOD.check("method", method)
        phy, drawn = self._exchange(sounder, frames, nodes, start, 2 * reply_s)
        distance, poll = two_way(phy, drawn, start, method, reply_s)
        ends = (self._room.trajectory(node.name, start).track.at(float(start)) for node in nodes)
        return Range(distance, float(start), math.dist(*ends), poll)

    def blink(
        self, nodes: tuple[Node, Node], start: Fraction, config: Config | None, frames: bool
    ) -> Blink | None:
        phy, drawn = self._exchange(self._sounder(config), frames, nodes, start, 0)
        return one_way(phy, *drawn, start)

    def blink_seconds(self, config: Config | None) -> float:
        """From one blink to the next, where no times are given."""
        return max(_BETWEEN_BLINKS, _SLACK * self._sounder(config).rx_model.frame_seconds)

    def _sounder(self, config: Config | None) -> LinkSounder:
        config = self._usual if config is None else checked(config)
        if config not in self._sounders:
            check_channel(config, self._room.base.center_freq)
            rx_model = receiver_model(self._room.samp_rate, config, PSDU_LENGTH)
            self._sounders[config] = LinkSounder(rx_model)
        return self._sounders[config]

    def _exchange(
        self,
        sounder: LinkSounder,
        frames: bool,
        nodes: tuple[Node, Node],
        start: Fraction,
        replies_s: float,
    ) -> tuple[Phy, tuple[Node, Node]]:
        """A `Phy` for the room as it is at `start`, and the nodes as drawn."""
        rate, rx_model, now = self._room.samp_rate, sounder.rx_model, self._room.sample_at(start)
        before = round(_SLACK * rx_model.config.rmarker * rate) + LONGEST_WAIT
        after = round(_SLACK * (replies_s + rx_model.frame_seconds) * rate)
        view = self._network_state.as_met_by(Exchange(max(now - before, 0), now, now + after))
        first, second = (view.drawn(node, now) for node in nodes)
        is_jammed = any(view.ramps(node.name, now + after).settings.interferer for node in nodes)
        if not (Flag().check("frames", frames) or is_jammed):  # which only real frames can meet
            return AnalyticPhy(view, sounder), (first, second)
        rng = np.random.default_rng(root_key(first.seed, "psdu", start, first.name))
        return WaveformPhy(view, sounder, rng), (first, second)


def check_channel(config: Config, carrier: float) -> None:
    """Raises ValueError if frames are of another channel than the carrier."""
    usual = usual_config(carrier)
    if carrier and usual.center_freq != config.center_freq:
        raise ValueError(
            f"the frames are of channel {config.channel}, but the center_freq of "
            f"{carrier / 1e6:g} MHz, which sets the loss, is channel {usual.channel}'s: give "
            f"center_freq {config.center_freq / 1e6:g}e6, or channel {usual.channel}"
        )


def usual_config(center_freq: float) -> Config:
    """The default frame, on the channel that is nearest to a carrier."""
    return Config(channel=nearest_channel(center_freq or DEFAULT_CARRIER))


def reply_times(rx_model: ReceiverModel) -> Number:
    """The times that a node may take to reply: from a frame's length to a second."""
    return Number(round(rx_model.frame_seconds, 7), 1, "s")


def two_way(
    phy: Phy, nodes: tuple[Node, Node], start: Fraction, method: str, reply_s: float
) -> tuple[float, Reception | None]:
    """The range in metres, or NaN if a frame was lost, and the poll as it was received.

    The poll's RMARKER leaves at the true time `start`. All other times count from then.
    """
    (initiator, responder), time = nodes, float(start)
    reply_1, reply_2 = (reply_s / node.clock.pace(time) for node in (responder, initiator))
    hops = [
        Hop(initiator, responder, 0.0),
        Hop(responder, initiator, reply_1),
        Hop(initiator, responder, reply_1 + reply_2),
    ]
    send_poll, send_answer, *send_final = phy.prepare(start, hops[: 3 if method == "double" else 2])

    if (poll := send_poll(0.0)) is None:
        return math.nan, None
    answer_leaves = poll.late + responder.clock.true_seconds(time + poll.late, reply_s)
    if (answer := send_answer(answer_leaves)) is None:
        return math.nan, poll
    answer_arrives = answer_leaves + answer.late
    round_1 = initiator.clock.elapsed(time, answer_arrives)
    if method != "double":
        pace = 1 + answer.clock_ppm / 1e6 if method == "corrected" else 1
        return (round_1 - reply_s / pace) / 2 * SPEED_OF_LIGHT, poll

    final_leaves = answer_arrives + initiator.clock.true_seconds(time + answer_arrives, reply_s)
    if (final := send_final[0](final_leaves)) is None:
        return math.nan, poll
    final_arrives = final_leaves + final.late
    round_2 = responder.clock.elapsed(time + answer_leaves, final_arrives - answer_leaves)
    flight = (round_1 * round_2 - reply_s**2) / (round_1 + round_2 + 2 * reply_s)
    return flight * SPEED_OF_LIGHT, poll


def one_way(phy: Phy, sender: Node, receiver: Node, start: Fraction) -> Blink | None:
    """A frame whose RMARKER leaves at the true time `start`, or None if it was lost."""
    reception = phy.prepare(start, [Hop(sender, receiver, 0.0)])[0](0.0)
    if reception is None:
        return None
    arrives = start + Fraction(reception.late)
    sent = sender.clock.near(float(start)).reading(start)
    return Blink(receiver.clock.near(float(arrives)).reading(arrives), sent, reception)
