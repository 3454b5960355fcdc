"""The addresses of sockets and radios, as users give them."""

from __future__ import annotations

import re

RADIO = "soapy:"
PATTERNS = ("push-pull", "req-rep", "pub-sub")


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
