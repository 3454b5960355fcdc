"""Frames as a pcap file, for Wireshark: 802.15.4 PSDUs with their FCS, timed in nanoseconds."""

from __future__ import annotations

import struct
from fractions import Fraction

_NANOSECONDS, _WITH_FCS, _LONGEST = 0xA1B23C4D, 195, 65_535

HEADER = struct.pack("<IHHiIII", _NANOSECONDS, 2, 4, 0, 0, _LONGEST, _WITH_FCS)


def record(seconds: Fraction, psdu: bytes) -> bytes:
    whole, rest = divmod(max(round(seconds * 10**9), 0), 10**9)
    return struct.pack("<IIII", whole % 2**32, rest, len(psdu), len(psdu)) + psdu
