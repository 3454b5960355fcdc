// SPDX-License-Identifier: GPL-3.0-or-later
// Transforms for convolution, in which no bin is ever put back in order.
//
// Radix-4 passes of decimation in frequency split the samples until each row is a transform of its
// own. Tiles of as many rows as lanes are then transposed, so that those transforms run down the
// columns, and no butterfly crosses a lane. The inverse takes the same steps backwards. Parts that
// outgrow the first-level cache are done depth first.
#pragma once

#include "vectors.h"

namespace
{

constexpr std::size_t cached_rows = 1024 / lanes;

/// The twiddles of a pass over `rows` rows come first, and then those of the next pass.
constexpr std::size_t twiddle_rows(std::size_t rows)
{
    return rows / 4 * 3;
}

void make_twiddles(std::size_t size, float* twiddles)
{
    Row* row = reinterpret_cast<Row*>(twiddles);
    const auto add = [&](std::size_t rows, std::size_t number, std::size_t power) {
        for (int lane = 0; lane < width; ++lane) {
            const double angle =
                -6.283185307179586 * (number * lanes + sample_in(lane)) * power / (rows * lanes);
            row->re[lane] = static_cast<float>(__builtin_cos(angle));
            row->im[lane] = static_cast<float>(__builtin_sin(angle));
        }
        ++row;
    };
    std::size_t rows = size / lanes;
    for (; rows >= 4; rows /= 4)
        for (std::size_t number = 0; number < rows / 4; ++number)
            for (std::size_t power = 1; power < 4; ++power)
                add(rows, number, power);
    if (rows == 2)
        add(2, 0, 1);
}

template <bool inverse>
UWBCHAN_INLINE void butterfly(Row& a, Row& b, Row& c, Row& d)
{
    const Row even = a + c, gap = a - c, odd = b + d, cross = b - d;
    const Row behind = {gap.re + cross.im, gap.im - cross.re};
    const Row ahead = {gap.re - cross.im, gap.im + cross.re};
    put(a, even + odd);
    put(b, inverse ? ahead : behind);
    put(c, even - odd);
    put(d, inverse ? behind : ahead);
}

/// One pass over `total` rows, as transforms of `rows` rows each. `read` gives a row by its number.
template <bool inverse, typename Read>
UWBCHAN_INLINE void pass(Row* out, std::size_t total, std::size_t rows, const Row* twiddles,
                         const Read& read)
{
    const std::size_t quarter = rows / 4;
    for (std::size_t start = 0; start < total; start += rows) {
        const Row* w = twiddles;
        for (std::size_t n = start; n < start + quarter; ++n, w += 3) {
            Row a = read(n), b = read(n + quarter);
            Row c = read(n + 2 * quarter), d = read(n + 3 * quarter);
            if constexpr (inverse) {
                put(b, times_conjugate(b, w[0]));
                put(c, times_conjugate(c, w[1]));
                put(d, times_conjugate(d, w[2]));
            }
            butterfly<inverse>(a, b, c, d);
            put(out[n], a);
            put(out[n + quarter], inverse ? b : b * w[0]);
            put(out[n + 2 * quarter], inverse ? c : c * w[1]);
            put(out[n + 3 * quarter], inverse ? d : d * w[2]);
        }
    }
}

template <bool inverse>
UWBCHAN_INLINE void pass(Row* data, std::size_t total, std::size_t rows, const Row* twiddles)
{
    pass<inverse>(data, total, rows, twiddles, [data](std::size_t n) { return get(data[n]); });
}

template <int size>
UWBCHAN_INLINE void swap_runs(Floats (&v)[lanes])
{
    if constexpr (size < width) {
#pragma GCC unroll 16
        for (int n = 0; n < width; ++n) {
            if (!(n & size)) {
                const Floats a = v[n], b = v[n + size];
                v[n] = shuffle<runs<size, 0>>(a, b);
                v[n + size] = shuffle<runs<size, 1>>(a, b);
            }
        }
        swap_runs<2 * size>(v);
    }
}

UWBCHAN_INLINE void transpose(Floats (&v)[lanes])
{
#pragma GCC unroll 4
    for (int n = 0; n < width; n += 4) {
        const Floats a = shuffle<alternately<0>>(v[n], v[n + 1]);
        const Floats b = shuffle<alternately<1>>(v[n], v[n + 1]);
        const Floats c = shuffle<alternately<0>>(v[n + 2], v[n + 3]);
        const Floats d = shuffle<alternately<1>>(v[n + 2], v[n + 3]);
        v[n] = shuffle<runs<2, 0>>(a, c);
        v[n + 1] = shuffle<runs<2, 1>>(a, c);
        v[n + 2] = shuffle<runs<2, 0>>(b, d);
        v[n + 3] = shuffle<runs<2, 1>>(b, d);
    }
    swap_runs<4>(v);
}

constexpr int lane_of(int sample)
{
    return sample % (width / 2) / 2 * 4 + (sample & 1) + (sample >= width / 2 ? 2 : 0);
}

struct Tile {
    Floats re[lanes], im[lanes];

