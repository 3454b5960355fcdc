"""Take complex samples in, pass them through the channel and send them on, until Ctrl-C.

IN is the ZeroMQ address that the sender listens on, and OUT the one that the bridge listens on. A
bare port means 127.0.0.1. Either can be a radio instead: soapy:driver=NAME.
"""

from __future__ import annotations

import argparse
from contextlib import suppress
from functools import partial

from .._base.kinds import Maybe, Number
from .._base.rays import DEFAULT_CARRIER
from .._channel.settings import SPECS, specs
from .common import add_settings, given_settings

_FREQUENCY, _GAIN = Maybe(Number(0, 300e9, "Hz")), Maybe(Number(-100, 200, "dB"))


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN")
    parser.add_argument("output", metavar="OUT")
    parser.add_argument(
        "--pattern", choices=("push-pull", "req-rep"), default="push-pull",
        help="ZeroMQ's socket types (default push-pull)",
    )  # fmt: skip
    for end in ("input", "output"):
        tuning = f"tuning of the {end} radio (default: the carrier)"
        parser.add_argument(f"--{end}-freq", metavar="HZ", help=tuning)
        parser.add_argument(f"--{end}-gain-db", metavar="DB", help=f"gain of the {end} radio")
    parser.add_argument("--report", default="2", metavar="S", help="seconds between status lines")
    add_settings(parser, [*specs(), "buffer_size"])


def run(options: argparse.Namespace) -> None:
    settings = {"model": SPECS["model"].default, **given_settings(options)}
    if "samp_rate" not in settings:
        raise ValueError("a stream does not say its sample rate: give --samp-rate")
    period = Number(0.05, 1e6, "s").read("--report", options.report)

    from .._bridge.bridge import Bridge
    from .._bridge.endpoints import Endpoint, full_address

    given, carrier = vars(options), settings.get("center_freq") or DEFAULT_CARRIER
    source, sink = (
        Endpoint(
            full_address(f"the {end}", given[end]),
            options.pattern == "req-rep",
            _FREQUENCY.read(f"--{end}-freq", given[f"{end}_freq"]) or carrier,
            _GAIN.read(f"--{end}-gain-db", given[f"{end}_gain_db"]),
        )
        for end in ("input", "output")
    )
    if source.address == sink.address and not source.is_radio:
        raise ValueError(f"the input and the output are both {sink.address}: use two ports")
    bridge = Bridge(source, sink, settings)
    say = partial(print, flush=True)
    model = bridge.channel.settings["model"]
    with suppress(KeyboardInterrupt):
        say(f"{source.address} -> {model} -> {sink.address}; Ctrl-C stops")
        bridge.run(period, say)
    say(f"Stopped after {bridge.channel.samples} samples, {bridge.channel.clipped} clipped")
