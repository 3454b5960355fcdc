// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of UWBCHAN_LANES floats, in the compiler's own types, and rows of complex numbers.
//
// Nothing in this folder may have external linkage but its table, or the linker could pick one
// instruction set's copy of a function for all. So it calls no inline function of a library.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#define UWBCHAN_INLINE [[gnu::always_inline]] inline

namespace
{

constexpr std::size_t lanes = UWBCHAN_LANES;
constexpr int width = UWBCHAN_LANES;

using Floats [[gnu::vector_size(4 * lanes), gnu::may_alias]] = float;
using Ints [[gnu::vector_size(4 * lanes)]] = std::int32_t;
using Words [[gnu::vector_size(4 * lanes)]] = std::uint32_t;

UWBCHAN_INLINE Floats load(const float* values)
{
    Floats result;
    __builtin_memcpy(&result, values, sizeof result);
    return result;
}

UWBCHAN_INLINE void store(float* values, Floats vector)
{
    __builtin_memcpy(values, &vector, sizeof vector);
}

template <int (*pick)(int), std::size_t... lane>
UWBCHAN_INLINE Floats shuffle(Floats a, Floats b, std::index_sequence<lane...>)
{
#if defined(__clang__)
    return __builtin_shufflevector(a, b, pick(lane)...);
#else
    return __builtin_shuffle(a, b, Ints{pick(lane)...});
#endif
}

/// Lane n is item pick(n) of `a` and `b` end to end.
template <int (*pick)(int)>
UWBCHAN_INLINE Floats shuffle(Floats a, Floats b)
{
    return shuffle<pick>(a, b, std::make_index_sequence<lanes>());
}

// These stay within groups of four lanes, which is one cheap instruction everywhere.
template <int part>
constexpr int every_other(int n)
{
    return (n & ~3) + (n & 1) * 2 + part + (n & 2 ? width : 0);
}

template <int half>
constexpr int alternately(int n)
{
    return (n & ~3) + (n >> 1 & 1) + 2 * half + (n & 1 ? width : 0);
}

/// Of each two neighbouring runs of `size` lanes, the first or second of `a`, then that of `b`.
template <int size, int half>
constexpr int runs(int n)
{
    return (n & ~size) + half * size + (n & size ? width : 0);
}

struct [[gnu::may_alias]] Row {
    Floats re, im;
};

/// Which of a row's samples a lane holds: the order that `every_other` leaves.
constexpr int sample_in(int lane)
{
    return lane / 4 * 2 + (lane & 1) + (lane & 2 ? width / 2 : 0);
}

UWBCHAN_INLINE Ints sample_numbers(bool complex)
{
    Ints result{};
    for (int lane = 0; lane < width; ++lane)
        result[lane] = complex ? sample_in(lane) : lane;
    return result;
}

UWBCHAN_INLINE Floats to_floats(Ints values)
{
    return __builtin_convertvector(values, Floats);
}

UWBCHAN_INLINE Row load_row(const float* pairs)
{
    const Floats a = load(pairs), b = load(pairs + lanes);
    return {shuffle<every_other<0>>(a, b), shuffle<every_other<1>>(a, b)};
}

UWBCHAN_INLINE void store_row(float* pairs, const Row& row)
{
    store(pairs, shuffle<alternately<0>>(row.re, row.im));
    store(pairs + lanes, shuffle<alternately<1>>(row.re, row.im));
}

// A row is copied part by part: whole, it may go through the stack.
UWBCHAN_INLINE Row get(const Row& row)
{
    return {row.re, row.im};
}

UWBCHAN_INLINE void put(Row& row, const Row& value)
{
    row.re = value.re;
    row.im = value.im;
}

UWBCHAN_INLINE Row operator+(const Row& a, const Row& b)
{
    return {a.re + b.re, a.im + b.im};
}

UWBCHAN_INLINE Row operator-(const Row& a, const Row& b)
{
    return {a.re - b.re, a.im - b.im};
}

UWBCHAN_INLINE Row operator*(const Row& a, const Row& b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

UWBCHAN_INLINE Row times_conjugate(const Row& a, const Row& b)
{
    return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

} // namespace
