"""Frames whose form is not known. Each is tried in the forms that its fields leave open."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from ._coding import Header, fcs_holds
from ._config import CHOICES, IN_ALL_MODES, Config, has_few_pulses, period_of
from ._demodulate import Demodulator
from ._estimate import estimator
from ._fields import STS_UNIT, header_field, sts_field, sts_spacing
from ._front import Front
from ._read import MOST_LOST, Body, Frame, frame_of, marker_of, read_header, read_payload, read_sts
from ._receive import Job, Listener
from ._search import Found, Search
from ._survey import Preamble, Survey, config_of
from ._tables import SFDS
from ._tape import Tape

_BEFORE, _AFTER = 170, 90  # symbols round a preamble's end, in which its SFD is looked for
_LONGEST_SYMBOL = 508
_GAPS_TRIED = 8
_UNITS = 16  # of an STS, at a time


class Heard(NamedTuple):
    """A preamble, with its frame if that could be read. `config` has what is known of its form."""

    time: float
    config: Config
    frame: Frame | None


class Scanner(Listener[Heard]):
    """Of `config` it takes the channel, and the STS's key and V.

    Without `reads` it only tells of preambles.
    """

    def __init__(
        self, samp_rate: float, config: Config, center_freq: float | None, reads: bool = True
    ) -> None:
        front = Front(samp_rate, config, center_freq)
        super().__init__(front, (_BEFORE + _AFTER + 170) * _LONGEST_SYMBOL * front.per_chip)
        self._given, self._reads, self._survey = config, reads, Survey(front)
        self._explained = -1  # the sample at which the latest SFD ended
        self._sts_frame = 0

    def _new_jobs(self, last: bool) -> Iterable[tuple[int, Job[Heard]]]:
        after = _AFTER * _LONGEST_SYMBOL * self.front.per_chip
        return [(own.end + after, self._work_on(own)) for own in self._survey.preambles(last)]

    def _work_on(self, preamble: Preamble) -> Job[Heard]:
        given, front = self._given, self.front
        config = config_of(preamble.code, given.channel)
        config = replace(config, sts_key=given.sts_key, sts_v=given.sts_v)
        if preamble.start < self._explained:  # a long SFD can look like a preamble of its own
            return None
        unread = Heard(preamble.start / front.rate, config, None)
        for form, found in self._sfds(preamble, config):
            estimate = estimator(form, front.per_chip, front.recorded).estimate(front.tape, found)
            if estimate is None:
                continue
            self._explained = found.sample + marker_of(form) * front.per_chip
            unread = Heard(self._explained / front.rate, form, None)
            if not self._reads:
                break
            demodulator = Demodulator(front.tape, estimate, front.per_chip)
            if heard := (yield from self._fields(demodulator, form)):
                return heard
        return unread

    def _sfds(self, preamble: Preamble, config: Config) -> list[tuple[Config, Found]]:
        """Those that fit, the longest first, each with the SYNC before it."""
        length, snippet = period_of(config) * self.front.per_chip, Tape()
        start = max(preamble.start - 8 * length, preamble.end - _BEFORE * length)
        samples = self.front.tape.cut(start, preamble.end + _AFTER * length)
        snippet.extend(samples.size)[:] = samples
        sync = 16 if preamble.end - preamble.start < 56 * length else 32
        search, fits = Search(replace(config, sync=sync), self.front.per_chip, snippet), {}
        for lead, sfd in itertools.product(search.leads()[:4], SFDS):
            if sfd not in fits and (found := search.locate(lead, sfd)):
                fits[sfd] = found._replace(sample=found.sample + start)
        forms = []
        for sfd in sorted(fits, key=lambda own: -len(SFDS[own].replace("0", ""))):
            symbols = max((fits[sfd].sample - preamble.start) / length, 1)
            sync = min(CHOICES[config.mode]["sync"], key=lambda own: abs(math.log(own / symbols)))
            forms.append((replace(config, sfd=sfd, sync=sync), fits[sfd]))
        return forms

    def _fields(self, demodulator: Demodulator, config: Config) -> Job[Heard]:
        marker, best = marker_of(config), None
        with_sts = yield from _sts_at(demodulator, replace(config, sts=1), marker)
        config = with_sts or config
        chip = marker + (sts_field(config).size if with_sts else 0)
        sts_ok = None
        if with_sts:
            config, sts_ok = yield from self._check_sts(demodulator, config, marker)
        for form in _forms(config):
            own = demodulator.copy()
            if not (read := (yield from read_header(own, form, chip))):
                continue
            for variant, header in _variants(form, read[0]):
                body = yield from read_payload(own.copy(), variant, chip, header, read[1])
                checks = [replace(variant, fcs_bits=bits) for bits in IN_ALL_MODES["fcs_bits"]]
                good = [each for each in checks if fcs_holds(body.psdu, each)]
                if good or best is None:
                    best = (good[0] if good else variant, body, bool(good))
                if good:
                    break
            if best and best[2]:
                break
        if best:
            config, body, _ = best
        elif with_sts:
            config, body = (
                replace(config, sts=3),
                Body(Header(0, config.rate_mbps, False), b"", chip),
            )
        else:
            return None
        gaps = [] if with_sts else (yield from _sts_after(demodulator, config, body.end))
        for form in gaps:  # the key tells the gap exactly, where it is the right key
            form, sts_ok = yield from self._check_sts(demodulator.copy(), form, body.end)
            config = form if sts_ok else gaps[0]
            if sts_ok:
                break
        frame = frame_of(demodulator, config, body, sts_ok, demodulator.estimate.response)
        return Heard(frame.arrival, config, frame)

    def _check_sts(
        self, demodulator: Demodulator, config: Config, chip: int
    ) -> Generator[int, None, tuple[Config, bool]]:
        frames = sorted({0, *range(self._sts_frame, self._sts_frame + 1 + MOST_LOST)})
        found = yield from read_sts(demodulator, config, chip, frames)
        self._sts_frame = self._sts_frame if found is None else found + 1
        return replace(config, sts_advance=bool(found)), found is not None


def _forms(config: Config) -> Iterator[Config]:
    """One for each way to send a header."""
    if config.mode == "hprf":
        yield from (replace(config, rate_mbps=rate) for rate in CHOICES["hprf"]["rate_mbps"])
        return
    ways = [config, replace(config, rate_mbps=0.11)]
    ways += [] if has_few_pulses(config) else [replace(config, fast_phr=True)]
    yield from (replace(own, extended_phr=extended) for extended in (False, True) for own in ways)


def _variants(config: Config, header: Header) -> Iterator[tuple[Config, Header]]:
    """The forms that a header may state. In HPRF it starts with a gap's index, or a length."""
    if config.mode == "hprf":
        if header.length > 1023 and not config.sts:
            indexed = replace(config, sts=2, sts_gap_index=header.length >> 10)
            yield indexed, header._replace(length=header.length & 1023)
        yield config, header
    elif header.rate_mbps == 6.81 or not config.fast_phr:
        form = replace(config, rate_mbps=header.rate_mbps)
        yield from [(form, header)] * (header_field(form).chips == header_field(config).chips)