    UWBCHAN_INLINE Row row(int n) const { return {re[n], im[n]}; }
    UWBCHAN_INLINE void set(int n, const Row& value) { re[n] = value.re, im[n] = value.im; }
};

/// value * exp(-j 2 pi sixteenths / 16), or its conjugate factor if `inverse`.
template <bool inverse>
UWBCHAN_INLINE Row turned(const Row& value, int sixteenths)
{
    constexpr float cosines[] = {1, 0.92387953251f, 0.70710678119f, 0.38268343237f, 0};
    const bool past_quarter = sixteenths >= 4;
    const Row a = !past_quarter ? get(value)
                  : inverse     ? Row{-value.im, value.re}
                                : Row{value.im, -value.re};
    const int rest = sixteenths % 4;
    const float c = cosines[rest], s = (inverse ? 1 : -1) * cosines[4 - rest];
    if (rest == 0)
        return get(a);
    return {a.re * c - a.im * s, a.im * c + a.re * s};
}

/// The transform down each column, by radix 2, in butterflies whose ends lie `span` apart.
template <bool inverse, int span = width / 2>
UWBCHAN_INLINE void columns(Tile& tile)
{
    if constexpr (inverse && span > 1)
        columns<inverse, span / 2>(tile);
#pragma GCC unroll 16
    for (int n = 0; n < width; ++n) {
        if (!(n & span)) {
            const int upper = lane_of(n), lower = lane_of(n + span), angle = n % span * 8 / span;
            const Row a = tile.row(upper);
            const Row b = inverse ? turned<true>(tile.row(lower), angle) : tile.row(lower);
            tile.set(upper, a + b);
            tile.set(lower, inverse ? a - b : turned<false>(a - b, angle));
        }
    }
    if constexpr (!inverse && span > 1)
        columns<inverse, span / 2>(tile);
}

/// Asks for as many bytes as a tile has. Asking for a whole block at once would stall.
UWBCHAN_INLINE void fetch(std::uintptr_t address)
{
#pragma GCC unroll 32
    for (std::size_t byte = 0; byte < sizeof(Tile); byte += 64)
        __builtin_prefetch(reinterpret_cast<const void*>(address + byte), 0, 2);
}

/// With `halve`, each transform still has two rows, and gets a radix-2 pass first.
template <bool halve>
void forward_tiles(Row* data, std::size_t total, const Row* twiddle, std::uintptr_t ahead)
{
    for (std::size_t start = 0; start < total; start += lanes, data += lanes) {
        fetch(ahead + start * sizeof(Row));
        Tile tile;
#pragma GCC unroll 8
        for (int n = 0; n < width; n += 2) {
            tile.set(n, halve ? data[n] + data[n + 1] : get(data[n]));
            tile.set(n + 1, halve ? (data[n] - data[n + 1]) * *twiddle : get(data[n + 1]));
        }
        transpose(tile.re);
        transpose(tile.im);
        columns<false>(tile);
#pragma GCC unroll 16
        for (int n = 0; n < width; ++n)
            put(data[n], tile.row(n));
    }
}

/// Goes on with `total` rows, which are transforms of `rows` rows each.
void forward_from(Row* data, std::size_t total, std::size_t rows, const Row* twiddles,
                  std::uintptr_t ahead)
{
    if (total > cached_rows && total > rows) {
        const std::size_t part = rows > cached_rows ? rows : cached_rows;
        for (std::size_t start = 0; start < total; start += part)
            forward_from(data + start, part, rows, twiddles, ahead + start * sizeof(Row));
    } else if (rows >= 4) {
        pass<false>(data, total, rows, twiddles);
        forward_from(data, total, rows / 4, twiddles + twiddle_rows(rows), ahead);
    } else {
        (rows == 2 ? forward_tiles<true> : forward_tiles<false>)(data, total, twiddles, ahead);
    }
}

void forward(std::size_t size, const float* twiddles, const float* samples, float* spectrum,
             const void* ahead)
{
    const std::size_t rows = size / lanes;
    const Row* w = reinterpret_cast<const Row*>(twiddles);
    Row* data = reinterpret_cast<Row*>(spectrum);
    pass<false>(data, rows, rows, w,
                [samples](std::size_t n) { return load_row(samples + 2 * lanes * n); });
    forward_from(data, rows, rows / 4, w + twiddle_rows(rows),
                 reinterpret_cast<std::uintptr_t>(ahead));
}

struct Products {
    const float *const *spectra, *const *responses;
    std::size_t count;
    Row* result;
    std::uintptr_t ahead;
};

template <bool halve>
void inverse_tiles(const Products job, std::size_t first, std::size_t total, const Row* twiddle)
{
    for (std::size_t start = first; start < first + total; start += lanes) {
        fetch(job.ahead + start * sizeof(Row));
        Tile tile;
        const Row* x = reinterpret_cast<const Row*>(job.spectra[0]) + start;
        const Row* h = reinterpret_cast<const Row*>(job.responses[0]) + start;
#pragma GCC unroll 16
        for (int n = 0; n < width; ++n)
            tile.set(n, x[n] * h[n]);
        for (std::size_t term = 1; term < job.count; ++term) {
            x = reinterpret_cast<const Row*>(job.spectra[term]) + start;
            h = reinterpret_cast<const Row*>(job.responses[term]) + start;
#pragma GCC unroll 16
            for (int n = 0; n < width; ++n) {
                tile.re[n] = tile.re[n] + x[n].re * h[n].re - x[n].im * h[n].im;
                tile.im[n] = tile.im[n] + x[n].re * h[n].im + x[n].im * h[n].re;
            }
        }
        columns<true>(tile);
        transpose(tile.re);
        transpose(tile.im);
#pragma GCC unroll 8
        for (int n = 0; n < width; n += 2) {
            const Row a = tile.row(n);
            const Row b = halve ? times_conjugate(tile.row(n + 1), *twiddle) : tile.row(n + 1);
            put(job.result[start + n], halve ? a + b : a);
            put(job.result[start + n + 1], halve ? a - b : b);
        }
    }
}

void inverse_up_to(const Products& job, std::size_t first, std::size_t total, std::size_t rows,
                   const Row* twiddles)
{
    if (total > cached_rows && total > rows) {
        const std::size_t part = rows > cached_rows ? rows : cached_rows;
        for (std::size_t start = first; start < first + total; start += part)
            inverse_up_to(job, start, part, rows, twiddles);
    } else if (rows >= 4) {
        inverse_up_to(job, first, total, rows / 4, twiddles + twiddle_rows(rows));
        pass<true>(job.result + first, total, rows, twiddles);
    } else {
        (rows == 2 ? inverse_tiles<true> : inverse_tiles<false>)(job, first, total, twiddles);
    }
}

void inverse(std::size_t size, const float* twiddles, const float* const* spectra,
             const float* const* responses, std::size_t count, float* result, const void* ahead)
{
    const Products job{spectra, responses, count, reinterpret_cast<Row*>(result),
                       reinterpret_cast<std::uintptr_t>(ahead)};
    inverse_up_to(job, 0, size / lanes, size / lanes, reinterpret_cast<const Row*>(twiddles));
}

} // namespace
