"""The ends of a bridge, whichever kind each is: opening them, and their counters."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple

import zmq

from .._measuring.power_meter import PowerMeter, level_counters
from .._radio.device import RadioPort
from .._radio.opening import NamedPort, warn_of_feedback
from .._radio.radios import RadioSet
from .._radio.service import RadioOptions, RadioRequest
from .._settings.settings import Settings
from .inputs import INPUTS, Input
from .outputs import OUTPUTS, Output

_FINISH_SECONDS = 0.5


class SocketPort(NamedTuple):
    """A ZeroMQ address, and how messages pass there."""

    address: str
    pattern: str
    pass_tags: bool


class PortSpec(NamedTuple):
    """What the user has put at one of a bridge's ports, and its `name` in messages."""

    name: str
    number: int
    end: SocketPort | RadioPort


class Losses(NamedTuple):
    """The samples that were dropped and the zeros that were put in, on the way in and out."""

    input_dropped: int
    input_zeros: int
    output_dropped: int
    output_zeros: int


class Ends(NamedTuple):
    """A bridge's open sockets by port, and its radios."""

    inputs: dict[int, Input]
    outputs: dict[int, Output]
    radios: RadioSet
    context: Any  # ZeroMQ's, of these sockets alone

    def finish(self) -> None:
        """Delivers what is queued, if it is taken soon, and counts the rest."""
        self.radios.finish()
        outputs, deadline = self.outputs.values(), time.monotonic() + _FINISH_SECONDS
        while time.monotonic() < deadline and any(end.waiting and end.connected for end in outputs):
            ready = dict(zmq.zmq_poll([item for end in outputs for item in end.watch()], 20))
            for end in outputs:
                end.attend(ready)
        for source in self.inputs.values():
            source.close()
        for end in outputs:
            end.discard()
            end.close(round(1000 * _FINISH_SECONDS))
        # ZeroMQ shows that it still holds messages only by how long it takes to end.
        start = time.monotonic()
        self.context.term()
        for end in outputs if time.monotonic() - start > 0.9 * _FINISH_SECONDS else ():
            end.count_break()

    def _meters(self, side: str) -> dict[int, PowerMeter]:
        """By port, of the sockets and the radios."""
        is_input = side == "input"
        sockets: Mapping[int, Input | Output] = self.inputs if is_input else self.outputs
        meters = {port: end.meter for port, end in sockets.items()}
        for radio in self.radios.inputs if is_input else self.radios.outputs:
            meters.update(radio.meters)
        return meters

    def metered(self, port: int) -> int:
        """The samples that the level of an output is of."""
        meter = self._meters("output").get(port)
        return meter.count if meter else 0

    def counters(
        self, ports: Collection[int], of_sockets: Losses, settings: Settings | None = None
    ) -> dict[str, Any]:
        """`settings` have the ports' calibration."""
        counts = self.radios.counters(ports)
        for name, count in of_sockets._asdict().items():
            counts[name] = counts.get(name, 0) + count
        outputs = [end for port, end in self.outputs.items() if port in ports]
        counts["output_breaks"] = sum(end.breaks for end in outputs)
        counts["estimated"] += ["output_dropped"] * any(end.is_uncounted for end in outputs)
        for side in ("input", "output"):
            own = (meter for port, meter in self._meters(side).items() if port in ports)
            full_scale_dbm = getattr(settings, f"{side}_full_scale_dbm", None)
            counts.update(level_counters(side, own, full_scale_dbm))
        return counts


@contextmanager
def opened(
    inputs: list[PortSpec], outputs: list[PortSpec], samp_rate: float, options: RadioOptions
) -> Iterator[Ends]:
    """No radio has started yet."""
    users: dict[str, str] = {}
    for name, _, end in (*inputs, *outputs):
        if isinstance(end, SocketPort) and users.setdefault(end.address, name) != name:
            both = f"{users[end.address]} and {name} are both {end.address}"
            raise ValueError(f"{both}: use two ports")

    def sockets(specs: list[PortSpec], kinds: Mapping[str, type]) -> dict[int, Any]:
        return {
            number: stack.enter_context(
                closing(kinds[end.pattern](context, end.address, end.pass_tags, samp_rate))
            )
            for _, number, end in specs
            if isinstance(end, SocketPort)
        }

    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        sources, sinks = sockets(inputs, INPUTS), sockets(outputs, OUTPUTS)
        heard, sent = radio_ports(inputs), radio_ports(outputs)
        radios = stack.enter_context(
            closing(RadioSet(RadioRequest(heard, sent, samp_rate, options)))
        )
        warn_of_feedback(heard, sent, samp_rate)
        yield Ends(sources, sinks, radios, context)


def radio_ports(specs: list[PortSpec]) -> list[NamedPort]:
    return [NamedPort(name, n, end) for name, n, end in specs if isinstance(end, RadioPort)]
