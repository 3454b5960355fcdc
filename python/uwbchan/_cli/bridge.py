"""Take complex samples in, pass them through the channel and send them on, until Ctrl-C.

IN is the ZeroMQ address that the sender listens on, and OUT the one that the bridge listens on. A
bare port means 127.0.0.1. Either can be a radio instead: soapy:driver=NAME.
"""

from __future__ import annotations

import argparse
from contextlib import suppress
from functools import partial
from typing import Any

from .._base.kinds import Maybe, Number
from .._base.rays import DEFAULT_CARRIER
from .._channel.settings import SPECS, specs
from .common import add_settings, given_settings

_FREQUENCY, _GAIN = Maybe(Number(0, 300e9, "Hz")), Maybe(Number(-100, 200, "dB"))


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN")
    add("output", metavar="OUT")
    add(
        "--pattern", choices=("push-pull", "req-rep", "pub-sub"), default="push-pull",
        help="ZeroMQ's socket types (default push-pull)",
    )  # fmt: skip
    add("--pass-tags", action="store_true", help="for GNU Radio's ZeroMQ blocks with Pass Tags on")
    add("--report", default="2", metavar="S", help="seconds between status lines")
    add = parser.add_argument_group("radios").add_argument
    for end in ("input", "output"):
        add(f"--{end}-freq", metavar="HZ", help=f"tuning of the {end} radio (default: the carrier)")
        add(f"--{end}-gain-db", metavar="DB", help="its gain")
        add(f"--{end}-antenna", metavar="NAME", help="its antenna port")
        add(f"--{end}-bandwidth", metavar="HZ", help="its analogue filter")
    add("--input-agc", action="store_true", help="automatic gain, in place of --input-gain-db")
    add_settings(parser, specs("block"))


def _end(options: argparse.Namespace, side: str, settings: dict[str, Any]) -> Any:
    from .._bridge.ends import Socket
    from .._bridge.radios import PREFIX, Radio
    from .._bridge.sockets import full_address

    given = vars(options)
    address = full_address(f"the {side}", given[side])
    freq, gain_db, bandwidth = (
        kind.read(f"--{side}-{name}".replace("_", "-"), given[f"{side}_{name}"])
        for name, kind in (("freq", _FREQUENCY), ("gain_db", _GAIN), ("bandwidth", _FREQUENCY))
    )
    if not address.startswith(PREFIX):
        return Socket(address, options.pattern, options.pass_tags)
    return Radio(
        address,
        settings["samp_rate"],
        freq or settings["center_freq"] or DEFAULT_CARRIER,
        gain_db,
        given[f"{side}_antenna"],
        bandwidth,
        given.get(f"{side}_agc", False),
        settings["buffer_size"],
        settings["packet_key"] if settings["align"] else "",
    )


def run(options: argparse.Namespace) -> None:
    settings = {"model": SPECS["model"].default, **given_settings(options)}
    if "samp_rate" not in settings:
        raise ValueError("a stream does not say its sample rate: give --samp-rate")
    period = Number(0.05, 1e6, "s").read("--report", options.report)

    from .._bridge import loop
    from .._bridge.one_way import OneWay

    relay, say = OneWay(**settings), partial(print, flush=True)
    source, sink = (_end(options, side, relay.settings) for side in ("input", "output"))
    with suppress(KeyboardInterrupt), relay.between({"the input": source}, {"the output": sink}):
        say(f"{source.address} -> {relay.settings['model']} -> {sink.address}; Ctrl-C stops")
        loop.run(relay, period, say)
    say(f"Stopped after {relay.samples} samples, {relay.clipped} clipped")
