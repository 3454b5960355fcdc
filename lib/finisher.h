// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/uwbchan/engine.h>

#include "buffer.h"
#include "kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::uwbchan
{

/// Applies the `Levels` of one output: their value at the start of each piece in double precision,
/// and tables of how they change within a piece.
template <typename T>
class Finisher
{
public:
    explicit Finisher(const Kernels& kernels) : kernels_(&kernels) {}

    void set(const Levels& levels)
    {
        levels_ = levels;
        scales_ = levels.gain != 1. || levels.gain_rate != 0.;
        if (scales_)
            gain_steps_.set(*kernels_, levels.gain_rate);
        if (levels.voltage_rate != 0)
            voltage_steps_.set(*kernels_, levels.voltage_rate);
    }

    bool is_noisy() const { return levels_.voltage != 0 || levels_.voltage_slope != 0; }

    /// Gives the count of samples clipped. `input` is what the samples were filtered from, if any.
    std::size_t operator()(T* samples, std::size_t count, std::uint64_t position,
                           const T* input = nullptr) const
    {
        const Levels& now = levels_;
        if (!scales_ && !is_noisy() && std::isinf(now.limit))
            return 0;
        std::size_t clipped = 0;
        for (std::size_t done = 0; done < count; done += finish_piece) {
            const auto t = static_cast<double>(position + done - now.origin);
            const auto gain =
                now.gain_rate == 0. ? now.gain : now.gain * std::exp(now.gain_rate * t);
            const double growth = now.voltage_rate == 0 ? 1 : std::exp(now.voltage_rate * t);
            const Finish how{{static_cast<float>(gain.real()), static_cast<float>(gain.imag())},
                             scales_ ? gain_steps_.rows() : nullptr,
                             static_cast<float>((now.voltage + now.voltage_slope * t) * growth),
                             static_cast<float>(now.voltage_slope * growth),
                             now.voltage_rate != 0 ? voltage_steps_.rows() : nullptr,
                             now.key,
                             position + done,
                             static_cast<float>(now.limit),
                             later(input ? input : samples, done),
                             later(samples, done)};
            clipped += kernels_->finish[complex](floats(samples + done),
                                                 std::min(finish_piece, count - done), how);
        }
        return clipped;
    }

private:
    static constexpr bool complex = std::is_same_v<T, Complex>;

    /// Where the filter will be two pieces after sample n.
    static std::uintptr_t later(const T* samples, std::size_t n)
    {
        return reinterpret_cast<std::uintptr_t>(samples) + (n + 2 * finish_piece) * sizeof(T);
    }

    /// exp(rate n), in rows whose lanes are in the order of the samples'.
    class Steps
    {
    public:
        void set(const Kernels& kernels, std::complex<double> rate)
        {
            if (!rows_.empty() && rate == rate_)
                return;
            rate_ = rate;
            rows_.assign(2 * finish_piece, 0);
            Complex values[finish_piece];
            std::complex<double> value = 1;
            const std::complex<double> factor = std::exp(rate);
            for (Complex& entry : values) {
                entry = Complex(value);
                // A ramp that would overflow here is over long before.
                value *= std::abs(value.real()) < 1e20 ? factor : 1.;
            }
            if (complex)
                return kernels.pack(floats(values), rows_.data(), finish_piece);
            for (std::size_t n = 0; n < finish_piece; ++n)
                rows_[n + n / kernels.lanes * kernels.lanes] = values[n].real();
        }

        const float* rows() const { return rows_.data(); }

    private:
        std::complex<double> rate_;
        Buffer<float> rows_;
    };

    const Kernels* kernels_;
    Levels levels_;
    bool scales_ = false;
    Steps gain_steps_, voltage_steps_;
};

} // namespace gr::uwbchan
