// SPDX-License-Identifier: GPL-3.0-or-later
// Pulses between samples, from polynomials in the fraction: to make taps, and to resample.
#pragma once

#include "../kernels.h"
#include "vectors.h"

namespace
{

// In double precision, which a millimetre of range needs at low sample rates.
using Part [[gnu::vector_size(4 * lanes), gnu::may_alias]] = double;
constexpr std::size_t part_size = lanes / 2;

// By copies, since Clang takes any reference to a vector for aligned.
UWBCHAN_INLINE Part part_at(const double* values)
{
    Part result;
    __builtin_memcpy(&result, values, sizeof result);
    return result;
}

UWBCHAN_INLINE void store(double* values, Part part)
{
    __builtin_memcpy(values, &part, sizeof part);
}

/// Adds ray n's own pulse to the `sums` of its bin, at each instant.
template <bool complex>
UWBCHAN_INLINE void add_pulse(const gr::uwbchan::Pulse& pulse, const gr::uwbchan::Arrivals& rays,
                              std::size_t n, double bin, double* sums, std::size_t row)
{
    const double fraction = 2 * (rays.positions[n] - bin) - 1, *phase = rays.phases + 2 * n;
    const auto value = [&](const double* rows) {
        Part result{};
        for (std::size_t q = pulse.powers; q-- > 0;)
            result = result * fraction + part_at(rows + q * pulse.width);
        return result;
    };
    for (std::size_t m = 0; m < pulse.width; m += part_size) {
        const Part real = value(pulse.real + m);
        const Part imaginary = complex ? value(pulse.imaginary + m) : Part{};
        const Part re = real * phase[0] - imaginary * phase[1];
        const Part im = real * phase[1] + imaginary * phase[0];
        const double* gain = rays.gains + 2 * n;
        double* sum = sums + m;
        for (std::size_t i = 0; i < rays.instants; ++i, gain += 2 * rays.stride, sum += 2 * row) {
            const double a = gain[0], b = gain[1];
            store(sum, part_at(sum) + (re * a - im * b));
            store(sum + row, part_at(sum + row) + (re * b + im * a));
        }
    }
}

constexpr std::size_t most_powers = 12, most_crowd = 512;

/// Adds the rays [first, end) of one bin with a single pulse, whose row q is weighed by the moment
/// Σ gain phase fraction^q. That is faster where a bin has more rays than the pulse has rows.
template <bool complex>
void add_crowd(const gr::uwbchan::Pulse& pulse, const gr::uwbchan::Arrivals& rays,
               std::size_t first, std::size_t end, double bin, double* sums, std::size_t row)
{
    constexpr std::size_t parts = (most_powers + part_size - 1) / part_size;
    double powers[most_crowd][parts * part_size];
    for (std::size_t n = first; n < end; ++n) {
        const double fraction = 2 * (rays.positions[n] - bin) - 1, square = fraction * fraction;
        double* of_ray = powers[n - first];
        of_ray[0] = 1, of_ray[1] = fraction;
        for (std::size_t q = 2; q < parts * part_size; ++q)
            of_ray[q] = of_ray[q - 2] * square;
    }
    for (std::size_t i = 0; i < rays.instants; ++i, sums += 2 * row) {
        Part real_moments[parts] = {}, imaginary_moments[parts] = {};
        for (std::size_t n = first; n < end; ++n) {
            const double *gain = rays.gains + 2 * (i * rays.stride + n),
                         *phase = rays.phases + 2 * n;
            const double a = gain[0] * phase[0] - gain[1] * phase[1];
            const double b = gain[0] * phase[1] + gain[1] * phase[0];
            for (std::size_t p = 0; p < parts; ++p) {
                real_moments[p] += part_at(powers[n - first] + p * part_size) * a;
                imaginary_moments[p] += part_at(powers[n - first] + p * part_size) * b;
            }
        }
        double a[parts * part_size], b[parts * part_size];
        __builtin_memcpy(a, real_moments, sizeof a);
        __builtin_memcpy(b, imaginary_moments, sizeof b);
        for (std::size_t m = 0; m < pulse.width; m += part_size) {
            Part re = part_at(sums + m), im = part_at(sums + row + m);
            for (std::size_t q = 0; q < pulse.powers; ++q) {
                const Part real = part_at(pulse.real + q * pulse.width + m);
                re += real * a[q], im += real * b[q];
                if constexpr (complex) {
                    const Part imaginary = part_at(pulse.imaginary + q * pulse.width + m);
                    re -= imaginary * b[q], im += imaginary * a[q];
                }
            }
            store(sums + m, re), store(sums + row + m, im);
        }
    }
}

template <bool complex>
void add_pulses(const gr::uwbchan::Pulse& pulse, const gr::uwbchan::Arrivals& rays,
                std::size_t bins, double* sums, std::size_t row)
{
    const double* positions = rays.positions;
    for (std::size_t first = 0, end; first < rays.rays; first = end) {
        end = first + 1;
        if (!(positions[first] >= 0 && positions[first] < static_cast<double>(bins)))
            continue;
        const auto index = static_cast<std::ptrdiff_t>(positions[first]);
        const auto bin = static_cast<double>(index);
        while (end < rays.rays && end - first < most_crowd && positions[end] >= bin &&
               positions[end] < bin + 1)
            ++end;
        if (end - first > pulse.powers && pulse.powers <= most_powers)
            add_crowd<complex>(pulse, rays, first, end, bin, sums + index, row);
        else
            for (std::size_t n = first; n < end; ++n)
                add_pulse<complex>(pulse, rays, n, bin, sums + index, row);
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
    const float slope = __builtin_fabsf(how.slope);
    const auto by_more = slope < 6e-4f ? resample_by<3> : resample_by<4>;
    (slope < 1e-4f ? resample_by<2> : by_more)(how, taps, x, y);
}

} // namespace
