// SPDX-License-Identifier: GPL-3.0-or-later
// What upright cylinders do to rays. `_engines/shade.py` has the series, and the plain twin.
#pragma once

#include "../kernels.h"
#include "vectors.h"

namespace
{

using Doubles [[gnu::vector_size(8 * lanes)]] = double;

UWBCHAN_INLINE Floats at_least(Floats value, float low)
{
    return value < low ? Floats{} + low : value;
}

UWBCHAN_INLINE Floats from_0_to_1(Floats value)
{
    return value > 1 ? Floats{} + 1 : at_least(value, 0);
}

UWBCHAN_INLINE Row quotient(const Row& a, const Row& b)
{
    return times_conjugate(a, b) * (1 / (b.re * b.re + b.im * b.im));
}

/// 1 + a z + b z^2, at z = -j u.
UWBCHAN_INLINE Row pade(Floats u, float a, float b)
{
    return {1 - u * u * b, u * -a};
}

UWBCHAN_INLINE Row hankel_0(Floats u)
{
    return quotient(pade(u, 1.9809783f, 0.40574049f), pade(u, 2.1059783f, 0.59867527f));
}

/// A point as a cylinder's axis sees it, and its Hankel functions of orders n and n + 1.
struct Point {
    Floats radius, height, step;
    Row direction, now, next;

    UWBCHAN_INLINE Point(Floats x, Floats y, Floats z, const gr::uwbchan::Shade& how) : height(z)
    {
        x += 1e-9f; // a point on the axis needs a direction too
        const Floats distance = at_least(root_of(x * x + y * y), 1e-12f);
        direction = {x / distance, y / distance};
        radius = at_least(distance, how.nearest);
        const Floats u = 1 / (radius * how.wavenumber);
        put(now, hankel_0(u));
        const Row ratio =
            quotient(pade(u, 2.0763889f, 0.77907986f), pade(u, 1.7013889f, 0.25824653f));
        next = {-ratio.im, ratio.re};
        step = 2 * u;
    }

    /// From order n to order n + 1.
    UWBCHAN_INLINE void raise(float n)
    {
        const Floats factor = step * (n + 1);
        const Row after = {factor * next.re - now.re, factor * next.im - now.im};
        put(now, next);
        put(next, after);
    }
};

/// The gain of the leg between two points, from the sum of its series.
UWBCHAN_INLINE Row leg(const Point& a, const Point& b, const Row& sum,
                       const gr::uwbchan::Shade& how)
{
    const Row start = a.direction * a.radius, along = b.direction * b.radius - start;
    const Row both = a.direction + b.direction;
    const Floats square = along.re * along.re + along.im * along.im, length = root_of(square);
    // r1 + r2 - D, without the cancellation.
    const Floats detour = a.radius * b.radius * (both.re * both.re + both.im * both.im) /
                          (a.radius + b.radius + length);
    const Floats passes =
        from_0_to_1(-(start.re * along.re + start.im * along.im) / at_least(square, 1e-12f));
    const Floats height = a.height + passes * (b.height - a.height);
    const Floats below = from_0_to_1((how.head - height) * (1 / (how.head - how.shoulders)));
    const Floats size = root_of(length / (a.radius * b.radius)) * below * below * (3 - 2 * below);
    const Row scattered = quotient(sum, hankel_0(1 / at_least(length * how.wavenumber, 0.1f))) *
                          phasor(detour * (how.wavenumber * -0.15915494f)) * size;
    return {1 + scattered.re, scattered.im};
}

void shade_rays(const gr::uwbchan::Shade& how, float* scratch, float* gains)
{
    const auto spread = [](double value) { return Floats{} + static_cast<float>(value); };
    for (std::size_t n = 0; n < how.rays; ++n)
        gains[2 * n] = 1, gains[2 * n + 1] = 0;
    for (const double* axis = how.axes; axis < how.axes + 2 * how.bodies; axis += 2) {
        const auto end = [&](const double* own) {
            return Point(spread(own[0] - axis[0]), spread(own[1] - axis[1]), spread(own[2]), how);
        };
        Point ends[2] = {end(how.ends), end(how.ends + 3)};
        for (std::size_t n = 0; n < how.terms; ++n)
            for (int side = 0; side < 2; ++side) {
                const Row term = {spread(how.series[2 * n]), spread(how.series[2 * n + 1])};
                const Row product = term * ends[side].now;
                scratch[4 * n + 2 * side] = product.re[0];
                scratch[4 * n + 2 * side + 1] = product.im[0];
                ends[side].raise(static_cast<float>(n));
            }
        for (std::size_t first = 0; first < how.rays; first += lanes) {
            const std::size_t count = how.rays - first < lanes ? how.rays - first : lanes;
            const auto coordinate = [&](std::size_t row, double origin) {
                Doubles values{};
                const double* own = how.bounces + row * how.rays + first;
                if (count == lanes)
                    __builtin_memcpy(&values, own, sizeof values);
                else
                    __builtin_memcpy(&values, own, 8 * count);
                return in_row_order(__builtin_convertvector(values - origin, Floats));
            };
            Point bounce(coordinate(0, axis[0]), coordinate(1, axis[1]), coordinate(2, 0), how);
            Row sums[2] = {}, angles[2], turned[2];
            for (int side = 0; side < 2; ++side) {
                put(angles[side], times_conjugate(bounce.direction, ends[side].direction));
                put(turned[side], {spread(1), Floats{}});
            }
            for (std::size_t n = 0; n < how.terms; ++n) {
                for (int side = 0; side < 2; ++side) {
                    const float* term = scratch + 4 * n + 2 * side;
                    const Row wave = bounce.now * turned[side].re;
                    sums[side].re += wave.re * term[0] - wave.im * term[1];
                    sums[side].im += wave.re * term[1] + wave.im * term[0];
                    put(turned[side], turned[side] * angles[side]);
                }
                bounce.raise(static_cast<float>(n));
            }
            const Row gain =
                leg(ends[0], bounce, sums[0], how) * leg(ends[1], bounce, sums[1], how);
            update_row(gains + 2 * first, count, [&](const Row& row) { return row * gain; });
        }
    }
}

} // namespace
