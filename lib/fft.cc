// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include "cpu.h"

#include <fftw3.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <mutex>
#include <stdexcept>
#include <string>

#if defined(__linux__)
#include <dlfcn.h>
#include <link.h>
#endif

namespace gr::uwbchan
{
namespace
{

/// The mutex under which GNU Radio plans and reads wisdom, or null if gr-fft is not loaded.
/// It is looked up by name, because the engine must also run where there is no GNU Radio.
std::mutex* gnuradio_planner_mutex()
{
#if defined(__linux__)
    std::string path;
    dl_iterate_phdr(
        [](dl_phdr_info* info, std::size_t, void* found) {
            if (!std::strstr(info->dlpi_name, "libgnuradio-fft"))
                return 0;
            *static_cast<std::string*>(found) = info->dlpi_name;
            return 1;
        },
        &path);
    if (void* library = path.empty() ? nullptr : dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD)) {
        void* accessor = dlsym(library, "_ZN2gr3fft7planner5mutexEv"); // gr::fft::planner::mutex()
        dlclose(library);
        if (accessor)
            return &reinterpret_cast<std::mutex& (*)()>(accessor)();
    }
#endif
    return nullptr;
}

/// Holds FFTW's one planner, which is not thread-safe, against every other user in the process.
class PlannerLock
{
public:
    PlannerLock()
    {
        if (std::mutex* shared = gnuradio_planner_mutex())
            lock_ = std::unique_lock(*shared);
        static std::once_flag once;
        std::call_once(once, [] {
            fftwf_make_planner_thread_safe(); // for the users that know nothing of that mutex
            fftwf_init_threads();
        });
        fftwf_plan_with_nthreads(1); // GNU Radio leaves its last block's count behind
    }

private:
    std::unique_lock<std::mutex> lock_;
};

fftwf_complex* raw(Complex* values)
{
    return reinterpret_cast<fftwf_complex*>(values);
}

// FFTW's estimated plans are two to five times slower per point once their arrays outgrow the
// first-level cache. Larger transforms are split in four by one radix-4 pass, which is cheap here
// because the bins need not be put back in order.
constexpr unsigned largest_whole_order = 10;

[[gnu::always_inline]] inline void rotate(float& re, float& im, float cosine, float sine)
{
    const float turned = re * cosine - im * sine;
    im = im * cosine + re * sine;
    re = turned;
}

/// One pass over four quarters of `count` samples: decimation in frequency, or its inverse.
/// `w` holds the twiddles of the last three, as rows of cosines and sines. `y` may be `x`.
template <bool inverse>
[[gnu::always_inline]] inline void radix4(const float* x, float* y, const float* w,
                                          std::size_t count)
{
    const float *a = x, *b = a + 2 * count, *c = b + 2 * count, *d = c + 2 * count;
    constexpr float sign = inverse ? -1 : 1;
#pragma GCC ivdep
    for (std::size_t n = 0; n < count; ++n) {
        float br = b[2 * n], bi = b[2 * n + 1];
        float cr = c[2 * n], ci = c[2 * n + 1];
        float dr = d[2 * n], di = d[2 * n + 1];
        if constexpr (inverse) {
            rotate(br, bi, w[n], w[count + n]);
            rotate(cr, ci, w[2 * count + n], w[3 * count + n]);
            rotate(dr, di, w[4 * count + n], w[5 * count + n]);
        }
        const float even_r = a[2 * n] + cr, even_i = a[2 * n + 1] + ci;
        const float gap_r = a[2 * n] - cr, gap_i = a[2 * n + 1] - ci;
        const float odd_r = br + dr, odd_i = bi + di;
        const float cross_r = sign * (bi - di), cross_i = sign * (dr - br);
        br = gap_r + cross_r, bi = gap_i + cross_i;
        cr = even_r - odd_r, ci = even_i - odd_i;
        dr = gap_r - cross_r, di = gap_i - cross_i;
        if constexpr (!inverse) {
            rotate(br, bi, w[n], -w[count + n]);
            rotate(cr, ci, w[2 * count + n], -w[3 * count + n]);
            rotate(dr, di, w[4 * count + n], -w[5 * count + n]);
        }
        y[2 * n] = even_r + odd_r, y[2 * n + 1] = even_i + odd_i;
        y[2 * (count + n)] = br, y[2 * (count + n) + 1] = bi;
        y[2 * (2 * count + n)] = cr, y[2 * (2 * count + n) + 1] = ci;
        y[2 * (3 * count + n)] = dr, y[2 * (3 * count + n) + 1] = di;
    }
}

UWBCHAN_VECTORISED
void split(const Complex* x, Complex* y, const float* twiddles, std::size_t count)
{
    radix4<false>(reinterpret_cast<const float*>(x), reinterpret_cast<float*>(y), twiddles, count);
}

UWBCHAN_VECTORISED
void join(Complex* x, const float* twiddles, std::size_t count)
{
    radix4<true>(reinterpret_cast<float*>(x), reinterpret_cast<float*>(x), twiddles, count);
}

} // namespace

