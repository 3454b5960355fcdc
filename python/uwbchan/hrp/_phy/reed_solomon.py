"""The (63, 55) code over GF(64), on bits. A short block is one that starts with zeros."""

from __future__ import annotations

from functools import cache, reduce
from operator import xor

import numpy as np

from ..._base.rays import Array

DATA_BITS, PARITY_BITS = 330, 48
_ROOTS = 8
_WEIGHTS = 1 << np.arange(6)


def _powers() -> list[int]:
    powers = [1]
    while len(powers) < 63:
        powers.append(powers[-1] << 1 ^ 0x43 * (powers[-1] >> 5))
    return powers


_POWERS = _powers()
_LOGS = {value: power for power, value in enumerate(_POWERS)}
_TIMES = [[a and b and _POWERS[(_LOGS[a] + _LOGS[b]) % 63] for b in range(64)] for a in range(64)]
_TABLE = np.array(_TIMES, np.uint8)
# Row r has α^(r i), for the symbol that goes with x^i. The first symbol is the highest power.
_AT_ROOTS = np.array(_POWERS)[np.arange(_ROOTS + 1)[:, None] * np.arange(62, -1, -1) % 63]


@cache
def _remainders() -> Array:
    """Row i is the parity of a block whose symbol i alone is 1."""
    generator = [1]
    for root in _POWERS[1 : _ROOTS + 1]:
        pairs = zip([*generator, 0], [0, *generator], strict=True)
        generator = [a ^ _TIMES[root][b] for a, b in pairs]
    rows = [np.array(generator[1:], np.uint8)]
    while len(rows) < 55:
        rows.append(np.append(rows[-1][1:], 0) ^ _TABLE[rows[-1][0], rows[0]])
    return np.array(rows[::-1])


def _symbols(bits: Array, count: int) -> Array:
    padded = np.zeros(6 * count, np.uint8)
    padded[-bits.size :] = bits
    return padded.reshape(count, 6) @ _WEIGHTS


def _bits(symbols: Array) -> Array:
    return (symbols[:, None] & _WEIGHTS > 0).astype(np.uint8).ravel()


def coded_size(bits: int) -> int:
    return bits + PARITY_BITS * -(-bits // DATA_BITS)


def encode(bits: Array) -> Array:
    parts = [bits[:0]]
    for start in range(0, bits.size, DATA_BITS):
        block = bits[start : start + DATA_BITS]
        parity = np.bitwise_xor.reduce(_TABLE[_symbols(block, 55)[:, None], _remainders()])
        parts += [block, _bits(parity)]
    return np.concatenate(parts)


def decode(bits: Array) -> Array:
    """The data. A block with over four bad symbols mostly stays as it came."""
    parts = [bits[:0]]
    for start in range(0, bits.size, DATA_BITS + PARITY_BITS):
        block = bits[start : start + DATA_BITS + PARITY_BITS]
        symbols = _symbols(block, 63)
        syndromes = np.bitwise_xor.reduce(_TABLE[symbols, _AT_ROOTS[1:]], axis=1)
        if syndromes.any():
            block = _bits(symbols ^ _errors(syndromes.tolist()))[-block.size :]
        parts.append(block[:-PARITY_BITS])
    return np.concatenate(parts)


def _term(locator: list[int], syndromes: list[int], n: int) -> int:
    """The coefficient of x^n in their product."""
    return reduce(xor, (_TIMES[a][b] for a, b in zip(locator, syndromes[n::-1], strict=False)))


def _errors(syndromes: list[int]) -> Array:
    """By the methods of Berlekamp and Massey, Chien, and Forney."""
    locator, earlier, count = [1] + [0] * _ROOTS, [1] + [0] * _ROOTS, 0
    for n in range(_ROOTS):
        miss, earlier = _term(locator, syndromes, n), [0, *earlier[:-1]]
        mended = [a ^ _TIMES[miss][b] for a, b in zip(locator, earlier, strict=True)]
        if miss and 2 * count <= n:
            earlier, count = [_TIMES[_POWERS[-_LOGS[miss]]][a] for a in locator], n + 1 - count
        locator = mended

    def at_places(polynomial: list[int]) -> Array:
        inverses = np.roll(_AT_ROOTS[: len(polynomial), ::-1], -1, axis=1)
        return np.bitwise_xor.reduce(_TABLE[np.array(polynomial)[:, None], inverses])

    errors, places = np.zeros(63, int), np.flatnonzero(at_places(locator) == 0)
    if places.size == count <= _ROOTS // 2:
        sizes = at_places([_term(locator, syndromes, n) for n in range(_ROOTS)])
        slopes = at_places([a * (n % 2) for n, a in enumerate(locator)][1:])
        errors[places] = [_TIMES[sizes[i]][_POWERS[-_LOGS[slopes[i]]]] for i in places]
    return errors
