// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <fftw3.h>

#include <array>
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

fftwf_complex* raw(const Complex* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(values));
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
void Fft<T>::forward(const T* samples, Complex* spectrum) const
{
    if constexpr (std::is_same_v<T, float>)
        fftwf_execute_dft_r2c(forward_, const_cast<float*>(samples), raw(spectrum));
    else
        fftwf_execute_dft(forward_, raw(samples), raw(spectrum));
}

template <typename T>
void Fft<T>::inverse(Complex* spectrum, T* samples) const
{
    if constexpr (std::is_same_v<T, float>)
        fftwf_execute_dft_c2r(inverse_, raw(spectrum), samples);
    else
        fftwf_execute_dft(inverse_, raw(spectrum), raw(samples));
}

template class Fft<float>;
template class Fft<Complex>;

} // namespace gr::uwbchan
