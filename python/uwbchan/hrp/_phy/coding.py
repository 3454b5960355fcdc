"""Bytes to code symbols and back: the FCS, the PHR, and the two codes."""

from __future__ import annotations

import binascii
import zlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.kinds import show
from ..._base.rays import Array
from ..._engines.viterbi import viterbi
from . import reed_solomon as reed_solomon
from .config import CHOICES, Config, checked, has_few_pulses

HEADER_BITS = 19
_RATES = tuple(CHOICES["bprf"]["rate_mbps"])
_SYNDROMES = np.array([3, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15, 17, 18, 0, 16, 8, 4, 2, 1])
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_GENERATORS = {2: (0o2, 0o5), 6: (0o133, 0o171)}  # by memory; the newest bit is the highest


class Header(NamedTuple):
    """What a PHR says. `length` is the PSDU's, in bytes."""

    length: int
    rate_mbps: float
    ranging: bool


def as_bytes(data: Any) -> bytes:
    if isinstance(data, (bytes, bytearray)):
        return bytes(data)
    values = np.asarray(data)
    if values.ndim != 1 or (values.size and (values.dtype.kind not in "iu" or (values >> 8).any())):
        raise ValueError(f"the PSDU is {show(data)}: give bytes, or whole numbers from 0 to 255")
    return values.astype(np.uint8).tobytes()


def with_fcs(data: Any, config: Config | None = None) -> bytes:
    """A PSDU: these bytes, and then their frame check sequence."""
    octets = as_bytes(data)
    if checked(config).fcs_bits == 32:
        return octets + zlib.crc32(octets.ljust(4, b"\0")).to_bytes(4, "little")
    crc = binascii.crc_hqx(octets.translate(_MIRRORED), 0)
    return octets + crc.to_bytes(2, "big").translate(_MIRRORED)


def fcs_holds(psdu: bytes, config: Config) -> bool:
    return with_fcs(psdu[: -config.fcs_bits // 8], config) == psdu


def memory_of(config: Config) -> int:
    """K - 1."""
    return 6 if config.rate_mbps in (7.8, 31.2) else 2


def max_length(config: Config) -> int:
    if config.mode == "bprf":
        return 1023 if config.extended_phr else 127
    return 1023 if config.sts_gap or config.sts_gap_index else 4095


def check_length(psdu: bytes, config: Config) -> None:
    if len(psdu) > (most := max_length(config)):
        raise ValueError(f"the PSDU has {len(psdu)} bytes with its FCS: give {most} at most")


def header_bits(length: int, config: Config) -> Array:
    if config.extended_phr:
        text = f"{_RATES.index(config.rate_mbps):02b}{length:010b}{config.sync > 1024:d}"
    elif config.mode == "bprf":
        sync = sum(config.sync >= least for least in (64, 1024, 4096))
        text = f"{_RATES.index(config.rate_mbps):02b}{length:07b}{config.ranging:d}0{sync:02b}"
    else:
        text = f"{config.sts_gap_index << 10 | length:012b}{config.ranging:d}"
    syndrome = np.bitwise_xor.reduce(_SYNDROMES[:13] * list(map(int, text)))
    checks = f"{syndrome:05b}"
    bits = np.array(list(map(int, f"{text}{(text + checks).count('1') % 2}{checks}")), np.uint8)
    return _as_sent(bits, config)


def _as_sent(bits: Array, config: Config) -> Array:
    """The extended PHR has its check bits inverted. This also undoes that."""
    return bits ^ (config.extended_phr & (np.arange(HEADER_BITS) >= 13))


def read_header(bits: Array, config: Config) -> Header | None:
    """None if it has two errors, or seems to."""
    bits = _as_sent(bits, config)
    syndrome, odd = np.bitwise_xor.reduce(_SYNDROMES * bits), int(bits.sum()) % 2
    if syndrome > _SYNDROMES.max() or (syndrome and not odd):
        return None
    text = "".join(map(str, (bits ^ (syndrome == _SYNDROMES) * odd).tolist()))
    if config.mode == "bprf":
        rate, extended = _RATES[int(text[:2], 2)], config.extended_phr
        header = Header(
            int(text[2 : 12 if extended else 9], 2), rate, text[9] == "1" and not extended
        )
        return None if has_few_pulses(config) and rate > 10 else header
    return Header(int(text[:12], 2) & max_length(config), config.rate_mbps, text[12] == "1")


def payload_symbols(length: int, config: Config) -> int:
    return 8 * length + 6 if memory_of(config) == 6 else reed_solomon.coded_size(8 * length)


@cache
def _outputs(memory: int) -> Array:
    """The symbol 2 g0 + g1 for each content of the encoder's register."""
    first, second = _GENERATORS[memory]
    registers = range(2 << memory)
    symbols = [(r & first).bit_count() % 2 * 2 + (r & second).bit_count() % 2 for r in registers]
    return np.array(symbols, np.uint8)


def encode(psdu: bytes, config: Config) -> Array:
    """The PHR's 19 + `memory_of` symbols, and then the payload's symbols."""
    check_length(psdu, config)
    memory, bits = (
        memory_of(config),
        np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little"),
    )
    tail = np.zeros(memory, np.uint8)
    body = [tail, bits] if memory == 6 else [reed_solomon.encode(bits)]
    stream = np.concatenate([header_bits(len(psdu), config), *body, tail])
    return _outputs(memory)[np.convolve(stream, 1 << np.arange(memory, -1, -1))[: stream.size]]


def _decoded(scores: Array, memory: int, ends_in_zeros: bool) -> Array:
    return viterbi(scores.astype(np.float32), _outputs(memory), ends_in_zeros)


def decode_header(scores: Array, config: Config) -> Header | None:
    """`scores` has a row for each symbol, of how well each of the four values fits it."""
    memory = memory_of(config)
    return read_header(_decoded(scores, memory, memory == 6)[:HEADER_BITS], config)


def decode_payload(scores: Array, config: Config) -> bytes:
    """From the scores of the PHR and the payload together."""
    memory = memory_of(config)
    bits = _decoded(scores, memory, True)[HEADER_BITS:-memory]
    data = bits[memory:] if memory == 6 else reed_solomon.decode(bits)
    return np.packbits(data, bitorder="little").tobytes()
