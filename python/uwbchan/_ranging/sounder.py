"""What a link does to the frames of an exchange: their levels, and their spectra without noise."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array
from .._fading.responses import Responses
from .._fading.scene import Place
from .._link.state import LinkState
from .._network.view import RoomView
from .._room.events import Pair
from .._room.node import Node
from ..hrp._rx.model import ReceiverModel


class Hop(NamedTuple):
    """A frame whose RMARKER is to leave about `after` true seconds into its exchange."""

    sender: Node
    receiver: Node
    after: float

    @property
    def pair(self) -> Pair:
        one, other = sorted((self.sender.name, self.receiver.name))
        return one, other


class LinkBudget(NamedTuple):
    """What one hop meets, but for the response. Gains are amplitudes.

    Attributes:
        sample: Of true time, at which the frame starts.
        gain: From the frame as `hrp.transmit` makes it, to the taps' output.
        common_gain: The part of that gain which all links share.
        has_power: Whether a transmit power or a received level puts the levels in mW.
    """

    hop: Hop
    sample: int
    state: LinkState
    gain: float
    common_gain: float
    noise_voltage: float
    has_power: bool


class Sounding(NamedTuple):
    """A hop's `spectra`, as (antennas, bins). Its direct path is a `fraction` of a sample late."""

    spectra: Array
    fraction: float


class LinkSounder:
    """Gives a network's links as `rx_model` sees them."""

    def __init__(self, rx_model: ReceiverModel) -> None:
        self.rx_model = rx_model
        self._resampled: dict[Pair, Responses] = {}  # at the receiver's rate, if that differs
        self._kept: dict[Any, tuple[Any, list[Sounding]]] = {}  # the last of each still link

    def budget(self, view: RoomView, hop: Hop, start: float) -> LinkBudget:
        """In an exchange that begins at the true time `start`."""
        rx_model, receiver = self.rx_model, hop.receiver.name
        begins = start + hop.after - rx_model.config.rmarker
        sample = max(math.floor(begins * view.room.samp_rate), 0)
        if cause := view.why_mute(hop.sender.name, sample):
            raise ValueError(cause)
        sender, state = view.sender(hop.sender.name, sample), view.link(hop.pair).state(sample)
        has_power = view.asks_for_level(hop.sender.name, receiver, sample)
        sent = sender.sent_amplitude / math.sqrt(rx_model.frame_power) if has_power else 1.0
        gain = sent * state.gain(sample).value * view.receiver_gain(receiver, sample).value
        output = view.output(receiver, sample)
        common_gain, voltage = output.one_mw.value, output.noise.voltage.value
        return LinkBudget(hop, sample, state, gain, common_gain, voltage, has_power)

    def sound(self, view: RoomView, budgets: Sequence[LinkBudget]) -> list[Sounding]:
        """The responses of an exchange are made together, unless the link changes meanwhile."""
        first, last = budgets[0], budgets[-1]
        state = first.state
        if len(budgets) > 1 and not (
            state.settled <= first.sample and last.state.start <= first.sample
        ):
            return [self.sound(view, [budget])[0] for budget in budgets]
        responses = view.link(first.hop.pair).responses_at(first.sample, state)
        phases = [state.phase(budget.sample) for budget in budgets]
        if not responses.smooth:
            phases = [(index, 0.0) for index, _ in phases]
        motion = state.geometry.motion(first.sample)
        if motion.speed or motion.end <= last.sample:
            return self._draw(responses, budgets, phases)
        key = (first.hop.sender.name, first.hop.receiver.name, len(budgets))
        cause = (state.geometry, responses.fading, motion, phases)
        if key not in self._kept or self._kept[key][0] != cause:
            self._kept[key] = (cause, self._draw(responses, budgets, phases))
        return self._kept[key][1]

    def _draw(
        self, responses: Responses, budgets: Sequence[LinkBudget], phases: list[tuple[int, float]]
    ) -> list[Sounding]:
        rate, pair, geometry = self.rx_model.rate, budgets[0].hop.pair, budgets[0].state.geometry
        if responses.fading.samp_rate != rate:
            fading = replace(responses.fading, samp_rate=rate)
            responses = self._resampled[pair] = self._resampled.get(pair, responses).following(
                fading
            )
        # The first hop's distance delays all the taps. Only its fraction of a sample stays in them.
        samples = [budget.sample for budget in budgets]
        distance = geometry.flight(np.array(samples[:1]) / geometry.samp_rate)
        scenes = geometry.scenes(samples, distance) if geometry.matters else None
        indices, shares = map(np.array, zip(*phases, strict=True))
        first = int(indices[0])
        (taps,) = responses.taps_of_moments(first, indices - first, shares, Place(distance, scenes))
        rows = [
            both[:, 0] if budget.hop.sender.name == pair[0] else both[0]  # from the first antenna
            for budget, both in zip(budgets, taps, strict=True)
        ]
        # A response wraps round at a symbol's end, and traced paths may all be later than that.
        late = 0
        if responses.fading.model.is_traced:
            late = int(np.abs(rows[0]).max(axis=0).argmax()) - responses.delay
        spectra = self.rx_model.spectra(np.concatenate(rows), responses.delay + late)
        ends = itertools.accumulate(map(len, rows), initial=0)
        fraction = float(distance[0]) / SPEED_OF_LIGHT * rate - responses.gap(distance[0]) - late
        return [Sounding(spectra[a:b], fraction) for a, b in itertools.pairwise(ends)]
