// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gr::uwbchan
{

/// Treats denormal numbers as zero in this thread while it lives: many CPUs crawl on them.
class FlushDenormals
{
public:
    FlushDenormals() : saved_(mode()) { set_mode(saved_ | flush); }
    ~FlushDenormals() { set_mode(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
#if defined(__x86_64__)
    static constexpr std::uint64_t flush = 0x8040; // MXCSR.FTZ and MXCSR.DAZ
    static std::uint64_t mode()
    {
        return _mm_getcsr();
    }
    static void set_mode(std::uint64_t value)
    {
        _mm_setcsr(static_cast<unsigned>(value));
    }
#elif defined(__aarch64__)
    static constexpr std::uint64_t flush = 1u << 24; // FPCR.FZ
    static std::uint64_t mode()
    {
        std::uint64_t value;
        asm volatile("mrs %0, fpcr" : "=r"(value));
        return value;
    }
    static void set_mode(std::uint64_t value)
    {
        asm volatile("msr fpcr, %0" : : "r"(value));
    }
#else
    static constexpr std::uint64_t flush = 0;
    static std::uint64_t mode()
    {
        return 0;
    }
    static void set_mode(std::uint64_t) {}
#endif
    std::uint64_t saved_;
};

} // namespace gr::uwbchan
