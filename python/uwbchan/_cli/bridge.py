"""Take complex samples in, pass them through the channel and send them on, until Ctrl-C.

IN is the ZeroMQ address that the sender listens on, and OUT the one that the bridge listens on. A
bare port means 127.0.0.1. Either can be a radio instead: soapy:driver=NAME. With --network, the
file gives each node's input and output.
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._base.addresses import PATTERNS, RADIO, full_address
from .._base.kinds import Choice, Maybe, Number
from .._base.rays import DEFAULT_CARRIER
from .._channel.base import settings_of
from .._control.bridge import RUNNING
from .._files.documents import about
from .._network.base import room_of, state_of
from .._radio.device import Gain
from .._radio.service import RadioOptions
from .._room.node import Node
from .._settings.conflicts import LOWEST_RADIO_CARRIER
from .._settings.resolve import resolve
from .._settings.settings import Settings
from .._settings.specs import specs
from .common import add_settings, files_behind, flag_of, given_settings, with_model
from .console import never_blocking, say
from .hosted import take_keywords
from .radio_flags import PORT_FLAGS, SIDES, add_radio_flags, read_radio_port

if TYPE_CHECKING:  # the bridge needs GNU Radio, and its help does not
    from .._bridge.ends import PortSpec

_ANY_PORT = "tcp://127.0.0.1:*"


class _Layout(NamedTuple):
    """A relay with its ports by side, a line about it, and the files that it has read."""

    relay: Any
    settings: Settings
    ports: dict[str, list[PortSpec]]
    line: str
    files: list[Path]


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", nargs="?")
    add("output", metavar="OUT", nargs="?")
    add("--network", type=Path, metavar="FILE", help="a room of nodes, in place of IN and OUT")
    add("--pattern", choices=PATTERNS, default="push-pull", help="ZeroMQ's (default push-pull)")
    add("--pass-tags", action="store_true", help="for GNU Radio's ZeroMQ blocks with Pass Tags on")
    add("--bursts", action="store_true", help="a network's nodes send tagged, timed bursts")
    settle = "with --bursts: seconds that nodes have to answer. With 0, no bursts collide"
    add("--settle-s", metavar="S", help=settle)
    add("--control", metavar="PORT", help="take requests of uwbchan control there")
    add("--record", type=Path, metavar="OUT.yaml", help="keep those in a file that repeats the run")
    patience = "seconds that a network waits for a node (default 1, or as long as radios can)"
    add("--patience", metavar="S", help=patience)
    add("--report", default="2", metavar="S", help="seconds between status lines")
    add("--hosted", action="store_true", help=argparse.SUPPRESS)
    add = add_radio_flags(parser).add_argument
    add("--input-agc", action="store_true", help="automatic gain, in place of --input-gain-db")
    latency = "from a sample's arrival to its leaving the output radio (default: one that holds)"
    add("--latency-s", metavar="S", help=latency)
    add_settings(parser, specs("block"))


def _end(side: str, given: Mapping[str, Any], settings: Settings) -> Any:
    """`given` has the flags, or a node's keys of the same names."""
    from .._bridge.ends import SocketPort

    address = full_address(f"the {side}", str(given[side]))
    radio = read_radio_port(address, side, given, settings.center_freq or DEFAULT_CARRIER)
    if not address.startswith(RADIO):
        pattern = Choice(dict.fromkeys(PATTERNS, "")).read("pattern", given["pattern"])
        return SocketPort(address, pattern, given["pass_tags"] or given["bursts"])
    if given["bursts"] and side == "input":
        raise ValueError(f"{address} is a radio, which receives no bursts: leave out --bursts")
    return radio


def _tuning(flags: Mapping[str, Any], nodes: Iterable[Node] = ()) -> float | None:
    """The first input radio's, or else the first output radio's, if that is given."""
    ends = [{**flags, **node.ends} for node in nodes] or [dict(flags)]
    for side, given in itertools.product(SIDES, ends):
        if RADIO in str(given[side]):
            freq = PORT_FLAGS["freq"][0].read(flag_of(f"{side}_freq"), given[f"{side}_freq"])
            return float(freq) if (freq or 0) >= LOWEST_RADIO_CARRIER else None
    return None


def _one_way(options: argparse.Namespace, given: dict[str, Any]) -> _Layout:
    from .._bridge.ends import PortSpec
    from .._bridge.link_relay import LinkRelay

    model = resolve((given := with_model(given))["model"])
    if not model.on_carrier(None)[1]:
        given = {"center_freq": _tuning(vars(options)), **given}
    relay = LinkRelay(**given)
    settings = settings_of(relay)
    ends = {side: _end(side, vars(options), settings) for side in SIDES}
    ports = {side: [PortSpec(f"the {side}", 0, end)] for side, end in ends.items()}
    line = f"{ends['input'].address} -> {settings.model.name} -> {ends['output'].address}"
    return _Layout(relay, settings, ports, line, files_behind(settings))


