// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses between direct and FFT filtering, and the FFT's size, by estimated cost.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::uwbchan
{

constexpr unsigned direct_method = 0;

/// Nanoseconds for one transform of 2^order points and the passes around it.
inline double transform_cost(unsigned order)
{
    // Per point, for orders 6 to 14: flat while the arrays fit the first-level cache.
    constexpr double per_point[] = {1.05, 0.87, 0.82, 0.83, 0.87, 0.96, 1.3, 2.0, 3.3};
    const double cost = order <= 14 ? per_point[order - 6] : 3.3 + 0.1 * (order - 14);
    return cost * static_cast<double>(std::size_t{1} << order);
}

/// The order of the cheapest FFT for `count` samples through `length` taps, or `direct_method`.
/// Bit `order` of `prepared` is set where the spectra of the taps exist already.
inline unsigned choose_method(std::size_t count, std::size_t length, std::uint32_t prepared)
{
    unsigned best = direct_method;
    double least = static_cast<double>(count) * (8 + 0.22 * static_cast<double>(length));
    for (unsigned order = 6; order < 31; ++order) {
        const std::size_t size = std::size_t{1} << order;
        if (size < length)
            continue;
        const std::size_t blocks = (count + size - length) / (size - length + 1);
        const std::size_t transforms = 2 * blocks + (prepared >> order & 1 ? 0 : 1);
        const double cost = static_cast<double>(transforms) * transform_cost(order);
        if (cost < least) {
            least = cost;
            best = order;
        }
        if (blocks == 1 || size > 32 * length)
            break;
    }
    return best;
}

} // namespace gr::uwbchan
