// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::uwbchan
{

/// A streaming bank of FIR filters with noise, from every input to every output.
///
///     y[o][n] = sum over i, m of (taps[o][i][m] + (n - origin) slope[o][i][m]) x[i][n - gap - m]
///               + noise[o][n]
///
/// `_engines/__init__.py` holds the contract, which the NumPy engine shares. An engine takes one
/// call at a time. T is float or std::complex<float>.
template <typename T>
class Engine
{
public:
    Engine(std::size_t inputs, std::size_t outputs, std::size_t threads);
    ~Engine();

    std::size_t inputs() const;
    std::size_t outputs() const;

    /// Remembers at least this many past input samples from now on.
    void reserve(std::size_t samples);

    /// Forgets the past input.
    void clear();

    /// How many past samples of each input it has.
    std::size_t reserved() const;

    /// Copies those of one input out, the oldest first.
    void past(std::size_t input, T* samples) const;

    /// Takes samples as past input, and makes no output of them.
    void remember(const T* const* x, std::size_t count);

    /// Copies in `outputs * inputs * length` taps, and as many slopes unless `slope` is null.
    void set_taps(const T* taps, const T* slope, std::size_t length, std::size_t gap,
                  std::uint64_t origin);

    /// Sets the RMS of the noise, and the key of each output's noise stream.
    void set_noise(float voltage, std::vector<std::uint64_t> keys);

    /// Filters `count` samples whose first has index `position`. `x` and `y` must not overlap.
    void process(const T* const* x, T* const* y, std::size_t count, std::uint64_t position);

private:
    class Impl;
    std::unique_ptr<Impl> impl_;
};

extern template class Engine<float>;
extern template class Engine<std::complex<float>>;

} // namespace gr::uwbchan
