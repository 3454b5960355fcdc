// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gr::uwbchan
{

/// The latest samples of one input, in a ring. What was never stored reads as zero.
template <typename T>
class History
{
public:
    void reserve(std::size_t samples)
    {
        if (samples > ring_.size())
            ring_.insert(ring_.begin() + oldest_, samples - ring_.size(), T{});
    }

    std::size_t size() const { return ring_.size(); }

    void clear() { std::fill(ring_.begin(), ring_.end(), T{}); }

    void append(const T* samples, std::size_t count)
    {
        const std::size_t kept = std::min(count, ring_.size());
        const std::size_t before_wrap = std::min(kept, ring_.size() - oldest_);
        samples += count - kept;
        std::copy_n(samples, before_wrap, ring_.data() + oldest_);
        std::copy_n(samples + before_wrap, kept - before_wrap, ring_.data());
        oldest_ = (oldest_ + kept) % ring_.size();
    }

    /// Copies out all that it has, the oldest first.
    void read(T* out) const
    {
        std::rotate_copy(ring_.begin(), ring_.begin() + oldest_, ring_.end(), out);
    }

    /// Copies out samples [first, first + count) of the stream whose sample 0 is `present[0]`.
    void read(const T* present, std::ptrdiff_t first, std::size_t count, T* out) const
    {
        std::size_t past = 0;
        if (first < 0) {
            const auto age = static_cast<std::size_t>(-first);
            const std::size_t start = (oldest_ + ring_.size() - age) % ring_.size();
            past = std::min(count, age);
            const std::size_t before_wrap = std::min(past, ring_.size() - start);
            std::copy_n(ring_.data() + start, before_wrap, out);
            std::copy_n(ring_.data(), past - before_wrap, out + before_wrap);
            first = 0;
        }
        std::copy_n(present + first, count - past, out + past);
    }

private:
    std::vector<T> ring_ = std::vector<T>(1);
    std::size_t oldest_ = 0;
};

} // namespace gr::uwbchan
