// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::uwbchan
{

/// Adds samples [position, position + count) of the Gaussian noise stream `key` to `samples`.
///
/// The noise has RMS `voltage`. Each sample is a function of the key and its own index, so a
/// stream can be cut anywhere. `_engines/noise.py` defines that function.
void add_noise(std::complex<float>* samples, std::size_t count, std::uint64_t key,
               std::uint64_t position, float voltage);
void add_noise(float* samples, std::size_t count, std::uint64_t key, std::uint64_t position,
               float voltage);

} // namespace gr::uwbchan
