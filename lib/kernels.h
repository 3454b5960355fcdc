// SPDX-License-Identifier: GPL-3.0-or-later
// The hot loops. kernels/ is compiled once for each instruction set, and one is picked at run time.
#pragma once

#include <gnuradio/uwbchan/loops.h>

#include <cstddef>
#include <cstdint>

namespace gr::uwbchan
{

/// The samples that `finish` takes at a time, and so the length of its tables.
constexpr std::size_t finish_piece = 1024;

/// y[n] = clip(gain gain_steps[n] y[n] + (voltage + n slope) voltage_steps[n] noise(position + n))
struct Finish {
    float gain[2];
    const float* gain_steps; // in rows, or null for no gain
    float voltage, slope;
    const float* voltage_steps; // null for ones
    std::uint64_t key, position;
    float limit; // infinite for none
    /// The memory is idle while noise is made, so it brings these samples to the cache meanwhile.
    std::uintptr_t next_input, next_output;
};

/// The samples that `resample` makes at a time.
constexpr std::size_t resample_piece = 64;

/// A pulse's rows, reversed and `stride` apart. Their variable is `fraction` in the middle of the
/// piece, and gains `slope` each sample.
struct Resample {
    const float* rows;
    std::size_t powers, stride, width;
    float fraction, slope;
};

/// Samples are floats, in pairs if complex. Spectra and results are in *rows*: a vector of real
/// parts, then one of imaginary parts, aligned to 64 bytes. A spectrum starts with bin 0; its other
/// bins come in an order that serves only to multiply spectra.
struct Kernels {
    std::size_t lanes;

    /// Fills the 2 * size floats that the transforms of `size` >= lanes^2 points need.
    void (*make_twiddles)(std::size_t size, float* twiddles);

    /// Meanwhile it asks the cache for `size` samples at `ahead`, which may be any address.
    void (*forward)(std::size_t size, const float* twiddles, const float* samples, float* spectrum,
                    const void* ahead);

    /// The unnormalised inverse transform of the sum of `count` products of spectra.
    void (*inverse)(std::size_t size, const float* twiddles, const float* const* spectra,
                    const float* const* responses, std::size_t count, float* result,
                    const void* ahead);

    /// samples[n] = base[n] + (time + n) slope[n], with a time for each part. `slope` may be null.
    void (*unpack)(const float* base, const float* slope, const float time[2], float* samples,
                   std::size_t count);

    /// y[n] = base[n] + time slope[n], for `count` floats.
    void (*advance)(const float* base, const float* slope, float time, float* y, std::size_t count);

    /// Complex samples to rows. `count` is a multiple of `lanes`.
    void (*pack)(const float* samples, float* rows, std::size_t count);

    bool (*is_silent)(const float* values, std::size_t count);

    /// Sets values to 0. With `far`, they go past the cache, which saves reading them first.
    void (*silence)(float* values, std::size_t count, bool far);

    /// The sums of a[n] b[n] over even and over odd n.
    void (*dot)(const float* a, const float* b, std::size_t count, float sums[2]);

    /// For real, then for complex samples. Gives the count of those clipped.
    std::size_t (*finish[2])(float* samples, std::size_t count, const Finish& how);

    /// `scratch` has room for four floats a term, one a ray, and `lanes` more.
    void (*shade)(const Shade& how, float* scratch, float* gains);

    void (*reflect)(const Shade& how, float* echoes, float* normals);

    /// Adds to a `row` of real parts and one of imaginary parts for each instant. The pulse's
    /// width is a multiple of 8.
    void (*band_limit)(const Pulse& pulse, const Arrivals& arrivals, std::size_t bins, double* sums,
                       std::size_t row);

    /// `scratch` has room for four rows.
    void (*resample)(const Resample& how, float* scratch, const float* x, float* y);

    /// y[n] = factor a[n] b[n]. `y` may be `a`.
    void (*multiply)(const float* a, const float* b, const float factor[2], float* y,
                     std::size_t count);

    /// y[n] = exp(j 2π turns[n])
    void (*phasors)(const float* turns, std::size_t count, float* y);

    /// sums[n] += weight x[n]
    void (*add_weighted)(const float* x, const float weight[2], float* sums, std::size_t count);

    /// sums[n] += conj(before[n]) now[n]
    void (*add_lags)(const float* before, const float* now, float* sums, std::size_t count);
};

/// The widest that this processor runs, or those that the variable UWBCHAN_LANES names.
const Kernels& best_kernels();

/// For 2^order points. They are made once, and kept until the program ends.
const float* twiddles_of(const Kernels& kernels, unsigned order);

} // namespace gr::uwbchan
