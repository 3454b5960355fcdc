// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::uwbchan
{

/// As `_engines.viterbi`. `outputs` has two symbols below 4 for each of at most 64 `states`.
void viterbi(const float* scores, std::size_t steps, const std::uint8_t* outputs,
             std::size_t states, bool ends_in_zeros, std::uint8_t* bits);

} // namespace gr::uwbchan
