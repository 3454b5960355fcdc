"""Where a frame's pulses lie, and their signs. The transmitter and the receiver share it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.optional import need
from ..._base.rays import Array
from .coding import HEADER_BITS, Header, memory_of, payload_symbols
from .config import Config, has_few_pulses, period_of
from .tables import CODES, ternary

STS_UNIT = 512
_BURSTS = {
    0.11: 512,
    0.85: 64,
    6.81: 8,
    27.24: 2,
}  # pulses in a burst of BPM-BPSK at the 64 MHz PRF
# What the symbol 2 g0 + g1 puts into each of its two groups of chips.
_BPM = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]], np.int8)
_HPRF = {
    2: np.array([[1, 1], [-1, -1], [-1, 1], [1, -1]], np.int8),
    6: np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]], np.int8),
}


def preamble_symbol(config: Config) -> Array:
    symbol = np.zeros(period_of(config), np.int8)
    code = ternary(CODES[config.code])
    symbol[:: symbol.size // code.size] = code
    return symbol


@cache
def scrambler(code: int) -> Array:
    """One period of the scrambler's bits."""
    bits = np.zeros(15 + 2**15 + 14, np.int8)
    bits[:15] = [mark == "+" for mark in CODES[code].replace("0", "")[:15]]
    for n in range(15, bits.size - 14, 14):
        bits[n : n + 14] = bits[n - 14 : n] ^ bits[n - 15 : n - 1]
    return bits[15 : 15 + 2**15 - 1]


class Symbols(NamedTuple):
    """The PHR or the payload. `used` counts the scrambler's bits before it."""

    config: Config
    rate_mbps: float
    number: int
    used: int = 0
    repeats: int = 1
    hop_bits: int = 3  # at the 16 MHz PRF

    @property
    def pulses(self) -> int:
        """In one symbol."""
        if self.config.mode == "bprf":
            return _BURSTS[self.rate_mbps] // (4 if has_few_pulses(self.config) else 1)
        return self.repeats * (16 if self.rate_mbps < 10 else 8)

    @property
    def symbol_chips(self) -> int:
        if self.config.mode == "bprf":
            return 8 * _BURSTS[self.rate_mbps]
        return self.pulses * (4 if self.rate_mbps < 10 else 2)

    @property
    def chips(self) -> int:
        return self.number * self.symbol_chips

    @property
    def amplitudes(self) -> Array:
        return _BPM if self.config.mode == "bprf" else _HPRF[memory_of(self.config)]

    def part(self, first: int, most: int) -> Symbols:
        number = min(most, self.number - first)
        return self._replace(number=number, used=self.used + first * self.pulses)

    def places(self) -> tuple[Array, Array]:
        """The chips of each symbol's two groups and their signs, as (symbols, 2, pulses)."""
        pulses, size = self.pulses, self.symbol_chips
        period = scrambler(self.config.code)
        bits = period[(self.used + np.arange(self.number * pulses)) % period.size]
        starts = np.arange(self.number)[:, None, None] * size
        if self.config.mode == "bprf":
            count = self.hop_bits if has_few_pulses(self.config) else 1
            firsts = self.used + np.arange(self.number)[:, None] * pulses + np.arange(count)
            hops = (period[firsts % period.size] << np.arange(count)).sum(axis=1)
            within = np.arange(pulses) + np.array([[0], [size // 2]])
            return starts + hops[:, None, None] * pulses + within, 1 - 2 * bits.reshape(
                -1, 1, pulses
            )

        def grouped(values: Array) -> Array:
            blocks = values.reshape(-1, self.repeats, 2, pulses // self.repeats // 2)
            return blocks.swapaxes(1, 2).reshape(-1, 2, pulses // 2)

        blocks = np.arange(size).reshape(2 * self.repeats, 2, -1)  # a burst, and then its guard
        return starts + grouped(blocks[:, 0, :: size // pulses // 2]), 1 - 2 * grouped(bits)


def header_field(config: Config) -> Symbols:
    number = HEADER_BITS + memory_of(config)
    if config.mode == "hprf":
        return Symbols(config, config.rate_mbps, number, repeats=1 + (memory_of(config) == 2))
    return Symbols(config, 6.81 if config.fast_phr else min(config.rate_mbps, 0.85), number)


def payload_field(header: Header, config: Config) -> Symbols:
    before = header_field(config)
    number = payload_symbols(header.length, config)
    return Symbols(config, header.rate_mbps, number, before.number * before.pulses)


def sts_bytes(key: str, v: str, blocks: int) -> bytes:
    ciphers = need("cryptography.hazmat.primitives.ciphers")
    fixed, first = bytes.fromhex(v[:24]), int(v[24:], 16)
    counters = b"".join(fixed + ((first + n) % 2**32).to_bytes(4, "big") for n in range(blocks))
    cipher = ciphers.Cipher(ciphers.algorithms.AES(bytes.fromhex(key)), ciphers.modes.ECB())
    return bytes(cipher.encryptor().update(counters))


def sts_spacing(config: Config) -> int:
    return 8 if config.mode == "bprf" else 4


def _sts_blocks(config: Config) -> int:
    return config.sts_segments * config.sts_length * STS_UNIT // sts_spacing(config) // 128


def sts_of_frame(config: Config, number: int) -> Config:
    """With V as it is once its counter has run on for that many frames."""
    v = str(config.sts_v)
    counter = (int(v[24:], 16) + number * _sts_blocks(config)) % 2**32
    return replace(config, sts_v=f"{v[:24]}{counter:08X}") if number else config


def sts_signs(config: Config, blocks: int) -> Array:
    data = sts_bytes(str(config.sts_key), str(config.sts_v), blocks)
    return 1 - 2 * np.unpackbits(np.frombuffer(data, np.uint8)).astype(np.int8)


@lru_cache(8)
def sts_field(config: Config) -> Array:
    """The STS's chips, with the gaps."""
    size, signs = config.sts_length * STS_UNIT, sts_signs(config, _sts_blocks(config))
    segments = np.zeros((config.sts_segments, size + STS_UNIT), np.int8)
    segments[:, : size : sts_spacing(config)] = signs.reshape(config.sts_segments, -1)
    return np.pad(segments.ravel(), (STS_UNIT + 4 * config.sts_gap, 0))
