"""`uwbchan frames read`: a line for each frame of a recording, and for what could not be read."""

from __future__ import annotations

import argparse
import bisect
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, timezone
from fractions import Fraction
from typing import Any

import numpy as np

from .. import hrp
from .._base.kinds import counted, exact, show, unknown
from .._base.log import log
from .._base.rays import Array
from .._channel.settings import SPECS
from .._files import pcap
from .._files.atomic import writing
from .._files.documents import about
from .._files.recordings import open_recording
from .._files.recordings.recording import Recording
from ..hrp._config import MEANINGS
from ..hrp._receive import Receiver
from ..hrp._scan import Heard, Scanner
from ..hrp._tables import CHANNELS

NAME, CONFIG = "uwbchan_hrp", "uwbchan_hrp:config"
_SCAN_TAKES = {"channel", "sts_key", "sts_v"}
_SAME_FRAME_S = 70e-6  # the longest SFD


def _stored_config(source: Recording) -> dict[str, Any]:
    overall = source.metadata["global"] if source.metadata else {}
    for own in overall.get("core:extensions", ()):
        if own["name"] == NAME and not str(own["version"]).startswith("1."):
            raise ValueError(f"its uwbchan_hrp is {show(own['version'])}: upgrade gr-uwbchan")
    if not isinstance(stored := overall.get(CONFIG, {}), dict):
        raise ValueError(f"its {CONFIG} is {show(stored)}: mend or remove it")
    for name in stored.keys() - MEANINGS:
        raise unknown(f"field of {CONFIG}", name, MEANINGS)
    return stored


def _start_time(source: Recording) -> Fraction:
    """Seconds since 1970 at the first sample, or 0 if the recording does not say."""
    captures = source.metadata.get("captures", []) if source.metadata else []
    text = str(captures[0].get("core:datetime", "")) if captures else ""
    if not (match := re.fullmatch(r"([\d-]{10}T[\d:]{8})(\.\d+)?Z", text)):
        return Fraction(0)
    whole = datetime.fromisoformat(match[1]).replace(tzinfo=timezone.utc).timestamp()
    return int(whole) + Fraction(f"0{match[2] or ''}")


class _Reading:
    """One input under one belief about its tuning. Its times count from its own first sample."""

    def __init__(self, rate: float, config: hrp.Config, tuned: float | None, scan: bool) -> None:
        self.config, self.tuned = config, tuned
        self._scanner = Scanner(rate, config, tuned, reads=scan)
        self._receiver = None if scan else Receiver(rate, config, tuned)
        self.found: list[Heard] = []
        self._arrivals: list[float] = []
        self._preambles: list[Heard] = []

    @property
    def worth(self) -> tuple[bool, float]:
        """Whether a frame that is `found` proves it right, and how strong they all are."""
        frames = [own.frame for own in self.found if own.frame]
        proven = any(own.fcs_ok or own.sts_ok for own in frames)
        return proven, sum(float(np.abs(own.cir).max()) for own in frames)

    def feed(self, samples: Array | None) -> None:
        """None is the end, at which the preambles that no frame explains are `found` too."""
        heard = self._scanner.finish() if samples is None else self._scanner.feed(samples)
        found = [own for own in heard if own.frame]
        if self._receiver:
            frames = self._receiver.finish() if samples is None else self._receiver.feed(samples)
            found = [Heard(own.arrival, self.config, own) for own in frames]
        self._preambles += [own for own in heard if not own.frame]
        self._arrivals += [own.time for own in found]
        if samples is None:
            arrivals = sorted(self._arrivals)
            for own in self._preambles:
                first, last = (
                    bisect.bisect(arrivals, own.time + side * _SAME_FRAME_S) for side in (-1, 1)
                )
                found += [own] * (first == last)
        self.found += found


def _readings(
    rate: float, fields: dict[str, Any], carrier: float | None, sure: bool, scan: bool
) -> list[_Reading]:
    """A carrier that is not `sure` may be only a label on samples at the channel's own."""
    gaps = [abs(band.center_freq - (carrier or 0)) for band in CHANNELS]
    nearest = gaps.index(min(gaps))
    named = {"channel": nearest, **fields} if carrier else fields
    if carrier and sure:
        return [_Reading(rate, hrp.Config(**named), carrier, scan)]
    config, as_labelled = hrp.Config(**named), hrp.Config(**named if min(gaps) < 1e6 else fields)
    readings = [_Reading(rate, as_labelled, None, scan)]
    if carrier and 0 < abs(carrier - config.center_freq) < (rate + 300e6) / 2:
        readings.insert(0, _Reading(rate, config, carrier, scan))
    return readings