def _many_ways(options: argparse.Namespace, given: dict[str, Any]) -> _Layout:
    from .._bridge.burst_relay import BurstRelay
    from .._bridge.lock_step import LockStepRelay
    from .._tagged.router import SETTLE

    patience = Maybe(Number(0.01, 1e6, "s")).read("--patience", options.patience)
    if options.bursts:
        given = {**given, "settle_s": SETTLE.read("--settle-s", options.settle_s)}
    relay = (BurstRelay if options.bursts else LockStepRelay)(
        options.network, patience=patience, tuning=partial(_tuning, vars(options)), **given
    )
    room = room_of(relay)
    ports: dict[str, list[PortSpec]] = {side: [] for side in SIDES}
    for node in room.nodes.values():
        with about(f"{room.name}: node {node.name!r}"):
            if not node.ends.keys() & SIDES:
                raise ValueError("give it an input for what it sends, an output, or both")
            if "input" in node.ends and (cause := state_of(relay).why_mute(node.name, 0)):
                raise ValueError(cause)
            for side in (side for side in SIDES if side in node.ends):
                ports[side] += _ports_of(node, side, vars(options), room.base)
    if not ports["input"]:
        raise ValueError(f"no node of {room.name} has an input, so time would never pass: give one")
    line = "; ".join(f"{port.name} {port.end.address}" for side in SIDES for port in ports[side])
    return _Layout(
        relay, room.base, ports, line, [*filter(None, [room.path]), *room.route_files.values()]
    )


def _ports_of(node: Node, side: str, flags: dict[str, Any], settings: Settings) -> list[PortSpec]:
    """A node with several antennas has a list of addresses, and may have one of channels."""
    from .._bridge.ends import PortSpec

    given, channel = {**flags, **node.ends}, f"{side}_channel"
    addresses = given[side] if isinstance(given[side], list) else [given[side]]
    channels = (
        given[channel] if isinstance(given[channel], list) else [given[channel]] * len(addresses)
    )
    for key, values in ((side, addresses), (channel, channels)):
        if len(values) != node.antennas:
            raise ValueError(f"it has {node.antennas} antennas: give a list of as many {key}s")
    return [
        PortSpec(
            f"{node.name}'s {side}" + (f" {n}" if node.antennas > 1 else ""),
            node.ports.start + n,
            _end(side, {**given, side: addresses[n], channel: channels[n]}, settings),
        )
        for n in range(node.antennas)
    ]


def _radio_options(options: argparse.Namespace, layout: _Layout) -> RadioOptions:
    from .._bridge.ends import radio_ports

    latency_s = Maybe(Number(0, 1e6, "s")).read("--latency-s", options.latency_s)
    heard, sent = (radio_ports(layout.ports[side]) for side in SIDES)
    if latency_s is not None and not sent:
        raise ValueError("--latency-s is for an output radio, and there is none: leave it out")
    if options.clock_source and not (heard or sent):
        raise ValueError("--clock-source is for radios, and there are none: leave it out")
    return RadioOptions(latency_s, options.clock_source, layout.settings.buffer_size)


def _gains_in_words(gains: Mapping[tuple[str, int], Gain], layout: _Layout) -> str:
    names = {(side, port.number): port.name for side in SIDES for port in layout.ports[side]}
    return "".join(f"; gain of {names[key]} {gain}" for key, gain in gains.items())


def run(options: argparse.Namespace) -> None:
    if options.hosted:
        take_keywords(options)
    if (options.input is not None) if options.network else (options.output is None):
        raise ValueError("give either IN and OUT, or --network")
    if options.bursts and not options.network:
        raise ValueError("--bursts is for --network: on one link, give --pass-tags")
    if options.settle_s is not None and not options.bursts:
        raise ValueError("--settle-s is for timed bursts: give --network and --bursts too")
    given = given_settings(options)
    if "samp_rate" not in given:
        raise ValueError("a stream does not say its sample rate: give --samp-rate")
    period = Number(0.05, 1e6, "s").read("--report", options.report)

    from .._bridge import loop
    from .._bridge.control import ControlPort
    from .._bridge.ends import opened
    from .._bridge.record import Record
    from .._bridge.status import StatusSnapshot, summary

    layout = (_many_ways if options.network else _one_way)(options, given)
    relay, line = layout.relay, layout.line
    radio_options = _radio_options(options, layout)
    with ExitStack() as stack:
        services: list[Any] = []
        if options.control or options.hosted:
            address = options.control and full_address("--control", str(options.control))
            port = stack.enter_context(closing(ControlPort(address or _ANY_PORT, relay)))
            services, line = [port], f"{line}; control {port.address}"
        inputs, outputs = (layout.ports[side] for side in SIDES)
        ends = stack.enter_context(opened(inputs, outputs, given["samp_rate"], radio_options))
        relay.join(ends)
        if options.record:
            record = Record(Path(options.record), relay, [*layout.files, *map(Path, relay.files())])
            services.append(stack.enter_context(closing(record)))
        line += _gains_in_words(ends.radios.gains, layout)
        line += f"; seed {layout.settings.seed}"
        if ends.radios.latency:
            line += f"; latency {1e3 * ends.radios.latency:g} ms"
        stack.enter_context(relay.running())
        first = [line, RUNNING + port.address] if options.hosted else [f"{line}; Ctrl-C stops"]
        with never_blocking():
            loop.run(relay, services, period, say, first)
    say(summary(StatusSnapshot.of(relay)), seconds=1)
