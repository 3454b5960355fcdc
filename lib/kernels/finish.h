// SPDX-License-Identifier: GPL-3.0-or-later
// Gain, noise and the limiter, in one pass. `_engines/noise.py` defines the noise: SplitMix64 and
// Box-Muller, here without branches or library calls.
#pragma once

#include "../kernels.h"
#include "vectors.h"

#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace
{

using Longs [[gnu::vector_size(4 * lanes)]] = std::uint64_t;

/// The products of the low halves. Compilers do not see that this is one instruction.
[[maybe_unused]] UWBCHAN_INLINE Longs low_products(Longs a, std::uint32_t b)
{
    const Longs factor = Longs{} + b;
#if defined(__AVX2__) && UWBCHAN_LANES == 8
    return Longs(_mm256_mul_epu32(__m256i(a), __m256i(factor)));
#elif defined(__SSE2__) && UWBCHAN_LANES == 4
    return Longs(_mm_mul_epu32(__m128i(a), __m128i(factor)));
#else
    return (a & 0xFFFFFFFF) * factor;
#endif
}

UWBCHAN_INLINE Longs times(Longs a, std::uint64_t b)
{
#if defined(__AVX512DQ__) && UWBCHAN_LANES == 16
    return a * b;
#else
    const auto low = static_cast<std::uint32_t>(b), high = static_cast<std::uint32_t>(b >> 32);
    return low_products(a, low) + ((low_products(a >> 32, low) + low_products(a, high)) << 32);
#endif
}

UWBCHAN_INLINE Longs mixed(Longs z)
{
    z = times(z ^ z >> 30, 0xBF58476D1CE4E5B9);
    z = times(z ^ z >> 27, 0x94D049BB133111EB);
    return z ^ z >> 31;
}

/// The random words of consecutive rows of samples.
class WordSource
{
public:
    UWBCHAN_INLINE WordSource(std::uint64_t key, std::uint64_t position, bool complex)
    {
        for (int lane = 0; lane < width; ++lane) {
            const int word = sample_in(lane);
            const std::uint64_t state = key + (position + 1 + (complex ? word : lane)) * golden;
            (word < width / 2 ? first_ : second_)[word % (width / 2)] = state;
        }
    }

    /// Their low halves in `re`, and their high halves in `im`.
    UWBCHAN_INLINE Row next()
    {
        const auto a = Floats(mixed(first_)), b = Floats(mixed(second_));
        first_ += lanes * golden;
        second_ += lanes * golden;
        constexpr int low = __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__;
        return {shuffle<every_other<low>>(a, b), shuffle<every_other<1 - low>>(a, b)};
    }

private:
    static constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    Longs first_{}, second_{};
};

/// -ln u with the radius's sign, from the series of atanh on a mantissa near 1.
UWBCHAN_INLINE Floats logarithm_of(Words high)
{
    const Ints bits = Ints(to_floats(Ints(high >> 1 | 1)));
    const Ints exponent = (bits - 0x3F3504F3) >> 23;
    const Floats mantissa = Floats(bits - (exponent << 23));
    const Floats s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    const Floats series = 2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7)));
    const Floats logarithm = to_floats(31 - exponent) * 0.69314718f - s * series;
    return Floats(Words(logarithm) | high << 31);
}

UWBCHAN_INLINE Floats signed_root(Floats value)
{
    const Floats root = root_of(Floats(Words(value) & 0x7FFFFFFF));
    return Floats(Words(root) | (Words(value) & 0x80000000));
}

/// The radius's sign covers the other half of the circle, so short polynomials are enough.
UWBCHAN_INLINE Row direction_of(Ints low)
{
    const Floats a = to_floats(low) * 7.3145904e-10f, q = a * a;
    return {0.99999995f +
                q * (-0.49999905f + q * (4.1663585e-2f + q * (-1.3853704e-3f + q * 2.3153932e-5f))),
            a * (0.99999998f + q * (-0.16666648f + q * (8.3328998e-3f + q * (-1.9800898e-4f +
                                                                             q * 2.5904885e-6f))))};
}

