// SPDX-License-Identifier: GPL-3.0-or-later
// The vector arithmetic of the filter: VOLK's kernels, and the fused ones that VOLK lacks.
#pragma once

#include "fft.h"

namespace gr::uwbchan
{

float dot(const float* a, const float* b, std::size_t count);
Complex dot(const Complex* a, const Complex* b, std::size_t count);

/// out[n] = a[n] b[n]
void multiply(Complex* out, const Complex* a, const Complex* b, std::size_t count);

/// out[n] += a[n] b[n]
void multiply_add(Complex* out, const Complex* a, const Complex* b, std::size_t count);

/// out[n] = base[n] + (first + n) slope[n]
void blend(float* out, const float* base, const float* slope, float first, std::size_t count);
void blend(Complex* out, const Complex* base, const Complex* slope, float first, std::size_t count);

} // namespace gr::uwbchan
