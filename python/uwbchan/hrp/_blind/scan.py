"""Frames whose form is not known.

1. `CodeDetector` hears a preamble, and tells its code and roughly where it ends.
2. `PreambleSearch`, which needs the code, looks there for each SFD, which gives SYNC's length.
3. `BlindReader` reads the fields that follow, for the longest SFD that fits first.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from .._frontend.buffer import SampleBuffer
from .._frontend.downconverter import Downconverter
from .._phy.config import CHOICES, Config, period_of
from .._phy.tables import SFDS
from .._rx.decoder import Decoder, Job
from .._rx.demodulate import Demodulator
from .._rx.estimate import estimator
from .._rx.read import Frame, StsCounter, marker_of
from .._rx.search import PreambleSearch, SfdPosition
from .code_detector import CodeDetector, Preamble, config_of
from .reader import BlindReader

_BEFORE, _AFTER = 170, 90  # symbols round a preamble's end, in which its SFD is looked for
_LONGEST_SYMBOL = 508


class DetectedFrame(NamedTuple):
    """A preamble, with its frame if that could be read. `config` has what is known of its form."""

    time: float
    config: Config
    frame: Frame | None


class Scanner(Decoder[DetectedFrame]):
    """Finds and reads frames of any form.

    From `config` it takes only the channel, and the STS's key and V.

    Without `reads` it only tells of preambles.
    """

    def __init__(
        self, samp_rate: float, config: Config, center_freq: float | None, reads: bool = True
    ) -> None:
        downconverter = Downconverter(samp_rate, config, center_freq)
        super().__init__(
            downconverter, (_BEFORE + _AFTER + 170) * _LONGEST_SYMBOL * downconverter.per_chip
        )
        self._given, self._reads, self._detector = config, reads, CodeDetector(downconverter)
        self._explained = -1  # the sample at which the latest SFD ended
        self._sts_counter = StsCounter()

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[DetectedFrame]]]:
        after, preambles = (
            _AFTER * _LONGEST_SYMBOL * self.downconverter.per_chip,
            self._detector.preambles(last),
        )
        return [(preamble.end + after, self._work_on(preamble)) for preamble in preambles]

    def _work_on(self, preamble: Preamble) -> Job[DetectedFrame]:
        given, downconverter = self._given, self.downconverter
        if preamble.start < self._explained:  # a long SFD can look like a preamble of its own
            return None
        config = config_of(preamble.code, given.channel)
        config = replace(config, sts_key=given.sts_key, sts_v=given.sts_v)
        unread = DetectedFrame(preamble.start / downconverter.rate, config, None)
        fits = self._find_sfds(preamble, config)
        for sfd in sorted(fits, key=lambda sfd: -len(SFDS[sfd].replace("0", ""))):
            form = replace(config, sfd=sfd, sync=self._sync_before(fits[sfd], preamble, config))
            measure = estimator(form, downconverter.per_chip, downconverter.recorded).estimate
            if (estimate := measure(downconverter.buffer, fits[sfd])) is None:
                continue
            self._explained = fits[sfd].sample + marker_of(form) * downconverter.per_chip
            unread = DetectedFrame(self._explained / downconverter.rate, form, None)
            if not self._reads:
                break
            demodulator = Demodulator(downconverter.buffer, estimate, downconverter.per_chip)
            blind_reader = BlindReader(demodulator, form, self._sts_counter)
            if frame := (yield from blind_reader.frame(estimate.response)):
                return DetectedFrame(frame.arrival, blind_reader.config, frame)
        return unread

    def _find_sfds(self, preamble: Preamble, config: Config) -> dict[int | str, SfdPosition]:
        """Each SFD that fits near the preamble's end, and where."""
        symbol, snippet = period_of(config) * self.downconverter.per_chip, SampleBuffer()
        start = max(preamble.start - 8 * symbol, preamble.end - _BEFORE * symbol)
        samples = self.downconverter.buffer.cut(start, preamble.end + _AFTER * symbol)
        snippet.extend(samples.size)[:] = samples
        sync = 16 if preamble.end - preamble.start < 56 * symbol else 32
        search, fits = (
            PreambleSearch(replace(config, sync=sync), self.downconverter.per_chip, snippet),
            {},
        )
        for candidate, sfd in itertools.product(search.candidates()[:4], SFDS):
            if sfd not in fits and (found := search.locate(candidate, sfd)):
                fits[sfd] = found._replace(sample=found.sample + start)
        return fits

    def _sync_before(self, sfd: SfdPosition, preamble: Preamble, config: Config) -> int:
        """The allowed length of SYNC that is nearest, by ratio, to what was heard."""
        heard = max(
            (sfd.sample - preamble.start) / (period_of(config) * self.downconverter.per_chip), 1
        )
        return int(min(CHOICES[config.mode]["sync"], key=lambda sync: abs(math.log(sync / heard))))
