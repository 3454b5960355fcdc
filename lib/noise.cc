// SPDX-License-Identifier: GPL-3.0-or-later
// SplitMix64 and Box-Muller, without branches or library calls so that the loops vectorise.
#include <gnuradio/uwbchan/noise.h>

#include "cpu.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::uwbchan
{
namespace
{

constexpr std::uint64_t golden_step = 0x9E3779B97F4A7C15;
constexpr std::size_t batch = 256;

template <typename To, typename From>
inline To bits_as(From from)
{
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

/// -ln(u) for u in (0, 1], from the series of atanh on a mantissa in [sqrt(1/2), sqrt(2)).
inline float minus_log(float u)
{
    const auto bits = bits_as<std::int32_t>(u);
    const std::int32_t exponent = (bits - 0x3F3504F3) >> 23;
    const auto mantissa = bits_as<float>(bits - exponent * (1 << 23));
    const float s = (mantissa - 1) / (mantissa + 1);
    const float s2 = s * s;
    const float series = 2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7)));
    return static_cast<float>(-exponent) * 0.69314718f - s * series;
}

/// Writes `count` <= `batch` complex samples of RMS `voltage`, as their two parts.
UWBCHAN_VECTORISED
void draw(float* __restrict real, float* __restrict imag, std::size_t count, std::uint64_t key,
          std::uint64_t position, float voltage)
{
    std::uint32_t high[batch], low[batch];
    std::uint64_t state = key + position * golden_step;
    for (std::size_t n = 0; n < count; ++n) {
        state += golden_step;
        std::uint64_t z = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        z ^= z >> 31;
        high[n] = static_cast<std::uint32_t>(z >> 32);
        low[n] = static_cast<std::uint32_t>(z);
    }
    for (std::size_t n = 0; n < count; ++n) {
        const float u = static_cast<float>(static_cast<std::int32_t>(high[n] >> 1 | 1)) * 0x1p-31f;
        const float signed_voltage =
            bits_as<float>(bits_as<std::uint32_t>(voltage) ^ high[n] << 31);
        const float radius = signed_voltage * std::sqrt(minus_log(u));
        // The sign above covers the other half of the circle, so short series are enough.
        const float a = static_cast<float>(static_cast<std::int32_t>(low[n])) * 7.3145904e-10f;
        const float q = a * a;
        const float sine =
            a * (1 + q * (-1.f / 6 +
                          q * (1.f / 120 +
                               q * (-1.f / 5040 + q * (1.f / 362880 + q * (-1.f / 39916800))))));
        const float cosine =
            1 + q * (-1.f / 2 +
                     q * (1.f / 24 + q * (-1.f / 720 + q * (1.f / 40320 + q * (-1.f / 3628800)))));
        real[n] = radius * cosine;
        imag[n] = radius * sine;
    }
}

UWBCHAN_VECTORISED
void add_interleaved(float* __restrict samples, const float* real, const float* imag,
                     std::size_t count)
{
    for (std::size_t n = 0; n < count; ++n) {
        samples[2 * n] += real[n];
        samples[2 * n + 1] += imag[n];
    }
}

} // namespace

void add_noise(std::complex<float>* samples, std::size_t count, std::uint64_t key,
               std::uint64_t position, float voltage)
{
    alignas(64) float real[batch], imag[batch];
    for (std::size_t done = 0; done < count; done += batch) {
        const std::size_t size = std::min(batch, count - done);
        draw(real, imag, size, key, position + done, voltage);
        add_interleaved(reinterpret_cast<float*>(samples + done), real, imag, size);
    }
}

void add_noise(float* samples, std::size_t count, std::uint64_t key, std::uint64_t position,
               float voltage)
{
    alignas(64) float real[batch], imag[batch];
    for (std::size_t done = 0; done < count; done += batch) {
        const std::size_t size = std::min(batch, count - done);
        draw(real, imag, size, key, position + done, voltage * std::sqrt(2.f));
        for (std::size_t n = 0; n < size; ++n)
            samples[done + n] += real[n];
    }
}

} // namespace gr::uwbchan
