// SPDX-License-Identifier: GPL-3.0-or-later
// The engine's filters: directly for a few samples, and by overlap-save for more.
#pragma once

#include "buffer.h"
#include "denormals.h"
#include "finisher.h"
#include "history.h"
#include "kernels.h"
#include "method.h"
#include "team.h"

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

namespace gr::uwbchan
{

template <typename T>
class FilterBank
{
public:
    FilterBank(std::size_t inputs, std::size_t outputs, std::size_t threads)
        : history(inputs), finishers(outputs, Finisher<T>(kernels_)), team_(threads),
          scratch_(threads)
    {
    }

    void set_taps(const T* taps, const T* slope, std::size_t length, std::size_t gap,
                  std::uint64_t origin, bool padded)
    {
        overlap_ = (length + kernels_.lanes - 2) / kernels_.lanes * kernels_.lanes;
        for (auto& past : history)
            past.reserve(gap + length + kernels_.lanes);
        const std::size_t total = finishers.size() * history.size() * length;
        taps_.assign(taps, taps + total);
        if (slope)
            taps_.insert(taps_.end(), slope, slope + total);
        sloped_ = slope != nullptr;
        length_ = length;
        gap_ = gap;
        origin_ = origin;
        prepared_ = 0;
        reaches_.clear();
        for (const T* own = taps_.data(); own < taps_.data() + total; own += length) {
            const auto is_zero = [&](std::size_t m) {
                return padded && own[m] == T{} && (!sloped_ || own[total + m] == T{});
            };
            Reach reach{0, length};
            while (reach.end > 0 && is_zero(reach.end - 1))
                --reach.end;
            while (reach.first < reach.end && is_zero(reach.first))
                ++reach.first;
            reaches_.push_back(reach);
        }
        used_.clear();
        for (const T* own = taps_.data(); own < taps_.data() + taps_.size(); own += length)
            used_.push_back(used_.size() < reaches_.size()
                                ? reaches_[used_.size()].end > 0
                                : std::any_of(own, own + length, [](T v) { return v != T{}; }));
    }

    std::size_t process(const T* const* x, T* const* y, std::size_t count, std::uint64_t position)
    {
        if (length_ == 0)
            throw std::logic_error("the engine has no taps yet");
        if (count == 0)
            return 0;
        const FlushDenormals guard;
        const Call call{x, y, count, position};
        const unsigned order =
            choose_method({(count + halves - 1) / halves, overlap_, kernels_.lanes, history.size(),
                           finishers.size() << sloped_, prepared_});
        return order == direct_method ? filter_directly(call) : filter_by_fft(call, order);
    }

private:
    const Kernels& kernels_ = best_kernels();

public:
    std::vector<History<T>> history;
    std::vector<Finisher<T>> finishers;

private:
    static constexpr bool complex = std::is_same_v<T, Complex>;
    /// A real block has two halves, which are transformed as one's real and imaginary parts.
    static constexpr std::size_t halves = complex ? 1 : 2;
    /// Samples of one link that a thread takes at a time: small enough to share out evenly.
    static constexpr std::size_t share = 1 << 14;
    static constexpr std::size_t beyond_caches = 1 << 18;

    /// A filter's taps and slopes are 0 outside these.
    struct Reach {
        std::size_t first, end;
    };

    struct Call {
        const T* const* x;
        T* const* y;
        std::size_t count;
        std::uint64_t position;
    };

    /// The twiddles of one size, and the spectrum of every filter.
    struct Plan {
        std::size_t size = 0, step = 0;
        const float* twiddles = nullptr;
        Buffer<Complex> responses;

        /// Spectra lie a little apart, so that equal bins do not compete for one place in the
        /// cache.
        std::size_t stride() const { return size + 72; }
    };

    struct alignas(64) Scratch {
        Buffer<T> window;
        Buffer<Complex> pairs, spectra, results;
        std::vector<const float*> heard, responses;
        std::vector<std::size_t> inputs;
        std::vector<std::pair<std::size_t, std::size_t>> spoilt; // inputs, and samples of a window
        std::size_t clipped = 0;
    };

