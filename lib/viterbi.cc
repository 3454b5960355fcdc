// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/uwbchan/loops.h>

#include <algorithm>
#include <limits>
#include <vector>

namespace gr::uwbchan
{

void viterbi(const float* scores, std::size_t steps, const std::uint8_t* outputs,
             std::size_t states, bool ends_in_zeros, std::uint8_t* bits)
{
    std::vector<double> totals(states, -std::numeric_limits<double>::infinity()), next(states);
    std::vector<std::uint64_t> choices(steps);
    totals[0] = 0;
    for (std::size_t step = 0; step < steps; ++step, scores += 4) {
        std::uint64_t chosen = 0;
        for (std::size_t state = 0; state < states; ++state) {
            const std::size_t before = 2 * state & (states - 1);
            const double even = totals[before] + scores[outputs[2 * state]];
            const double odd = totals[before + 1] + scores[outputs[2 * state + 1]];
            chosen |= std::uint64_t{odd > even} << state;
            next[state] = odd > even ? odd : even;
        }
        choices[step] = chosen;
        totals.swap(next);
    }
    const auto best = std::max_element(totals.begin(), totals.end()) - totals.begin();
    std::size_t state = ends_in_zeros ? 0 : static_cast<std::size_t>(best);
    for (std::size_t step = steps; step-- > 0;) {
        const std::size_t content = 2 * state + (choices[step] >> state & 1);
        bits[step] = content >= states;
        state = content & (states - 1);
    }
}

} // namespace gr::uwbchan