/// Clips whole rows in place, and counts the samples that change.
template <bool complex>
UWBCHAN_INLINE std::size_t clip(float* values, std::size_t rows, float limit)
{
    const Floats high = Floats{} + limit, low = -high;
    Ints unchanged{};
#pragma GCC unroll 4
    for (std::size_t n = 0; n < rows * lanes << complex; n += lanes) {
        const Floats value = load(values + n);
        const Floats capped = high < value ? high : value; // in this order, a NaN stays one
        const Floats clipped = low > capped ? low : capped;
        store(values + n, clipped);
        // A complex sample counts in both its lanes.
        unchanged += complex ? Ints(Longs(clipped) == Longs(value)) : Ints(clipped) == Ints(value);
    }
    std::size_t same = 0;
    for (int lane = 0; lane < width; ++lane)
        same -= unchanged[lane];
    return rows * lanes - (same >> complex);
}

/// Asks for row n of the samples at an address, which need not be valid.
template <bool complex>
UWBCHAN_INLINE void fetch_row(std::uintptr_t address, std::size_t n)
{
    constexpr std::size_t bytes = 4 * lanes << complex;
    for (std::size_t byte = 0; byte < bytes; byte += 64)
        __builtin_prefetch(reinterpret_cast<const void*>(address + n * bytes + byte), 0, 2);
}

/// Gain and noise, on whole rows. `first` is the number of the first sample in its piece.
template <bool complex>
UWBCHAN_INLINE void scale_and_add(float* samples, std::size_t first, std::size_t rows,
                                  const gr::uwbchan::Finish how)
{
    const bool noisy = how.voltage != 0 || how.slope != 0;
    if (!noisy && !how.gain_steps)
        return;
    // In loops of their own: one long chain of dependent steps would keep the processor waiting.
    Row noise[gr::uwbchan::finish_piece / lanes];
    if (noisy) {
        WordSource words(how.key, how.position + first, complex);
        for (std::size_t n = 0; n < rows; ++n)
            put(noise[n], words.next());
        for (std::size_t n = 0; n < rows; ++n) {
            noise[n].im = logarithm_of(Words(noise[n].im));
            fetch_row<complex>(how.next_input, n);
            fetch_row<complex>(how.next_output, n);
        }
        const float scale = complex ? 1 : 1.41421356f;
        Floats number = to_floats(sample_numbers(complex) + static_cast<int>(first));
        const Row* steps = reinterpret_cast<const Row*>(how.voltage_steps);
        for (std::size_t n = 0; n < rows; ++n, number += width) {
            Floats size = (scale * how.voltage + number * (scale * how.slope));
            if (steps)
                size *= steps[first / lanes + n].re;
            const Row direction = direction_of(Ints(noise[n].re));
            size *= signed_root(noise[n].im);
            put(noise[n], {size * direction.re, size * direction.im});
        }
    }
    const Row gain = {Floats{} + how.gain[0], Floats{} + how.gain[1]};
    for (std::size_t n = 0; n < rows; ++n, samples += lanes << complex) {
        Row y = complex ? load_row(samples) : Row{load(samples), Floats{}};
        if (how.gain_steps)
            put(y, y * (gain * reinterpret_cast<const Row*>(how.gain_steps)[first / lanes + n]));
        if (noisy)
            put(y, y + noise[n]);
        complex ? store_row(samples, y) : store(samples, y.re);
    }
}

template <bool complex>
std::size_t finish(float* samples, std::size_t count, const gr::uwbchan::Finish& how)
{
    const std::size_t rows = count / lanes, bytes = count % lanes * 4 << complex;
    const bool limited = how.limit < __builtin_inff();
    scale_and_add<complex>(samples, 0, rows, how);
    std::size_t clipped = limited ? clip<complex>(samples, rows, how.limit) : 0;
    if (bytes) {
        float last[2 * lanes] = {}, *rest = samples + (rows * lanes << complex);
        __builtin_memcpy(last, rest, bytes);
        scale_and_add<complex>(last, rows * lanes, 1, how);
        __builtin_memset(last + bytes / 4, 0, sizeof last - bytes);
        clipped += limited ? clip<complex>(last, 1, how.limit) : 0;
        __builtin_memcpy(rest, last, bytes);
    }
    return clipped;
}

} // namespace