    /// Filters are numbered [taps, then slopes][output][input].
    std::size_t filter_index(bool slope, std::size_t output, std::size_t input) const
    {
        return ((slope ? finishers.size() : 0) + output) * history.size() + input;
    }

    float since_origin(const Call& call, std::size_t n) const
    {
        return static_cast<float>(static_cast<std::int64_t>(call.position + n - origin_));
    }

    /// Copies out the input of outputs [first, first + count), with `past` samples before it.
    void read_window(const Call& call, std::size_t input, std::size_t first, std::size_t count,
                     std::size_t past, T* window) const
    {
        const auto start = static_cast<std::ptrdiff_t>(first - gap_ - past);
        history[input].read(call.x[input], start, count + past, window);
    }

    std::size_t filter_directly(const Call& call)
    {
        if (!(prepared_ >> direct_method & 1)) {
            reversed_ = taps_;
            for (auto filter = reversed_.begin(); filter != reversed_.end(); filter += length_)
                std::reverse(filter, filter + length_);
            crossed_ = reversed_;
            if constexpr (complex)
                for (Complex& tap : crossed_)
                    tap = {tap.imag(), tap.real()};
            prepared_ |= 1u << direct_method;
        }
        Buffer<T>& window = scratch_[0].window;
        grow(window, call.count + length_ - 1);
        const auto apply = [&](std::size_t filter, std::size_t n) -> T {
            float straight[2], crossed[2];
            const auto [first, end] = reaches_[filter % reaches_.size()];
            const std::size_t own = (filter + 1) * length_ - end, size = (end - first) << complex;
            const float* x = floats(window.data() + n + length_ - end);
            kernels_.dot(x, floats(reversed_.data() + own), size, straight);
            if constexpr (complex) {
                kernels_.dot(x, floats(crossed_.data() + own), size, crossed);
                return {straight[0] - straight[1], crossed[0] + crossed[1]};
            } else {
                return straight[0] + straight[1];
            }
        };
        for (std::size_t i = 0; i < history.size(); ++i) {
            read_window(call, i, 0, call.count, length_ - 1, window.data());
            for (std::size_t o = 0; o < finishers.size(); ++o) {
                for (std::size_t n = 0; n < call.count; ++n) {
                    T value = apply(filter_index(false, o, i), n);
                    if (sloped_)
                        value += since_origin(call, n) * apply(filter_index(true, o, i), n);
                    if (!finite(value)) // as in a block, so that the limiter hides no infinity
                        value = spoilt_value();
                    call.y[o][n] = i == 0 ? value : call.y[o][n] + value;
                }
            }
        }
        std::size_t clipped = 0;
        for (std::size_t o = 0; o < finishers.size(); ++o)
            clipped += finishers[o](call.y[o], call.count, call.position);
        return clipped;
    }

    std::size_t filter_by_fft(const Call& call, unsigned order)
    {
        const Plan& plan = prepare(order);
        const std::size_t block = halves * plan.step;
        // Whole blocks, so that the result does not depend on which thread takes which.
        const std::size_t own = std::max(share / (history.size() * finishers.size()), share / 8);
        const std::size_t piece = (own + block - 1) / block * block;
        team_.run((call.count + piece - 1) / piece, [&](std::size_t member, std::size_t task) {
            const FlushDenormals guard;
            Scratch& scratch = scratch_[member];
            grow(scratch.window, halves * plan.size);
            grow(scratch.pairs, complex ? 0 : plan.size);
            grow(scratch.spectra, history.size() * plan.stride());
            grow(scratch.results, 2 * plan.stride());
            const std::size_t begin = task * piece, end = std::min(call.count, begin + piece);
            if (is_silent(call, begin, end))
                return fill_silence(call, begin, end, scratch);
            std::size_t finished = begin;
            for (std::size_t first = begin; first < end; first += block) {
                const std::size_t done = std::min(first + block, end);
                filter_block(call, first, done - first, plan, scratch);
                // In whole pieces, while those are still in the cache.
                const std::size_t count =
                    done == end ? end - finished : (done - finished) / finish_piece * finish_piece;
                for (std::size_t o = 0; count && o < finishers.size(); ++o)
                    scratch.clipped +=
                        finishers[o](call.y[o] + finished, count, call.position + finished);
                finished += count;
            }
        });
        std::size_t clipped = 0;
        for (Scratch& scratch : scratch_)
            clipped += std::exchange(scratch.clipped, 0);
        return clipped;
    }

