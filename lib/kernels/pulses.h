// SPDX-License-Identifier: GPL-3.0-or-later
// Pulses between samples, from polynomials in the fraction: to make taps, and to resample.
#pragma once

#include "../kernels.h"
#include "vectors.h"

namespace
{

/// In double precision, which a millimetre of range needs at low sample rates.
template <bool complex>
void add_pulses(const gr::uwbchan::Pulse& pulse, const gr::uwbchan::Arrivals& rays,
                std::size_t bins, double* sums, std::size_t row)
{
    using Part [[gnu::vector_size(4 * lanes), gnu::may_alias, gnu::aligned(8)]] = double;
    constexpr std::size_t step = lanes / 2;
    for (std::size_t n = 0; n < rays.rays; ++n) {
        const double position = rays.positions[n];
        if (!(position >= 0 && position < static_cast<double>(bins)))
            continue;
        const auto bin = static_cast<std::ptrdiff_t>(position);
        const double fraction = 2 * (position - static_cast<double>(bin)) - 1;
        const auto value = [&](const double* rows) {
            Part result{};
            for (std::size_t q = pulse.powers; q-- > 0;)
                result = result * fraction + *reinterpret_cast<const Part*>(rows + q * pulse.width);
            return result;
        };
        const double* phase = rays.phases + 2 * n;
        for (std::size_t m = 0; m < pulse.width; m += step) {
            const Part real = value(pulse.real + m);
            const Part imaginary = complex ? value(pulse.imaginary + m) : Part{};
            const Part re = real * phase[0] - imaginary * phase[1];
            const Part im = real * phase[1] + imaginary * phase[0];
            const double* gain = rays.gains + 2 * n;
            double* sum = sums + bin + m;
            for (std::size_t i = 0; i < rays.instants;
                 ++i, gain += 2 * rays.stride, sum += 2 * row) {
                const double a = gain[0], b = gain[1];
                *reinterpret_cast<Part*>(sum) += re * a - im * b;
                *reinterpret_cast<Part*>(sum + row) += re * b + im * a;
            }
        }
    }
}

void add_rays(const gr::uwbchan::Pulse& pulse, const gr::uwbchan::Arrivals& rays, std::size_t bins,
              double* sums, std::size_t row)
{
    (pulse.imaginary ? add_pulses<true> : add_pulses<false>)(pulse, rays, bins, sums, row);
}

/// The taps change so little within a piece that a few terms of Taylor's series follow them.
template <int terms>
void resample_by(const gr::uwbchan::Resample& how, float* taps, const float* x, float* y)
{
    for (std::size_t m = 0; m < how.stride; m += lanes) {
        Floats series[terms] = {};
        for (std::size_t q = how.powers; q-- > 0;) {
            for (int t = terms - 1; t > 0; --t)
                series[t] = series[t] * how.fraction + series[t - 1];
            series[0] = series[0] * how.fraction + load(how.rows + q * how.stride + m);
        }
        for (int t = 0; t < terms; ++t)
            store(taps + t * how.stride + m, series[t]);
    }
    constexpr int vectors = terms > 2 && lanes < 16 ? 2 : 4;
    const Floats numbers = to_floats(sample_numbers(false) / 2);
    for (std::size_t n = 0; n < 2 * gr::uwbchan::resample_piece; n += vectors * lanes) {
        Floats sums[vectors][terms] = {};
        for (std::size_t m = 0; m < how.width; ++m)
            for (int v = 0; v < vectors; ++v) {
                const Floats samples = load(x + n + 2 * m + v * lanes);
                for (int t = 0; t < terms; ++t)
                    sums[v][t] += samples * taps[t * how.stride + m];
            }
        for (int v = 0; v < vectors; ++v) {
            const auto twice = static_cast<int>(n + v * lanes + 1 - gr::uwbchan::resample_piece);
            const Floats change = (numbers + 0.5f * static_cast<float>(twice)) * how.slope;
            Floats value = sums[v][terms - 1];
            for (int t = terms - 2; t >= 0; --t)
                value = value * change + sums[v][t];
            store(y + n + v * lanes, value);
        }
    }
}

void resample_one(const gr::uwbchan::Resample& how, float* taps, const float* x, float* y)
{
    (__builtin_fabsf(how.slope) < 1e-4f ? resample_by<2> : resample_by<4>)(how, taps, x, y);
}

} // namespace
