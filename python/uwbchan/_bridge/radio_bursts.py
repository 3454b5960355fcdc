"""A program's tagged bursts on their way to the output radios."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._base.rays import Array
from .._radio.radios import RadioSet
from .._tagged.framing import Framer
from .wire import Chunk


def send_framed(radios: RadioSet, framer: Framer, chunk: Chunk) -> None:
    """A chunk of a single link's stream, whose tags say where the bursts are."""
    first = 0
    for span in framer.spans(chunk.samples.size, chunk.tags):
        samples, first = chunk.samples[first : first + span.size], first + span.size
        radios.send(0, {0: samples}, bool(span.opening), span.ends)


def send_together(radios: RadioSet, bursts: Mapping[int, list[Array]]) -> None:
    """Whole bursts by port. The channels of one radio start together, and zeros fill them up."""
    for output in radios.outputs:
        ports = output.state.ports
        for number in range(max(len(bursts.get(port, [])) for port in ports)):
            rows = {port: bursts[port][number] for port in ports if bursts.get(port, [])[number:]}
            block = np.zeros((len(ports), max(map(len, rows.values()))), np.complex64)
            for port, samples in rows.items():
                block[ports.index(port), : samples.size] = samples
            radios.send(0, dict(zip(ports, block, strict=True)), True, True)
