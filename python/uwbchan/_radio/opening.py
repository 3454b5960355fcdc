"""From the radios' ports that a user names to open streams, one for each radio and direction."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import NamedTuple, TypeVar

from .._base.addresses import RADIO
from .._base.log import log
from .._base.optional import need
from .device import Device, FrontEnd, RadioPort
from .receive import RxStream
from .stream import RadioStream, Timebase
from .transmit import TxStream

# Those by which drivers tell their radios apart.
_NAMING_KEYS = ("serial", "uri", "hostname", "addr", "name", "label", "resource", "remote", "index")

Kind = TypeVar("Kind", bound=RadioStream)


class NamedPort(NamedTuple):
    """A radio's port, with its `name` in messages and its `number` among the bridge's ports."""

    name: str
    number: int
    radio: RadioPort


def open_streams(
    stack: ExitStack,
    inputs: list[NamedPort],
    outputs: list[NamedPort],
    samp_rate: float,
    clock_source: str | None,
) -> tuple[list[RxStream], list[TxStream]]:
    """Set up and read back, but not active. `stack` closes them. Raises ValueError."""
    devices = _open_devices(stack, [*inputs, *outputs])
    receiving = {port: FrontEnd(devices[port.radio.address], port.radio, False) for port in inputs}
    sending = {port: FrontEnd(devices[port.radio.address], port.radio, True) for port in outputs}
    _check_channels_differ(receiving, "input")
    _check_channels_differ(sending, "output")
    _check_duplex(receiving, sending)

    timebases: dict[Device, Timebase] = {}
    for device in dict.fromkeys(devices.values()):
        if clock_source:
            device.set_clock_source(clock_source)
        first = next(iter(timebases.values()), None)
        timebases[device] = Timebase(device, first.clock if first else None)
    for front_end in (*receiving.values(), *sending.values()):
        front_end.set_rate(samp_rate)
    for front_end in (*receiving.values(), *sending.values()):
        front_end.tune()

    def streams(kind: type[Kind], front_ends: Mapping[NamedPort, FrontEnd]) -> list[Kind]:
        rates = {end.device: end.read_back(samp_rate) for end in front_ends.values()}
        opened = []
        for device, rate in rates.items():
            ports = (port for port, end in front_ends.items() if end.device is device)
            in_order = sorted(ports, key=lambda port: port.radio.channel)
            channels = {port.number: front_ends[port] for port in in_order}
            stream = kind(timebases[device], channels, rate)
            opened.append(stack.enter_context(closing(stream)))
        return opened

    return streams(RxStream, receiving), streams(TxStream, sending)


def warn_of_feedback(inputs: list[NamedPort], outputs: list[NamedPort], samp_rate: float) -> None:
    for heard, sent in itertools.product(inputs, outputs):
        if abs(heard.radio.freq - sent.radio.freq) < samp_rate:
            log.warning(
                "%s and %s share a frequency (%g and %g MHz), so an output can feed an input: "
                "tune them apart, or isolate them with cables and circulators",
                *(heard.name, sent.name, heard.radio.freq / 1e6, sent.radio.freq / 1e6),
            )
            return


def _open_devices(stack: ExitStack, ports: list[NamedPort]) -> dict[str, Device]:
    """By address. Two addresses of one radio get the same `Device`."""
    devices: dict[str, Device] = {}
    for address in dict.fromkeys(port.radio.address for port in ports):
        new = stack.enter_context(closing(Device(address)))
        devices[address] = next((old for old in devices.values() if old.is_same(new)), new)
        _check_mean_one_radio(devices[address].address, address)
    return devices


def _check_mean_one_radio(first: str, second: str) -> None:
    """For two addresses that have opened the same device."""
    one, other = (
        dict(need("SoapySDR").KwargsFromString(address.removeprefix(RADIO)))
        for address in (first, second)
    )
    if any(one.get(key) != other.get(key) for key in _NAMING_KEYS):
        raise ValueError(
            f"{first} and {second} open one and the same radio: if that is meant, write one "
            "address for both. For two Plutos, install a SoapyPlutoSDR later than 0.2.2, since "
            "those open the first one again"
        )


def _check_channels_differ(front_ends: Mapping[NamedPort, FrontEnd], side: str) -> None:
    users: dict[tuple[Device, int], NamedPort] = {}
    for port, end in front_ends.items():
        if (user := users.setdefault((end.device, port.radio.channel), port)) is not port:
            raise ValueError(
                f"{user.name} and {port.name} are both channel {port.radio.channel} of "
                f"{end.device.address}: give each its own {side}_channel, or name another radio "
                "by its serial"
            )


def _check_duplex(
    receiving: Mapping[NamedPort, FrontEnd], sending: Mapping[NamedPort, FrontEnd]
) -> None:
    for heard, receiver in receiving.items():
        for sent, sender in sending.items():
            if receiver.device is sender.device and not sender.is_full_duplex:
                raise ValueError(
                    f"{heard.name} and {sent.name} are one radio, {sender.device.address}, which "
                    "cannot receive while it sends: use two, and name each by its serial"
                )
