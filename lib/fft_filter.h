// SPDX-License-Identifier: GPL-3.0-or-later
// Filters by overlap-save, which is the faster way for all but a few samples.
#pragma once

#include "denormals.h"
#include "filters.h"
#include "method.h"
#include "team.h"

#include <array>
#include <utility>

namespace gr::uwbchan
{

template <typename T>
class FftFilter
{
public:
    FftFilter(const Filters<T>& filters, std::size_t threads)
        : filters_(filters), kernels_(filters.kernels), team_(threads), scratch_(threads)
    {
    }

    void forget_taps()
    {
        overlap_ = (filters_.length + kernels_.lanes - 2) / kernels_.lanes * kernels_.lanes;
        prepared_ = 0;
    }

    /// What a call of `count` samples has to do.
    Job job(std::size_t count) const
    {
        const std::size_t results = filters_.outputs() << (filters_.sloped && !filters_.cell);
        return {(count + halves - 1) / halves,
                overlap_,
                kernels_.lanes,
                filters_.inputs(),
                results,
                filters_.cell,
                prepared_};
    }

    /// With transforms of 2^order points. Gives the count of samples clipped.
    std::size_t process(const Call<T>& call, unsigned order)
    {
        const Plan& plan = prepare(order);
        const std::size_t block = halves * plan.step;
        // Whole blocks, so that the result does not depend on which thread takes which.
        const std::size_t least =
            std::max(share / (filters_.inputs() * filters_.outputs()), share / 8);
        const std::size_t unit = filters_.cell ? filters_.cell : block;
        const std::size_t piece = (least + unit - 1) / unit * unit;
        const std::size_t skew = filters_.cell ? call.position % unit : 0;
        team_.run((skew + call.count + piece - 1) / piece, [&](std::size_t member,
                                                               std::size_t task) {
            const FlushDenormals guard;
            Scratch& scratch = scratch_[member];
            grow(scratch.window, halves * plan.size);
            grow(scratch.pairs, complex ? 0 : plan.size);
            grow(scratch.spectra, filters_.inputs() * plan.stride());
            grow(scratch.results, 2 * plan.stride());
            grow(scratch.held, filters_.cell ? filters_.inputs() * plan.stride() : 0);
            const std::size_t begin = std::max(task * piece, skew) - skew;
            const std::size_t end = std::min(call.count, (task + 1) * piece - skew);
            if (is_silent(call, begin, end))
                return fill_silence(call, begin, end, scratch);
            std::size_t finished = begin;
            for (std::size_t first = begin, done; first < end; first = done) {
                done = std::min({first + block, end, filters_.cell_end(call, first)});
                filter_block(call, first, done - first, plan, scratch);
                // In whole pieces, while those are still in the cache.
                const std::size_t count =
                    done == end ? end - finished : (done - finished) / finish_piece * finish_piece;
                for (std::size_t o = 0; count && o < filters_.outputs(); ++o)
                    scratch.clipped +=
                        filters_.finishers[o](call.y[o] + finished, count, call.position + finished,
                                              call.x[o % filters_.inputs()] + finished);
                finished += count;
            }
        });
        std::size_t clipped = 0;
        for (Scratch& scratch : scratch_)
            clipped += std::exchange(scratch.clipped, 0);
        return clipped;
    }

private:
    static constexpr bool complex = Filters<T>::complex;
    /// A real block has two halves, which are transformed as one's real and imaginary parts.
    static constexpr std::size_t halves = complex ? 1 : 2;
    /// Samples of one link that a thread takes at a time: small enough to share out evenly.
    static constexpr std::size_t share = 1 << 14;
    static constexpr std::size_t beyond_caches = 1 << 18;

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
        Buffer<Complex> pairs, spectra, held, results;
        std::vector<const float*> heard, responses;
        std::vector<std::size_t> inputs;
        std::vector<std::pair<std::size_t, std::size_t>> spoilt; // inputs, and samples of a window
        std::size_t clipped = 0;
    };

    /// Whether outputs [begin, end) hear only zeros of this call.
    bool is_silent(const Call<T>& call, std::size_t begin, std::size_t end) const
    {
        const std::size_t count = (end - begin + overlap_) << complex;
        return begin >= filters_.gap + overlap_ &&
               std::all_of(call.x, call.x + filters_.inputs(), [&](const T* x) {
                   return kernels_.is_silent(floats(x + begin - filters_.gap - overlap_), count);
               });
    }

