// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses between direct and FFT filtering, and the FFT's size, by estimated cost.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::uwbchan
{

constexpr unsigned direct_method = 0;

/// Nanoseconds for one transform of 2^order points and the passes around it, as measured on the
/// machine of docs/performance.md. `count` is the samples in the call.
inline double transform_cost(unsigned order, std::size_t count)
{
    // Per point, for orders 6 to 14. A long call streams from main memory, best in long runs.
    constexpr double cached[] = {0.85, 0.74, 0.72, 0.8, 0.85, 0.88, 0.96, 1.12, 1.4};
    constexpr double streamed[] = {1.3, 1.25, 1.2, 1.15, 1.15, 1.0, 1.06, 1.09, 1.19};
    const double* per_point = count < (1 << 17) ? cached : streamed;
    const double cost = order <= 14 ? per_point[order - 6] : per_point[8] + 0.16 * (order - 14);
    return cost * static_cast<double>(std::size_t{1} << order);
}

/// The order of the cheapest FFT for `count` samples through `length` taps, or `direct_method`.
/// Bit `order` of `prepared` is set where the spectra of the taps exist already.
inline unsigned choose_method(std::size_t count, std::size_t length, std::uint32_t prepared)
{
    unsigned best = direct_method;
    double least = static_cast<double>(count) * (10 + 0.2 * static_cast<double>(length));
    for (unsigned order = 6; order < 31; ++order) {
        const std::size_t size = std::size_t{1} << order;
        if (size < length)
            continue;
        const std::size_t blocks = (count + size - length) / (size - length + 1);
        const std::size_t transforms = 2 * blocks + (prepared >> order & 1 ? 0 : 1);
        const double cost = static_cast<double>(transforms) * transform_cost(order, count);
        if (cost < least) {
            least = cost;
            best = order;
        }
        if (blocks == 1)
            break;
    }
    return best;
}

} // namespace gr::uwbchan
