// SPDX-License-Identifier: GPL-3.0-or-later
// FFTW plans that every engine and thread in the process shares.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <new>
#include <type_traits>
#include <vector>

struct fftwf_plan_s;

namespace gr::uwbchan
{

using Complex = std::complex<float>;

template <typename T>
struct CacheLineAllocator {
    using value_type = T;
    CacheLineAllocator() = default;
    template <typename U>
    CacheLineAllocator(const CacheLineAllocator<U>&)
    {
    }
    T* allocate(std::size_t n)
    {
        return static_cast<T*>(::operator new (n * sizeof(T), std::align_val_t{64}));
    }
    void deallocate(T* p, std::size_t) { ::operator delete (p, std::align_val_t{64}); }
    bool operator==(const CacheLineAllocator&) const { return true; }
    bool operator!=(const CacheLineAllocator&) const { return false; }
};

/// An array aligned as the plans need it.
template <typename T>
using Buffer = std::vector<T, CacheLineAllocator<T>>;

/// Memory that will be read next. A transform asks the cache for a little of it before each of
/// its parts, so that it arrives while they compute. Asking for all of it at once would stall.
class Lookahead
{
public:
    Lookahead() = default;
    Lookahead(const void* start, std::size_t bytes)
        : start_(static_cast<const char*>(start)), bytes_(bytes)
    {
    }

    void fetch(std::size_t bytes)
    {
        for (const std::size_t end = std::min(done_ + bytes, bytes_); done_ < end; done_ += 64)
            __builtin_prefetch(start_ + done_, 0, 2);
    }

private:
    const char* start_ = nullptr;
    std::size_t bytes_ = 0, done_ = 0;
};

/// The unnormalised transforms of one size, between samples of type T and their spectrum.
/// Bin 0 comes first. The others come in an order that serves only to multiply spectra.
template <typename T>
class Fft
{
public:
    /// The transforms of 2^order points, planned at first use and kept until the process ends.
    static const Fft& of_order(unsigned order);

    const std::size_t size;
    const std::size_t bins;

    /// Overwrites `work`, which is aligned and may be `samples` itself.
    void forward(const T* samples, T* work, Complex* spectrum, Lookahead& ahead) const;

    /// May overwrite `spectrum`.
    void inverse(Complex* spectrum, T* samples, Lookahead& ahead) const;

private:
    explicit Fft(unsigned order);
    fftwf_plan_s* forward_ = nullptr;
    fftwf_plan_s* inverse_ = nullptr;
    const Fft* quarter_ = nullptr; // in place of the plans, for a transform that is split
    Buffer<float> twiddles_;
};

} // namespace gr::uwbchan
