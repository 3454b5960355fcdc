// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffer.h"
#include "kernels.h"

#include <atomic>
#include <cstdlib>
#include <memory>

namespace gr::uwbchan
{

extern const Kernels kernels_plain4, kernels_plain16, kernels_avx2, kernels_avx512;

const Kernels& best_kernels()
{
    const char* named = std::getenv("UWBCHAN_LANES");
    [[maybe_unused]] const int lanes = named ? std::atoi(named) : 0;
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        (lanes == 0 || lanes == 16))
        return kernels_avx512;
    if (avx2 && (lanes == 0 || lanes == 8))
        return kernels_avx2;
#endif
#if defined(UWBCHAN_TESTING)
    if (lanes == 16)
        return kernels_plain16;
#endif
    return kernels_plain4;
}

const float* twiddles_of(const Kernels& kernels, unsigned order)
{
    static std::atomic<Buffer<float>*> kept[3][31]; // without a lock, which a fork could leave held
    std::atomic<Buffer<float>*>& slot = kept[kernels.lanes / 8][order];
    Buffer<float>* known = slot;
    if (known)
        return known->data();
    auto made = std::make_unique<Buffer<float>>(std::size_t{2} << order);
    kernels.make_twiddles(std::size_t{1} << order, made->data());
    return (slot.compare_exchange_strong(known, made.get()) ? made.release() : known)->data();
}

} // namespace gr::uwbchan
