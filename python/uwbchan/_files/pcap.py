"""Frames as a pcap file, for Wireshark: 802.15.4 PSDUs with their FCS, timed in nanoseconds."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import IO, NamedTuple

_NANOSECONDS, _LONGEST = 0xA1B23C4D, 65_535
# Link types. More programs read the first, but it cannot say that an FCS has 32 bits.
_WITH_16_BIT_FCS, _WITH_TAP_HEADER = 195, 283
_FCS_TYPES = {16: 1, 32: 2}


class Packet(NamedTuple):
    """One frame for a capture file."""

    seconds: Fraction  # since 1970
    psdu: bytes
    fcs_bits: int


def write(file: IO[bytes], packets: Sequence[Packet]) -> None:
    has_tap = any(packet.fcs_bits != 16 for packet in packets)
    link_type = _WITH_TAP_HEADER if has_tap else _WITH_16_BIT_FCS
    file.write(struct.pack("<IHHiIII", _NANOSECONDS, 2, 4, 0, 0, _LONGEST, link_type))
    for seconds, psdu, fcs_bits in packets:
        data = _tap_header(fcs_bits) + psdu if has_tap else psdu
        whole, rest = divmod(max(round(seconds * 10**9), 0), 10**9)
        file.write(struct.pack("<IIII", whole % 2**32, rest, len(data), len(data)) + data)


def _tap_header(fcs_bits: int) -> bytes:
    """Version 0 and the header's length, then one field: type 0, one byte long, padded to four."""
    return struct.pack("<BxH HHB3x", 0, 12, 0, 1, _FCS_TYPES[fcs_bits])
