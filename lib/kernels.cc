// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "cpu.h"

#include <volk/volk.h>

namespace gr::uwbchan
{
namespace
{

UWBCHAN_VECTORISED
void multiply_add_pairs(float* __restrict out, const float* a, const float* b, std::size_t count)
{
    for (std::size_t n = 0; n < 2 * count; n += 2) {
        out[n] += a[n] * b[n] - a[n + 1] * b[n + 1];
        out[n + 1] += a[n] * b[n + 1] + a[n + 1] * b[n];
    }
}

/// Blends `count` floats, of which each 2^shift make one sample.
UWBCHAN_VECTORISED
void blend_parts(float* __restrict out, const float* base, const float* slope, float first,
                 int count, int shift)
{
    for (int n = 0; n < count; ++n)
        out[n] = base[n] + (first + static_cast<float>(n >> shift)) * slope[n];
}

const float* parts(const Complex* values)
{
    return reinterpret_cast<const float*>(values);
}

} // namespace

float dot(const float* a, const float* b, std::size_t count)
{
    float result;
    volk_32f_x2_dot_prod_32f(&result, a, b, static_cast<unsigned>(count));
    return result;
}

Complex dot(const Complex* a, const Complex* b, std::size_t count)
{
    Complex result;
    volk_32fc_x2_dot_prod_32fc(&result, a, b, static_cast<unsigned>(count));
    return result;
}

void multiply(Complex* out, const Complex* a, const Complex* b, std::size_t count)
{
    volk_32fc_x2_multiply_32fc(out, a, b, static_cast<unsigned>(count));
}

void multiply_add(Complex* out, const Complex* a, const Complex* b, std::size_t count)
{
    multiply_add_pairs(reinterpret_cast<float*>(out), parts(a), parts(b), count);
}

void blend(float* out, const float* base, const float* slope, float first, std::size_t count)
{
    blend_parts(out, base, slope, first, static_cast<int>(count), 0);
}

void blend(Complex* out, const Complex* base, const Complex* slope, float first, std::size_t count)
{
    blend_parts(reinterpret_cast<float*>(out), parts(base), parts(slope), first,
                static_cast<int>(2 * count), 1);
}

} // namespace gr::uwbchan
