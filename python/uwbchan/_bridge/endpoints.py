"""The ends of a bridge: GNU Radio's ZeroMQ and Soapy blocks, made from one string each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

_SOAPY = "soapy:"
_POLL_MS = 50
# Messages that may queue for a slow peer. ZeroMQ's 1000 could be seconds of delay.
_QUEUED_MESSAGES = 16


@dataclass(frozen=True)
class Endpoint:
    """A ZeroMQ address or a Soapy device. `frequency` and `gain_db` are a radio's."""

    address: str
    request_reply: bool
    frequency: float
    gain_db: float | None

    @property
    def is_radio(self) -> bool:
        return self.address.startswith(_SOAPY)

    def open(self, sending: bool, samp_rate: float) -> Any:
        """A sink if `sending`, else a source. ZeroMQ sinks listen, and sources connect."""
        try:
            return self._radio(sending, samp_rate) if self.is_radio else self._socket(sending)
        except (RuntimeError, ValueError) as error:
            cure = "check it with SoapySDRUtil --find" if self.is_radio else "choose another port"
            raise ValueError(f"cannot open {self.address}: {error}; {cure}") from None

    def _socket(self, sending: bool) -> Any:
        from gnuradio import zeromq

        if self.request_reply:
            kind = zeromq.rep_sink if sending else zeromq.req_source
        else:
            kind = zeromq.push_sink if sending else zeromq.pull_source
        return kind(gr.sizeof_gr_complex, 1, self.address, _POLL_MS, False, _QUEUED_MESSAGES)

    def _radio(self, sending: bool, samp_rate: float) -> Any:
        from gnuradio import soapy

        kind = soapy.sink if sending else soapy.source
        radio = kind(self.address.removeprefix(_SOAPY), "fc32", 1, "", "", [""], [""])
        radio.set_sample_rate(0, samp_rate)
        radio.set_frequency(0, self.frequency)
        if self.gain_db is not None:
            radio.set_gain(0, self.gain_db)
        return radio


def full_address(name: str, text: str) -> str:
    """A bare port means loopback."""
    if re.fullmatch(r"(soapy:|ipc://).+", text):
        return text
    match = re.fullmatch(r"(?:(?:tcp://)?([^/]+):)?(\d+)", text)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(
            f"{name} is {text!r}: give a port from 1 to 65535, tcp://HOST:PORT, ipc://PATH or "
            "soapy:driver=NAME"
        )
    return f"tcp://{'127.0.0.1' if match[1] in (None, 'localhost') else match[1]}:{match[2]}"


@contextmanager
def departures(address: str) -> Iterator[Any]:
    """A socket that receives a message whenever the REP peer at `address` goes away.

    GNU Radio's REQ source waits for ever on a request that a dead peer took with it. A time-out
    cannot tell that from a modem that has paused, whose reply must not be lost. This can.
    """
    import zmq

    with zmq.Context() as context, context.socket(zmq.REQ) as silent:
        silent.reconnect_ivl = 10
        with silent.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
            silent.connect(address)
            try:
                yield monitor
            finally:
                silent.disable_monitor()