template <typename T>
const Fft<T>& Fft<T>::of_order(unsigned order)
{
    static std::array<std::once_flag, 31> once;
    static std::array<const Fft*, 31> plans;
    std::call_once(once.at(order), [order] { plans[order] = new Fft(order); });
    return *plans[order];
}

// Estimated plans run about 15 % slower than measured ones. They take microseconds to make, not
// a tenth of a second in mid-stream, and they are the same in every run, so results repeat.
template <typename T>
Fft<T>::Fft(unsigned order)
    : size(std::size_t{1} << order), bins(std::is_same_v<T, float> ? size / 2 + 1 : size)
{
    if (!std::is_same_v<T, float> && order > largest_whole_order) {
        quarter_ = &of_order(order - 2);
        const std::size_t count = size / 4;
        twiddles_.resize(6 * count);
        for (std::size_t q = 1; q < 4; ++q) {
            for (std::size_t n = 0; n < count; ++n) {
                const double angle = 2 * M_PI * static_cast<double>(q * n) / size;
                twiddles_[(2 * q - 2) * count + n] = static_cast<float>(std::cos(angle));
                twiddles_[(2 * q - 1) * count + n] = static_cast<float>(std::sin(angle));
            }
        }
        return;
    }
    Buffer<T> samples(size);
    Buffer<Complex> spectrum(bins);
    const int n = static_cast<int>(size);
    const PlannerLock lock;
    if constexpr (std::is_same_v<T, float>) {
        forward_ = fftwf_plan_dft_r2c_1d(n, samples.data(), raw(spectrum.data()), FFTW_ESTIMATE);
        inverse_ = fftwf_plan_dft_c2r_1d(n, raw(spectrum.data()), samples.data(), FFTW_ESTIMATE);
    } else {
        fftwf_complex *time = raw(samples.data()), *frequency = raw(spectrum.data());
        forward_ = fftwf_plan_dft_1d(n, time, frequency, FFTW_FORWARD, FFTW_ESTIMATE);
        inverse_ = fftwf_plan_dft_1d(n, frequency, time, FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    if (!forward_ || !inverse_)
        throw std::runtime_error("FFTW cannot plan " + std::to_string(n) + " points");
}

template <typename T>
void Fft<T>::forward(const T* samples, T* work, Complex* spectrum, Lookahead& ahead) const
{
    if (!quarter_)
        ahead.fetch(size * sizeof(T) / 2);
    if (!quarter_ && samples != work)
        std::copy_n(samples, size, work);
    if constexpr (std::is_same_v<T, float>) {
        fftwf_execute_dft_r2c(forward_, work, raw(spectrum));
    } else if (quarter_) {
        split(samples, work, twiddles_.data(), quarter_->size);
        for (std::size_t start = 0; start < size; start += quarter_->size)
            quarter_->forward(work + start, work + start, spectrum + start, ahead);
    } else {
        fftwf_execute_dft(forward_, raw(work), raw(spectrum));
    }
}

template <typename T>
void Fft<T>::inverse(Complex* spectrum, T* samples, Lookahead& ahead) const
{
    if (!quarter_)
        ahead.fetch(size * sizeof(T) / 2);
    if constexpr (std::is_same_v<T, float>) {
        fftwf_execute_dft_c2r(inverse_, raw(spectrum), samples);
    } else if (quarter_) {
        for (std::size_t start = 0; start < size; start += quarter_->size)
            quarter_->inverse(spectrum + start, samples + start, ahead);
        join(samples, twiddles_.data(), quarter_->size);
    } else {
        fftwf_execute_dft(inverse_, raw(spectrum), raw(samples));
    }
}

template class Fft<float>;
template class Fft<Complex>;

} // namespace gr::uwbchan
