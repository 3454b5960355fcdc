"""Frames in a recording whose tuning may be uncertain, or may change.

A carrier in a file may be where the recorder was tuned, or only a label on samples that are at
their channel's own carrier. Both beliefs are tried, until a good frame proves one.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.log import log
from ..._base.rays import Array
from .._phy.config import Config
from .._phy.tables import CHANNELS, nearest_channel
from .._rx.receive import Receiver
from .scan import DetectedFrame, Scanner

_SAME_FRAME_S = 70e-6  # the longest SFD


class FrameQuery(NamedTuple):
    """The frames to look for.

    Attributes:
        fields: The fields of `Config` that are known. A carrier gives the channel, if they do not.
        is_tuning_sure: Whether a carrier is known to be the recorder's tuning.
        scan: Whether frames of any form are read.
    """

    samp_rate: float
    fields: Mapping[str, Any]
    is_tuning_sure: bool
    scan: bool

    def beliefs(self, carrier: float | None) -> list[tuple[Config, float | None]]:
        """Each form and tuning that the carrier allows, the likelier first."""
        if not carrier:
            return [(Config(**self.fields), None)]
        channel = nearest_channel(carrier)
        tuned = Config(**{"channel": channel, **self.fields})
        if self.is_tuning_sure:
            return [(tuned, carrier)]
        names_a_channel = abs(CHANNELS[channel].center_freq - carrier) < 1e6
        labelled = (tuned if names_a_channel else Config(**self.fields), None)
        may_be_in_band = 0 < abs(carrier - tuned.center_freq) < (self.samp_rate + 300e6) / 2
        return [(tuned, carrier), labelled] if may_be_in_band else [labelled]


def sightings(
    chunks: Iterable[Array], carriers: Mapping[int, float | None], wanted: FrameQuery
) -> Iterator[tuple[int, DetectedFrame]]:
    """Each input's number with what it heard.

    `chunks` have a row for each input. `carriers` has the carrier from each sample on, 0 included.
    """
    inputs: list[_Capture] = []
    marks, position = sorted(carriers), 0

    def feed(rows: Iterable[Array | None]) -> Iterator[tuple[int, DetectedFrame]]:
        for number, (source, samples) in enumerate(zip(inputs, rows, strict=True)):
            yield from ((number, sighting) for sighting in source.feed(samples))

    for chunk in chunks:
        while chunk.shape[1]:
            if marks and marks[0] == position:
                yield from feed([None] * len(inputs))
                carrier = carriers[marks.pop(0)]
                inputs = [_Capture(wanted, carrier, position / wanted.samp_rate) for _ in chunk]
            count = min(chunk.shape[1], marks[0] - position) if marks else chunk.shape[1]
            yield from feed(chunk[:, :count])
            chunk, position = chunk[:, count:], position + count
    yield from feed([None] * len(inputs))


class _Capture:
    """One input from the time `start` on, for as long as its carrier stays."""

    def __init__(self, wanted: FrameQuery, carrier: float | None, start: float) -> None:
        self._trials = [_Hypothesis(wanted, *belief) for belief in wanted.beliefs(carrier)]
        self._start = start

    def feed(self, samples: Array | None) -> list[DetectedFrame]:
        """None is the end. Sightings are held back until one belief has won."""
        for trial in self._trials:
            trial.feed(samples)
        best = max(self._trials, key=lambda trial: (trial.is_proven, trial.strength))
        if len(self._trials) > 1 and not best.is_proven and samples is not None:
            return []
        if best is not self._trials[0]:
            log.warning("its frames lie at 0 Hz, so its carrier is taken for a mere label")
        self._trials, found, best.found = [best], best.found, []
        return [sighting._replace(time=sighting.time + self._start) for sighting in found]


class _Hypothesis:
    """One input under one belief about its tuning. Its times count from its own first sample."""

    def __init__(self, wanted: FrameQuery, config: Config, tuning: float | None) -> None:
        self._config = config
        self._scanner = Scanner(wanted.samp_rate, config, tuning, reads=wanted.scan)
        self._receiver = None if wanted.scan else Receiver(wanted.samp_rate, config, tuning)
        self.found: list[DetectedFrame] = []
        self._arrivals: list[float] = []
        self._unread: list[DetectedFrame] = []

    @property
    def is_proven(self) -> bool:
        return any(frame.fcs_ok or frame.sts_ok for _, _, frame in self.found if frame)

    @property
    def strength(self) -> float:
        return sum(float(np.abs(frame.cir).max()) for _, _, frame in self.found if frame)

    def feed(self, samples: Array | None) -> None:
        """None is the end, at which the preambles that no frame explains are `found` too."""
        heard = self._scanner.finish() if samples is None else self._scanner.feed(samples)
        self._unread += [sighting for sighting in heard if not sighting.frame]
        read = [sighting for sighting in heard if sighting.frame]
        if self._receiver:
            frames = self._receiver.finish() if samples is None else self._receiver.feed(samples)
            read = [DetectedFrame(frame.arrival, self._config, frame) for frame in frames]
        self._arrivals += [sighting.time for sighting in read]
        self.found += read
        if samples is None:
            self._arrivals.sort()
            self.found += [unread for unread in self._unread if not self._has_frame(unread.time)]

    def _has_frame(self, time: float) -> bool:
        earlier = bisect.bisect(self._arrivals, time - _SAME_FRAME_S)
        return earlier < bisect.bisect(self._arrivals, time + _SAME_FRAME_S)