    void fill_silence(const Call<T>& call, std::size_t begin, std::size_t end,
                      Scratch& scratch) const
    {
        for (std::size_t o = 0; o < filters_.outputs(); ++o) {
            const bool noisy = filters_.finishers[o].is_noisy(),
                       far = !noisy && call.count >= beyond_caches;
            kernels_.silence(floats(call.y[o] + begin), (end - begin) << complex, far);
            if (noisy)
                scratch.clipped +=
                    filters_.finishers[o](call.y[o] + begin, end - begin, call.position + begin);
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
            const std::size_t count = filters_.taps.size() / filters_.length;
            const float scale = 1.f / static_cast<float>(plan.size); // the inverse transform's
            plan.step = plan.size - overlap_;
            grow(plan.responses, count * plan.stride());
            padded_.assign(plan.size, 0);
            for (std::size_t filter = 0; filter < count; ++filter) {
                if (!filters_.used[filter])
                    continue;
                for (std::size_t m = 0; m < filters_.length; ++m)
                    padded_[m] = filters_.taps[filter * filters_.length + m] * scale;
                kernels_.forward(plan.size, plan.twiddles, floats(padded_.data()),
                                 floats(&plan.responses[filter * plan.stride()]), padded_.data());
            }
            prepared_ |= 1u << order;
        }
        return plan;
    }

    /// Transforms one input's part of a block, and gives false if that is silent.
    bool transform(const Call<T>& call, std::size_t input, std::size_t first, std::size_t count,
                   const Plan& plan, Scratch& scratch) const
    {
        T* copied = scratch.window.data();
        const std::size_t whole = overlap_ + halves * plan.step;
        const auto copy = [&] {
            filters_.read_window(call, input, first, count, overlap_, copied);
            std::fill(copied + overlap_ + count, copied + whole, T{});
            return copied;
        };
        const bool in_input =
            first >= filters_.gap + overlap_ && first + halves * plan.step <= call.count;
        const T* window = in_input ? call.x[input] + (first - filters_.gap - overlap_) : copy();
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
        // Bin 0 sums the block. A NaN there would spoil all of it, not only its copied echo.
        if (!is_finite({spectrum[0], spectrum[kernels_.lanes]})) {
            copy();
            for (std::size_t n = 0; n < overlap_ + count; ++n) {
                if (!is_finite(copied[n])) {
                    copied[n] = T{};
                    scratch.spoilt.emplace_back(input, n);
                }
            }
            forward(copied);
        }
        return true;
    }

    /// One block of overlap-save. Each input is transformed once, for all the outputs.
    void filter_block(const Call<T>& call, std::size_t first, std::size_t count, const Plan& plan,
                      Scratch& scratch) const
    {
        scratch.spoilt.clear();
        scratch.inputs.clear();
        for (std::size_t i = 0; i < filters_.inputs(); ++i) {
            if (transform(call, i, first, count, plan, scratch)) {
                scratch.inputs.push_back(i);
            }
        }
        const float time[] = {filters_.since_origin(call, first),
                              filters_.since_origin(call, complex ? first : first + plan.step)};
        for (std::size_t o = 0; o < filters_.outputs(); ++o) {
            T* y = call.y[o] + first;
            const auto combine = [&](bool slope) -> const float* {
                scratch.heard.clear();
                scratch.responses.clear();
                for (const std::size_t i : scratch.inputs) {
                    if (const std::size_t filter = filters_.index(slope, o, i);
                        filters_.used[filter]) {
                        scratch.heard.push_back(floats(&scratch.spectra[i * plan.stride()]));
                        scratch.responses.push_back(
                            filters_.cell ? held(filter, i, time[0], plan, scratch)
                                          : floats(&plan.responses[filter * plan.stride()]));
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
            const float* slope = filters_.sloped && !filters_.cell ? combine(true) : nullptr;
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

    /// The spectrum of a filter's taps at one `time`. It saves the inverse transform of the slope.
    const float* held(std::size_t filter, std::size_t input, float time, const Plan& plan,
                      Scratch& scratch) const
    {
        const float* taps = floats(&plan.responses[filter * plan.stride()]);
        const std::size_t slope = filter + filters_.index(true, 0, 0);
        if (!filters_.used[slope])
            return taps;
        float* result = floats(&scratch.held[input * plan.stride()]);
        kernels_.advance(taps, floats(&plan.responses[slope * plan.stride()]), time, result,
                         2 * plan.size);
        return result;
    }

    /// Sets to NaN the outputs that the given samples of the window reach.
    void spoil(T* y, std::size_t count, std::size_t output, const Scratch& scratch) const
    {
        const auto place = [&](std::size_t n) {
            return std::min(count, n - std::min(n, overlap_));
        };
        std::size_t previous = 0, done = 0;
        for (const auto& [input, n] : scratch.spoilt) {
            const auto [first, end] = filters_.reaches[filters_.index(false, output, input)];
            const std::size_t from = std::max(input == previous ? done : 0, place(n + first));
            done = place(n + end);
            std::fill(y + std::min(from, done), y + done, spoilt_value<T>());
            previous = input;
        }
    }

    const Filters<T>& filters_;
    const Kernels& kernels_;
    Team team_;
    std::vector<Scratch> scratch_;
    Buffer<Complex> padded_;
    std::array<Plan, 31> plans_;
    std::uint32_t prepared_ = 0; // bit `order` is set where that plan has the present taps
    std::size_t overlap_ = 0;
};

} // namespace gr::uwbchan
