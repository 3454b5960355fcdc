// SPDX-License-Identifier: GPL-3.0-or-later
// FFTW plans that every engine and thread in the process shares.
#pragma once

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
    void forward(const T* samples, T* work, Complex* spectrum) const;

    /// May overwrite `spectrum`.
    void inverse(Complex* spectrum, T* samples) const;

private:
    explicit Fft(unsigned order);
    fftwf_plan_s* forward_ = nullptr;
    fftwf_plan_s* inverse_ = nullptr;
    const Fft* quarter_ = nullptr; // in place of the plans, for a transform that is split
    Buffer<float> twiddles_;
};

} // namespace gr::uwbchan