    /// Whether outputs [begin, end) hear only zeros of this call.
    bool is_silent(const Call& call, std::size_t begin, std::size_t end) const
    {
        const std::size_t count = (end - begin + overlap_) << complex;
        return begin >= gap_ + overlap_ &&
               std::all_of(call.x, call.x + history.size(), [&](const T* x) {
                   return kernels_.is_silent(floats(x + begin - gap_ - overlap_), count);
               });
    }

    void fill_silence(const Call& call, std::size_t begin, std::size_t end, Scratch& scratch) const
    {
        for (std::size_t o = 0; o < finishers.size(); ++o) {
            const bool noisy = finishers[o].is_noisy(), far = !noisy && call.count >= beyond_caches;
            kernels_.silence(floats(call.y[o] + begin), (end - begin) << complex, far);
            if (noisy)
                scratch.clipped +=
                    finishers[o](call.y[o] + begin, end - begin, call.position + begin);
        }
    }

    const Plan& prepare(unsigned order)
    {
        Plan& plan = plans_[order];
        if (plan.size == 0) {
            plan.twiddles = twiddles_of(kernels_, order);
            plan.size = std::size_t{1} << order;
        }
        if (!(prepared_ >> order & 1)) {
            const std::size_t filters = taps_.size() / length_;
            const float scale = 1.f / static_cast<float>(plan.size); // the inverse transform's
            plan.step = plan.size - overlap_;
            grow(plan.responses, filters * plan.stride());
            padded_.assign(plan.size, 0);
            for (std::size_t filter = 0; filter < filters; ++filter) {
                if (!used_[filter])
                    continue;
                for (std::size_t m = 0; m < length_; ++m)
                    padded_[m] = taps_[filter * length_ + m] * scale;
                kernels_.forward(plan.size, plan.twiddles, floats(padded_.data()),
                                 floats(&plan.responses[filter * plan.stride()]), padded_.data());
            }
            prepared_ |= 1u << order;
        }
        return plan;
    }

    /// Transforms one input's part of a block, and gives false if that is silent.
    bool transform(const Call& call, std::size_t input, std::size_t first, std::size_t count,
                   const Plan& plan, Scratch& scratch) const
    {
        T* own = scratch.window.data();
        const std::size_t whole = overlap_ + halves * plan.step;
        const auto copy = [&] {
            read_window(call, input, first, count, overlap_, own);
            std::fill(own + overlap_ + count, own + whole, T{});
            return own;
        };
        const bool in_input = first >= gap_ + overlap_ && overlap_ + count == whole;
        const T* window = in_input ? call.x[input] + (first - gap_ - overlap_) : copy();
        if (kernels_.is_silent(floats(window), whole << complex))
            return false;
        float* spectrum = floats(&scratch.spectra[input * plan.stride()]);
        const auto forward = [&](const T* samples) {
            const float* pairs = floats(samples);
            if constexpr (!complex) {
                for (std::size_t n = 0; n < plan.size; ++n)
                    scratch.pairs[n] = {samples[n], samples[plan.step + n]};
                pairs = floats(scratch.pairs.data());
            }
            kernels_.forward(plan.size, plan.twiddles, pairs, spectrum,
                             call.x[input] + first + count);
        };
        forward(window);
        // Bin 0 sums the block. A NaN there would spoil all of it, not only its own echo.
        if (!finite({spectrum[0], spectrum[kernels_.lanes]})) {
            copy();
            for (std::size_t n = 0; n < overlap_ + count; ++n) {
                if (!finite(own[n])) {
                    own[n] = T{};
                    scratch.spoilt.emplace_back(input, n);
                }
            }
            forward(own);
        }
        return true;
    }

