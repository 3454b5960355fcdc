// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/uwbchan/engine.h>
#include <gnuradio/uwbchan/noise.h>

#include "cpu.h"
#include "fft.h"
#include "history.h"
#include "kernels.h"
#include "method.h"
#include "team.h"

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace gr::uwbchan
{
namespace
{

/// Samples that a thread takes at a time: small enough to share out evenly.
constexpr std::size_t share = 1 << 14;

bool finite(Complex value)
{
    return std::isfinite(value.real()) && std::isfinite(value.imag());
}

template <typename T>
void grow(Buffer<T>& buffer, std::size_t size)
{
    if (buffer.size() < size)
        buffer.resize(size);
}

/// A spectrum's length in an array of them, so that each starts on a cache line.
template <typename T>
std::size_t stride(const Fft<T>& fft)
{
    return (fft.bins + 7) / 8 * 8;
}

} // namespace

template <typename T>
class Engine<T>::Impl
{
public:
    Impl(std::size_t inputs, std::size_t outputs, std::size_t threads)
        : history(inputs), outputs(outputs), team_(threads), scratch_(threads)
    {
        // VOLK picks a kernel at its first call, and that is not thread-safe.
        Complex a[1] = {}, b[1] = {};
        multiply(b, a, a, 1);
    }

    void set_taps(const T* taps, const T* slope, std::size_t length, std::size_t gap,
                  std::uint64_t origin)
    {
        for (auto& past : history)
            past.reserve(gap + length);
        const std::size_t total = outputs * history.size() * length;
        taps_.assign(taps, taps + total);
        if (slope)
            taps_.insert(taps_.end(), slope, slope + total);
        sloped_ = slope != nullptr;
        length_ = length;
        gap_ = gap;
        origin_ = origin;
        prepared_ = 0;
    }

    void process(const T* const* x, T* const* y, std::size_t count, std::uint64_t position)
    {
        if (length_ == 0)
            throw std::logic_error("the engine has no taps yet");
        if (count == 0)
            return;
        const FlushDenormals guard;
        const Call call{x, y, count, position};
        const unsigned order = choose_method(count, length_, prepared_);
        if (order == direct_method)
            filter_directly(call);
        else
            filter_by_fft(call, order);
        for (std::size_t i = 0; i < history.size(); ++i)
            history[i].append(x[i], count);
    }

    std::vector<History<T>> history;
    const std::size_t outputs;
    float voltage = 0;
    std::vector<std::uint64_t> keys;

private:
    struct Call {
        const T* const* x;
        T* const* y;
        std::size_t count;
        std::uint64_t position;
    };

    struct Scratch {
        Buffer<T> window, sloped;
        Buffer<Complex> spectra, product;
        std::vector<std::size_t> spoilt;
    };

    /// Filters are numbered [taps, then slopes][output][input].
    std::size_t filter_index(bool slope, std::size_t output, std::size_t input) const
    {
        return ((slope ? outputs : 0) + output) * history.size() + input;
    }

    float since_origin(const Call& call, std::size_t n) const
    {
        return static_cast<float>(static_cast<std::int64_t>(call.position + n - origin_));
    }

    /// Copies out the input samples that outputs [first, first + count) depend on.
    void read_window(const Call& call, std::size_t input, std::size_t first, std::size_t count,
                     T* window) const
    {
        const auto start = static_cast<std::ptrdiff_t>(first - gap_ - (length_ - 1));
        history[input].read(call.x[input], start, count + length_ - 1, window);
    }

    void finish(const Call& call, std::size_t output, std::size_t first, std::size_t count) const
    {
        if (voltage != 0)
            add_noise(call.y[output] + first, count, keys[output], call.position + first, voltage);
    }

    void filter_directly(const Call& call)
    {
        const std::size_t count = call.count;
        if (!(prepared_ >> direct_method & 1)) {
            reversed_ = taps_;
            for (auto filter = reversed_.begin(); filter != reversed_.end(); filter += length_)
                std::reverse(filter, filter + length_);
            prepared_ |= 1u << direct_method;
        }
        Buffer<T>& window = scratch_[0].window;
        grow(window, count + length_ - 1);
        const auto apply = [&](std::size_t filter, std::size_t n) {
            return dot(window.data() + n, reversed_.data() + filter * length_, length_);
        };
        for (std::size_t i = 0; i < history.size(); ++i) {
            read_window(call, i, 0, count, window.data());
            for (std::size_t o = 0; o < outputs; ++o) {
                for (std::size_t n = 0; n < count; ++n) {
                    T value = apply(filter_index(false, o, i), n);
                    if (sloped_)
                        value += since_origin(call, n) * apply(filter_index(true, o, i), n);
                    call.y[o][n] = i == 0 ? value : call.y[o][n] + value;
                }
            }
        }
        for (std::size_t o = 0; o < outputs; ++o)
            finish(call, o, 0, count);
    }

    void filter_by_fft(const Call& call, unsigned order)
    {
        const std::size_t count = call.count;
        const Fft<T>& fft = Fft<T>::of_order(order);
        const std::size_t step = fft.size - length_ + 1;
        // Whole blocks, so that the result does not depend on which thread takes which.
        const std::size_t piece = (share + step - 1) / step * step;
        for (Scratch& scratch : scratch_) {
            grow(scratch.window, fft.size);
            grow(scratch.sloped, fft.size);
            grow(scratch.product, fft.bins);
            grow(scratch.spectra, history.size() * stride(fft));
        }
        const Complex* responses = prepare(fft, order);
        team_.run((count + piece - 1) / piece, [&](std::size_t member, std::size_t task) {
            const FlushDenormals guard;
            const std::size_t end = std::min(count, (task + 1) * piece);
            for (std::size_t first = task * piece; first < end; first += step)
                filter_block(call, first, std::min(step, end - first), fft, responses,
                             scratch_[member]);
        });
    }

    /// The spectrum of every filter, with the inverse transform's scale folded in.
    const Complex* prepare(const Fft<T>& fft, unsigned order)
    {
        Buffer<Complex>& responses = responses_[order];
        if (!(prepared_ >> order & 1)) {
            const std::size_t filters = taps_.size() / length_;
            const float scale = 1.f / static_cast<float>(fft.size);
            grow(responses, filters * stride(fft));
            Lookahead nothing;
            T* padded = scratch_[0].window.data();
            for (std::size_t filter = 0; filter < filters; ++filter) {
                std::fill(padded + length_, padded + fft.size, T{});
                for (std::size_t m = 0; m < length_; ++m)
                    padded[m] = taps_[filter * length_ + m] * scale;
                fft.forward(padded, padded, responses.data() + filter * stride(fft), nothing);
            }
            prepared_ |= 1u << order;
        }
        return responses.data();
    }

    /// One block of overlap-save. Each input is transformed once, for all the outputs.
    void filter_block(const Call& call, std::size_t first, std::size_t count, const Fft<T>& fft,
                      const Complex* responses, Scratch& scratch) const
    {
        T* window = scratch.window.data();
        const std::size_t overlap = length_ - 1;
        const std::size_t next = std::min(count, call.count - first - count);
        Lookahead ahead(call.x[0] + first + count, next * sizeof(T));
        scratch.spoilt.clear();
        for (std::size_t i = 0; i < history.size(); ++i) {
            Complex* spectrum = scratch.spectra.data() + i * stride(fft);
            const auto load = [&] {
                read_window(call, i, first, count, window);
                std::fill(window + overlap + count, window + fft.size, T{});
                return window;
            };
            const bool in_input = first >= gap_ + overlap && overlap + count == fft.size;
            fft.forward(in_input ? call.x[i] + (first - gap_ - overlap) : load(), window, spectrum,
                        ahead);
            // Bin 0 sums the block. A NaN there would spoil all of it, not only its own echo.
            if (!finite(spectrum[0])) {
                load();
                for (std::size_t n = 0; n < overlap + count; ++n) {
                    if (!finite(window[n])) {
                        window[n] = T{};
                        scratch.spoilt.push_back(n);
                    }
                }
                fft.forward(window, window, spectrum, ahead);
            }
        }
        const auto combine = [&](bool slope, std::size_t output, T* result) {
            // The last product can take the first spectrum's place, which spares the cache.
            const bool last = output + 1 == outputs && slope == sloped_;
            Complex* product = (last ? scratch.spectra : scratch.product).data();
            for (std::size_t i = 0; i < history.size(); ++i)
                (i == 0 ? multiply : multiply_add)(
                    product, scratch.spectra.data() + i * stride(fft),
                    responses + filter_index(slope, output, i) * stride(fft), fft.bins);
            fft.inverse(product, result, ahead);
        };
        for (std::size_t o = 0; o < outputs; ++o) {
            T* y = call.y[o] + first;
            combine(false, o, window);
            if (sloped_) {
                combine(true, o, scratch.sloped.data());
                blend(y, window + overlap, scratch.sloped.data() + overlap,
                      since_origin(call, first), count);
            } else {
                std::copy_n(window + overlap, count, y);
            }
            spoil(y, count, scratch.spoilt);
            finish(call, o, first, count);
        }
    }

    /// Sets to NaN the outputs that the given samples of the window reach.
    void spoil(T* y, std::size_t count, const std::vector<std::size_t>& samples) const
    {
        std::size_t previous = 0, done = 0;
        for (const std::size_t n : samples) {
            if (n < previous) // the next input's samples start over
                done = 0;
            const std::size_t from = std::max(done, n - std::min(n, length_ - 1));
            done = std::min(count, n + 1);
            std::fill(y + std::min(from, done), y + done,
                      T{1} * std::numeric_limits<float>::quiet_NaN());
            previous = n;
        }
    }

    Team team_;
    std::vector<Scratch> scratch_;
    std::vector<T> taps_, reversed_;
    std::array<Buffer<Complex>, 31> responses_;
    std::uint32_t prepared_ = 0;
    std::size_t length_ = 0, gap_ = 0;
    std::uint64_t origin_ = 0;
    bool sloped_ = false;
};

template <typename T>
Engine<T>::Engine(std::size_t inputs, std::size_t outputs, std::size_t threads)
{
    if (inputs == 0 || outputs == 0 || threads == 0)
        throw std::invalid_argument("an engine needs at least one input, output and thread");
    impl_ = std::make_unique<Impl>(inputs, outputs, threads);
}

template <typename T>
Engine<T>::~Engine() = default;

template <typename T>
std::size_t Engine<T>::inputs() const
{
    return impl_->history.size();
}

template <typename T>
std::size_t Engine<T>::outputs() const
{
    return impl_->outputs;
}

template <typename T>
void Engine<T>::reserve(std::size_t samples)
{
    for (auto& past : impl_->history)
        past.reserve(samples);
}

template <typename T>
void Engine<T>::clear()
{
    for (auto& past : impl_->history)
        past.clear();
}

template <typename T>
std::size_t Engine<T>::reserved() const
{
    return impl_->history[0].size();
}

template <typename T>
void Engine<T>::past(std::size_t input, T* samples) const
{
    impl_->history.at(input).read(samples);
}

template <typename T>
void Engine<T>::remember(const T* const* x, std::size_t count)
{
    for (std::size_t i = 0; i < inputs(); ++i)
        impl_->history[i].append(x[i], count);
}

template <typename T>
void Engine<T>::set_taps(const T* taps, const T* slope, std::size_t length, std::size_t gap,
                         std::uint64_t origin)
{
    if (length == 0)
        throw std::invalid_argument("a filter needs at least one tap");
    impl_->set_taps(taps, slope, length, gap, origin);
}

template <typename T>
void Engine<T>::set_noise(float voltage, std::vector<std::uint64_t> keys)
{
    if (keys.size() != outputs())
        throw std::invalid_argument("the noise needs one key for each output");
    impl_->voltage = voltage;
    impl_->keys = std::move(keys);
}

template <typename T>
void Engine<T>::process(const T* const* x, T* const* y, std::size_t count, std::uint64_t position)
{
    impl_->process(x, y, count, position);
}

template class Engine<float>;
template class Engine<Complex>;

} // namespace gr::uwbchan