def _heard_in(
    source: Recording, rate: float, fields: dict[str, Any], options: argparse.Namespace, own: bool
) -> Iterator[tuple[int, Heard]]:
    """With its input. `own` samples are at their channel's carrier, whatever the file says."""
    tuned = SPECS["center_freq"].kind.read("--center-freq", options.center_freq)
    carriers = {0: tuned} if tuned or own else {0: None, **source.carriers}
    ports: list[list[_Reading]] = []
    start = position = 0

    def feed(rows: Any) -> Iterator[tuple[int, Heard]]:
        for port, (readings, samples) in enumerate(zip(ports, rows, strict=False)):
            for reading in readings:
                reading.feed(samples)
            best = max(readings, key=lambda own: own.worth)
            if len(readings) == 1 or best.worth[0] or samples is None:
                if best is not readings[0]:
                    log.warning("its frames lie at 0 Hz, so its carrier is taken for a mere label")
                readings[:], found, best.found = [best], best.found, []
                yield from ((port, own._replace(time=own.time + start / rate)) for own in found)

    for samples in source.chunks():
        while samples.shape[1]:
            if position in carriers:
                yield from feed([None] * len(ports))
                form = (rate, fields, carriers.pop(position), bool(tuned), options.scan)
                ports, start = [_readings(*form) for _ in range(source.channels)], position
            count = min([samples.shape[1], *(mark - position for mark in carriers)])
            yield from feed(samples[:, :count])
            samples, position = samples[:, count:], position + count
    yield from feed([None] * len(ports))


def _flags(config: hrp.Config) -> str:
    usual, words = vars(hrp.Config()), []
    for name, value in vars(config).items():
        if name in ("code", "sfd", "rate_mbps", "sts") or (
            value != usual[name] and name not in ("sts_key", "sts_v")
        ):
            words.append(f"--{name.replace('_', '-')}" + f" {value}" * (value is not True))
    return " ".join(words)


def read(options: argparse.Namespace, samp_rate: float | None, given: dict[str, Any]) -> None:
    source = open_recording(options.file, options.type, False)
    if not (rate := samp_rate or source.samp_rate):
        raise ValueError(f"{source.name} does not say its sample rate: give --samp-rate")
    if source.kind.real:
        raise ValueError(f"{source.name} holds {source.kind.name}: give complex baseband samples")
    if options.scan and (needless := given.keys() - _SCAN_TAKES):
        raise ValueError(f"--scan finds --{min(needless).replace('_', '-')} itself: leave one out")
    forms, good, unread = Counter[hrp.Config](), 0, Counter[int]()
    output = writing(options.pcap, inputs=source.files) if options.pcap else nullcontext([None])
    with about(source.name), output as (file,):
        stored, zero = _stored_config(source), _start_time(source)
        fields = {**stored, **given}
        has_key = not options.scan or fields.keys() & {"sts_key", "sts_v"}
        config = _readings(rate, fields, source.carriers.get(0), False, False)[-1].config
        if file:
            file.write(pcap.HEADER)
        for port, (time, form, frame) in _heard_in(source, rate, fields, options, bool(stored)):
            where = f"input {port}  " * (source.channels > 1) + f"{time:.12f} s"
            if frame is None:
                unread[form.code] += 1
                print(f"{where}  a preamble of code {form.code} was heard, but not decoded")
                continue
            checks = {"FCS": None if form.sts == 3 else frame.fcs_ok, "STS": frame.sts_ok}
            words = {k: "good" if ok else "BAD" for k, ok in checks.items() if ok is not None}
            if frame.sts_ok is False and not has_key:
                words["STS"] = "of another key"
            forms[config := form] += 1
            good += "BAD" not in words.values()
            said = (f"{name} {word}" for name, word in words.items())
            print(where, f"{frame.clock_ppm:+7.2f} ppm", *said, frame.psdu.hex(), sep="  ")
            if file and form.sts != 3:
                lost = sum(count for mark, count in source.gaps.items() if mark <= time * rate)
                file.write(pcap.record(zero + Fraction(time) + lost / exact(rate), frame.psdu))
    total = f"{counted(forms.total(), 'frame')}, {good} good"
    rest = f"; {counted(unread.total(), 'preamble')} heard but not decoded" if unread else ""
    if options.scan:
        advances, merged = any(form.sts_advance for form in forms), Counter[str]()
        for form, count in forms.items():
            merged[_flags(replace(form, sts_advance=advances and form.sts > 0))] += count
        print(
            *(f"{counted(n, 'frame')} of the form {flags}" for flags, n in merged.items()),
            total + rest,
            sep="\n",
        )
    else:
        rest += (
            ": give --scan to find their form"
            if unread
            else "; no preamble was heard" * (not forms)
        )
        print(f"{total}, as {config!r}{rest}")
