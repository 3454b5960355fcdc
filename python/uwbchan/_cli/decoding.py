"""`uwbchan frames read`: a line for each frame of a recording, and for what could not be read."""

from __future__ import annotations

import argparse
import re
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, timezone
from fractions import Fraction
from typing import Any

from .. import hrp
from .._base.kinds import counted, exact, show, unknown
from .._base.log import log
from .._files import pcap
from .._files.atomic import writing
from .._files.documents import about
from .._files.recordings import open_recording
from .._files.recordings.recording import Recording
from .._settings.specs import SPECS
from ..hrp._blind.scan import DetectedFrame
from ..hrp._blind.tunings import FrameQuery, sightings
from ..hrp._phy.config import MEANINGS

NAME, CONFIG = "uwbchan_hrp", "uwbchan_hrp:config"
_SCAN_TAKES = {"channel", "sts_key", "sts_v"}


def _stored_config(source: Recording) -> dict[str, Any]:
    overall = source.metadata["global"] if source.metadata else {}
    for extension in overall.get("core:extensions", ()):
        if extension["name"] == NAME and not str(version := extension["version"]).startswith("1."):
            raise ValueError(f"its uwbchan_hrp is {show(version)}: upgrade gr-uwbchan")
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


def _flags(config: hrp.Config) -> str:
    usual, words = vars(hrp.Config()), []
    for name, value in vars(config).items():
        is_unusual = value != usual[name] and name not in ("sts_key", "sts_v")
        if is_unusual or name in ("code", "sfd", "rate_mbps", "sts"):
            flag = f"--{name.replace('_', '-')}"
            words.append(flag if value is True else f"{flag} {value}")
    return " ".join(words)


class _FramePrinter:
    """Prints a line for each sighting, and keeps the counts for the last lines."""

    def __init__(self, config: hrp.Config, has_key: bool) -> None:
        self._config, self._has_key = config, has_key
        self._forms, self._good, self._unread = Counter[hrp.Config](), 0, 0

    def add(self, prefix: str, sighting: DetectedFrame) -> None:
        time, form, frame = sighting
        where = f"{prefix}{time:.12f} s"
        if frame is None:
            self._unread += 1
            print(f"{where}  a preamble of code {form.code} was heard, but not decoded")
            return
        checks = {"FCS": None if form.sts == 3 else frame.fcs_ok, "STS": frame.sts_ok}
        words = {name: "good" if ok else "BAD" for name, ok in checks.items() if ok is not None}
        if frame.sts_ok is False and not self._has_key:
            words["STS"] = "of another key"
        self._config = form
        self._forms[form] += 1
        self._good += "BAD" not in words.values()
        said = (f"{name} {word}" for name, word in words.items())
        print(where, f"{frame.clock_ppm:+7.2f} ppm", *said, frame.psdu.hex(), sep="  ")

    def sum_up(self, scan: bool) -> None:
        total = f"{counted(self._forms.total(), 'frame')}, {self._good} good"
        unread = f"; {counted(self._unread, 'preamble')} heard but not decoded"
        if scan:
            self._list_forms()
            print(total + unread if self._unread else total)
        elif self._unread:
            print(f"{total}, as {self._config!r}{unread}: give --scan to find their form")
        else:
            print(f"{total}, as {self._config!r}{'' if self._forms else '; no preamble was heard'}")

    def _list_forms(self) -> None:
        # The first frame of a counter that runs on looks like one whose counter stands.
        advances, merged = any(form.sts_advance for form in self._forms), Counter[str]()
        for form, count in self._forms.items():
            merged[_flags(replace(form, sts_advance=advances and form.sts > 0))] += count
        for flags, count in merged.items():
            print(f"{counted(count, 'frame')} of the form {flags}")


def read(options: argparse.Namespace, samp_rate: float | None, given: dict[str, Any]) -> None:
    source = open_recording(options.file, options.type, False)
    if not (rate := samp_rate or source.samp_rate):
        raise ValueError(f"{source.name} does not say its sample rate: give --samp-rate")
    if source.kind.real:
        raise ValueError(f"{source.name} holds {source.kind.name}: give complex baseband samples")
    if options.scan and (needless := given.keys() - _SCAN_TAKES):
        raise ValueError(f"--scan finds --{min(needless).replace('_', '-')} itself: leave one out")
    output = writing(options.pcap, inputs=source.files) if options.pcap else nullcontext([None])
    with about(source.name), output as (file,):
        stored, zero = _stored_config(source), _start_time(source)
        fields = {**stored, **given}
        tuning = SPECS["center_freq"].kind.read("--center-freq", options.center_freq)
        # Samples that we wrote are at their channel's carrier, whatever the file says.
        carriers = {0: tuning} if tuning or stored else {0: None, **source.carriers}
        wanted = FrameQuery(rate, fields, bool(tuning), options.scan)
        config, _ = wanted._replace(is_tuning_sure=False).beliefs(source.carriers.get(0))[-1]
        report = _FramePrinter(
            config, not options.scan or bool(fields.keys() & {"sts_key", "sts_v"})
        )
        packets, without_psdu = [], 0
        for number, sighting in sightings(source.chunks(), carriers, wanted):
            report.add(f"input {number}  " if source.channels > 1 else "", sighting)
            time, form, frame = sighting
            if file and frame and form.sts == 3:
                without_psdu += 1
            elif file and frame:
                lost = sum(count for mark, count in source.gaps.items() if mark <= time * rate)
                seconds = zero + Fraction(time) + lost / exact(rate)
                packets.append(pcap.Packet(seconds, frame.psdu, form.fcs_bits))
        if file:
            pcap.write(file, packets)
    report.sum_up(options.scan)
    if without_psdu:
        log.warning(
            "%s leaves out %s with --sts 3: such frames have an STS alone, and no bytes to show",
            *(options.pcap, counted(without_psdu, "frame")),
        )