def _on_grid(demodulator: Demodulator, config: Config, first: int, units: int) -> Array:
    """For each unit, the power on an STS's grid less that beside it: 1 in an STS, and else 0."""
    places = first + np.arange(0, units * STS_UNIT, sts_spacing(config))
    on, off = np.abs(demodulator.at(places[:, None] + [0, 2])).T.astype(float) ** 2
    return (on - off).reshape(units, -1).mean(axis=1)


def _sts_at(
    demodulator: Demodulator, config: Config, chip: int
) -> Generator[int, None, Config | None]:
    """The config with the segments that best explain the pulses from `chip` on, if any do."""
    first = chip + STS_UNIT + 4 * config.sts_gap
    levels: Array = np.zeros(0)
    longest = max(IN_ALL_MODES["sts_length"])
    while levels.size < 4 * longest + _UNITS and (not levels.size or levels[-_UNITS:].mean() > 0.3):
        count = max(_UNITS, levels.size // 2)
        yield demodulator.needs(first + (levels.size + count) * STS_UNIT)
        more = _on_grid(demodulator, config, first + levels.size * STS_UNIT, count)
        levels = np.append(levels, more)
    gains = np.pad(levels, (0, 4 * longest + 4)) - 0.5

    def fit(form: tuple[int, int]) -> float:
        segments, length = form
        return float(gains[: segments * (length + 1)].reshape(segments, -1)[:, :-1].sum())

    segments, length = max(
        itertools.product(IN_ALL_MODES["sts_segments"], IN_ALL_MODES["sts_length"]), key=fit
    )
    found = replace(config, sts_segments=segments, sts_length=length)
    return found if fit((segments, length)) > 0 else None


def _sts_after(
    demodulator: Demodulator, config: Config, chip: int
) -> Generator[int, None, list[Config]]:
    """As `_sts_at`, after a payload. In HPRF a gap may come first, so it gives the likeliest."""
    config = replace(config, sts=2)
    if not (found := (yield from _sts_at(demodulator, config, chip))) or config.mode != "hprf":
        return [found] if found else []
    powers = np.abs(demodulator.at(chip + STS_UNIT + 4 * np.arange(512))) ** 2
    fits = np.cumsum((powers - (powers[256:].mean() - 0.5))[::-1])[::-1][:128]
    gaps = list(map(int, np.argsort(-fits)[:_GAPS_TRIED]))
    found = (yield from _sts_at(demodulator, replace(config, sts_gap=gaps[0]), chip)) or found
    return [replace(found, sts_gap=gap) for gap in gaps]
