"""Opens the ends of a bridge, whichever kind each is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from .inputs import INPUTS, Input
from .outputs import OUTPUTS, Output
from .radios import Radio, RadioInput, RadioOutput, warn_of_feedback


class Socket(NamedTuple):
    address: str
    pattern: str
    pass_tags: bool


Ends = Mapping[str, Socket | Radio]


@contextmanager
def opened(inputs: Ends, outputs: Ends) -> Iterator[tuple[list[Input], list[Output]]]:
    """The ends, which are given by their names. No radio starts unless all are right."""
    sockets: dict[str, str] = {}
    for name, end in (*inputs.items(), *outputs.items()):
        if isinstance(end, Socket) and sockets.setdefault(end.address, name) != name:
            both = f"{sockets[end.address]} and {name} are both {end.address}"
            raise ValueError(f"{both}: use two ports")
    with ExitStack() as stack:
        ins: list[Input] = [
            stack.enter_context(
                closing(
                    RadioInput(e)
                    if isinstance(e, Radio)
                    else INPUTS[e.pattern](e.address, e.pass_tags)
                )
            )
            for e in inputs.values()
        ]
        outs: list[Output] = [
            stack.enter_context(
                closing(
                    RadioOutput(e)
                    if isinstance(e, Radio)
                    else OUTPUTS[e.pattern](e.address, e.pass_tags)
                )
            )
            for e in outputs.values()
        ]
        warn_of_feedback(_radios(inputs), _radios(outputs))
        for own in (*outs, *ins):
            own.start()
        yield ins, outs


def _radios(ends: Ends) -> dict[str, Radio]:
    return {name: end for name, end in ends.items() if isinstance(end, Radio)}
