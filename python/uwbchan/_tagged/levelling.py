"""Brings each tagged burst to the power that a transmit power counts from."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.rays import Array
from .._measuring.signal_meter import burst_power
from .._network.bursts import MAX_BURST
from .._settings.settings import Settings
from .framing import Framer
from .messages import Tag

# A burst that lasts longer than both is measured by its beginning, and then flows.
_MOST_SECONDS, _MOST_SAMPLES = 1.0, 2**16


class BurstLeveller:
    """Holds each burst and its tags until it is whole, and scales it to `signal_power`.

    `watch` is shown the samples outside bursts, which pass as they come.

    Attributes:
        held: The samples that wait for the end of their burst.
    """

    def __init__(self, watch: Callable[[list[Array]], None]) -> None:
        self._watch, self._framer = watch, Framer("")
        self._parts: list[Array] = []  # of the shape (inputs, samples)
        self._tags: list[Tag] = []  # counted from the first sample that is held
        self._gain: float | None = 1.0  # of the present burst, once that is known
        self.held = 0

    def pass_on(
        self, inputs: list[Array], tags: list[Tag], settings: Settings, last: bool
    ) -> tuple[list[Array], list[Tag]]:
        """Gives the samples that are ready, with their tags. After the `last`, none is held."""
        self._framer.length_key = settings.packet_key or "packet_len"
        self._tags += [tag._replace(item=tag.item + self.held) for tag in tags]
        most = min(max(_MOST_SECONDS * settings.samp_rate, _MOST_SAMPLES), MAX_BURST)
        rows, ready = np.array(inputs), list[Array]()
        for span in self._framer.spans(rows.shape[1], tags):
            part, rows = rows[:, : span.size], rows[:, span.size :]
            if span.opening or not span.inside:
                ready += self._release(settings)
                # A time stamp alone begins a stream, which has no length to take a mean over.
                self._gain = None if span.opening.keys() - {"tx_time"} else 1.0
            if self._gain is None:
                self._parts.append(part)
                self.held += span.size
            else:
                ready.append(part * np.float32(self._gain))
                self._watch(list(ready[-1]))
            if span.ends or self.held >= most:
                ready += self._release(settings)
        if last or not settings.measures_power:
            ready += self._release(settings)
        samples = np.hstack([rows, *ready])
        size = samples.shape[1]
        leaving = [tag for tag in self._tags if tag.item < size]
        self._tags = [tag._replace(item=tag.item - size) for tag in self._tags if tag.item >= size]
        return list(samples), leaving

    def _release(self, settings: Settings) -> list[Array]:
        if not self._parts:
            return []
        burst, self._parts, self.held = np.hstack(self._parts), [], 0
        power = burst_power(burst) if settings.measures_power else None
        self._gain = math.sqrt(settings.signal_power / power) if power else 1.0
        return [burst * np.float32(self._gain)]
