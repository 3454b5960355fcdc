"""Write IEEE 802.15.4z HRP frames to a recording, or decode those in one.

A SigMF recording (NAME.sigmf-meta) gets an annotation for each frame, and keeps the frames' form,
also through uwbchan apply. To read any other recording, give the form with the flags, or --scan.
"""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import hrp
from .._base.kinds import SAMP_RATE, Number, Whole, counted, show
from .._base.log import log
from .._files.recordings import PIPE, create_recording
from .._files.recordings.recording import CHUNK
from .._files.recordings.samples import SampleType
from .._ranging.phy import random_psdu
from ..hrp._phy.config import MEANINGS, band_of, usual_rate
from ..hrp._phy.fields import sts_of_frame
from . import decoding
from .common import progress

MAX_FRAMES = 100_000
_PSDU = "uwbchan_hrp:psdu"
_SINCE_1_1 = ("sts_gap_index", "sts_advance", "extended_phr")  # written only where they are used


def add_config(parser: argparse.ArgumentParser, **other_defaults: str) -> None:
    """`other_defaults` says in words where a command's defaults differ from the usual form."""
    group = parser.add_argument_group("the frames' form")
    for name, default in (vars(hrp.Config()) | other_defaults).items():
        flag, meaning = f"--{name.replace('_', '-')}", MEANINGS[name]
        if isinstance(default, bool):
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=meaning)
        else:
            shown = "" if name in ("code", "sts_key", "sts_v") else f" (default {default})"
            group.add_argument(flag, metavar="X", help=meaning + shown)


def given_config(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in MEANINGS if (value := getattr(options, name)) is not None}


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=("write", "read"))
    add("file", metavar="FILE", help="any that apply takes, or - for a pipe")
    add("--samp-rate", metavar="X", help="default: the recording's, or for writing 998.4M")
    add("--type", metavar="TYPE", help="of raw samples: cf32, ci16, ci8 or cu8")
    add("--center-freq", metavar="HZ", help="read: the recorder's tuning, if the file lacks it")
    add("--scan", action="store_true", help="read: frames of any form, and print the flags for it")
    add("--pcap", type=Path, metavar="OUT.pcap", help="read: write the frames for Wireshark too")
    add("--count", default="10", metavar="N", help="write: how many frames (default 10)")
    add("--data", nargs="+", metavar="HEX", help="write: the bytes before each FCS, in turn")
    add(
        "--length", default="20", metavar="N", help="write: or random PSDUs of N bytes (default 20)"
    )
    add("--gap-s", default="50e-6", metavar="S", help="write: silence around each (default 50e-6)")
    add("--amplitude", default="0.5", metavar="X", help="write: of one pulse (default 0.5)")
    add_config(parser)


def run(options: argparse.Namespace) -> None:
    rate = options.samp_rate and SAMP_RATE.read("--samp-rate", options.samp_rate)
    if options.action == "read":
        return decoding.read(options, rate, given_config(options))
    if options.scan or options.pcap or options.center_freq:
        raise ValueError("--scan, --pcap and --center-freq are for reading: leave them out")
    _write(options, rate)


def _psdus(options: argparse.Namespace, config: hrp.Config) -> list[bytes]:
    count, rng = Whole(1, MAX_FRAMES).read("--count", options.count), np.random.default_rng(0)
    if not options.data:
        length = Whole(config.fcs_bits // 8, 4095).read("--length", options.length)
        return [random_psdu(rng, length, config) for _ in range(count)]
    psdus = []
    for text in options.data:
        try:
            psdus.append(hrp.with_fcs(bytes.fromhex(text.lower().removeprefix("0x")), config))
        except ValueError:
            raise ValueError(f"--data is {show(text)}: give two hex digits a byte") from None
    return [psdus[n % len(psdus)] for n in range(count)]


def _write(options: argparse.Namespace, samp_rate: float | None) -> None:
    config = hrp.Config(**given_config(options))
    rate = samp_rate or usual_rate(config)
    kind = (
        SampleType.named(options.type)
        if options.type
        else SampleType.of_file(Path(options.file), False)
    )
    if kind.real:
        raise ValueError(f"{kind.name} cannot hold complex samples: give --type cf32")
    gap = math.ceil(Number(0, 1, "s").read("--gap-s", options.gap_s) * rate)
    amplitude = np.float32(Number(1e-6, 1e6).read("--amplitude", options.amplitude))
    psdus = _psdus(options, config)
    sizes = {n: hrp.transmit(bytes(n), config, rate).size for n in set(map(len, psdus))}
    counts = [sizes[len(psdu)] for psdu in psdus]
    starts = list(itertools.accumulate([gap, *(count + gap for count in counts)]))
    half = band_of(config).width / 2
    fields = {k: v for k, v in vars(config).items() if v or k not in _SINCE_1_1}
    version = "1.1.0" if fields.keys() & _SINCE_1_1 else "1.0.0"
    extension = {"name": decoding.NAME, "version": version, "optional": True}
    metadata = {
        "global": {
            **{"core:datatype": kind.name, "core:sample_rate": rate},
            **{"core:extensions": [extension], decoding.CONFIG: fields},
        },
        "captures": [{"core:sample_start": 0, "core:frequency": config.center_freq}],
        "annotations": [
            {
                **{"core:sample_start": start, "core:sample_count": count},
                "core:freq_lower_edge": config.center_freq - half,
                "core:freq_upper_edge": config.center_freq + half,
                **{"core:label": "802.15.4z", _PSDU: "" if config.sts == 3 else psdu.hex()},
            }
            for start, count, psdu in zip(starts, counts, psdus, strict=False)
        ],
    }

    def pieces() -> Iterator[Any]:
        for number, psdu in enumerate([*psdus, None]):
            yield from (np.zeros(min(CHUNK, gap - n), np.complex64) for n in range(0, gap, CHUNK))
            if psdu is not None:
                yield (
                    hrp.transmit(psdu, sts_of_frame(config, number * config.sts_advance), rate)
                    * amplitude
                )

    overflowed = 0
    with create_recording(options.file, metadata, []) as file, progress(starts[-1], "S") as bar:
        for samples in pieces():
            values, clipped = kind.encode(samples)
            file.write(values.data)
            overflowed += clipped
            bar.update(samples.size)
    if overflowed:
        log.warning("%d samples did not fit %s: lower --amplitude", overflowed, kind.name)
    if options.file != PIPE:
        print(f"Wrote {counted(len(psdus), 'frame')} to {options.file}, at {rate / 1e6:g} MS/s")