    /// One block of overlap-save. Each input is transformed once, for all the outputs.
    void filter_block(const Call& call, std::size_t first, std::size_t count, const Plan& plan,
                      Scratch& scratch) const
    {
        scratch.spoilt.clear();
        scratch.inputs.clear();
        for (std::size_t i = 0; i < history.size(); ++i) {
            if (transform(call, i, first, count, plan, scratch)) {
                scratch.inputs.push_back(i);
            }
        }
        for (std::size_t o = 0; o < finishers.size(); ++o) {
            T* y = call.y[o] + first;
            const auto combine = [&](bool slope) -> const float* {
                scratch.heard.clear();
                scratch.responses.clear();
                for (const std::size_t i : scratch.inputs) {
                    if (const std::size_t filter = filter_index(slope, o, i); used_[filter]) {
                        scratch.heard.push_back(floats(&scratch.spectra[i * plan.stride()]));
                        scratch.responses.push_back(
                            floats(&plan.responses[filter * plan.stride()]));
                    }
                }
                if (scratch.heard.empty())
                    return nullptr;
                Complex* result = &scratch.results[slope * plan.stride()];
                kernels_.inverse(plan.size, plan.twiddles, scratch.heard.data(),
                                 scratch.responses.data(), scratch.heard.size(), floats(result), y);
                return floats(result + overlap_);
            };
            const float* base = combine(false);
            if (!base) {
                kernels_.silence(floats(y), count << complex, false);
                continue;
            }
            const float* slope = sloped_ ? combine(true) : nullptr;
            const float time[] = {since_origin(call, first),
                                  since_origin(call, complex ? first : first + plan.step)};
            if constexpr (complex) {
                kernels_.unpack(base, slope, time, floats(y), count);
            } else {
                kernels_.unpack(base, slope, time, floats(scratch.pairs.data()), plan.step);
                for (std::size_t n = 0; n < std::min(count, plan.step); ++n)
                    y[n] = scratch.pairs[n].real();
                for (std::size_t n = plan.step; n < count; ++n)
                    y[n] = scratch.pairs[n - plan.step].imag();
            }
            spoil(y, count, o, scratch);
        }
    }

    /// Sets to NaN the outputs that the given samples of the window reach.
    void spoil(T* y, std::size_t count, std::size_t output, const Scratch& scratch) const
    {
        const auto place = [&](std::size_t n) {
            return std::min(count, n - std::min(n, overlap_));
        };
        std::size_t previous = 0, done = 0;
        for (const auto& [input, n] : scratch.spoilt) {
            const auto [first, end] = reaches_[filter_index(false, output, input)];
            const std::size_t from = std::max(input == previous ? done : 0, place(n + first));
            done = place(n + end);
            std::fill(y + std::min(from, done), y + done, spoilt_value());
            previous = input;
        }
    }

    static bool finite(Complex value)
    {
        return std::isfinite(value.real()) && std::isfinite(value.imag());
    }

    static T spoilt_value() { return T{1} * std::numeric_limits<float>::quiet_NaN(); }

    Team team_;
    std::vector<Scratch> scratch_;
    std::vector<T> taps_, reversed_, crossed_;
    std::vector<Reach> reaches_;
    std::vector<char> used_; // whether a filter adds anything: a still link has no slope
    Buffer<Complex> padded_;
    std::array<Plan, 31> plans_;
    std::uint32_t prepared_ = 0;
    std::size_t length_ = 0, overlap_ = 0, gap_ = 0;
    std::uint64_t origin_ = 0;
    bool sloped_ = false;
};

} // namespace gr::uwbchan
