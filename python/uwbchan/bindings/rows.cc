// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of `_engines/rows.py` and `_engines/spectra.py`. Each check keeps one inside its
// arrays.
#include <gnuradio/uwbchan/rows.h>

#include "arrays.h"

namespace
{

namespace loops = gr::uwbchan;
using loops::Complex;

/// An argument, which is converted if it has another type.
template <typename T>
using Given = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Samples = Array<Complex>;

void need(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

Samples shaped_like(const py::array& other)
{
    return Samples(std::vector<py::ssize_t>(other.shape(), other.shape() + other.ndim()));
}

Samples zeros(py::ssize_t rows, py::ssize_t size)
{
    Samples result({rows, size});
    std::fill_n(result.mutable_data(), result.size(), 0);
    return result;
}

void turn(const py::list& rows, const Given<double>& steps, const Given<double>& firsts,
          const py::list& turned)
{
    const std::size_t count = steps.size(), size = count ? py::len(rows[0]) : 0;
    need(firsts.size() == steps.size(), "turn needs a step and a first phase for each row");
    const auto x = addresses<const Complex>(rows, count, size);
    const auto y = addresses<Complex>(turned, count, size);
    for (std::size_t n = 0; n < count; ++n)
        loops::turn(x[n], y[n], size, steps.data()[n], firsts.data()[n]);
}

Samples rough_phasor(const Given<float>& turns)
{
    Samples result = shaped_like(turns);
    loops::rough_phasors(turns.data(), turns.size(), result.mutable_data());
    return result;
}

double slope_share(const Given<Complex>& taps, const Given<Complex>& slope, double samples)
{
    need(taps.size() && taps.size() == slope.size(), "slope_share needs a slope for each tap");
    const py::ssize_t size = taps.size() / taps.shape(0);
    double most = 0;
    for (py::ssize_t first = 0; first < taps.size(); first += size) {
        double change = 0, energy = 0;
        for (py::ssize_t n = first; n < first + size; ++n) {
            const std::complex<double> tap = taps.data()[n], step = slope.data()[n];
            change += std::norm(step), energy += std::norm(tap + samples * step);
        }
        most = std::max(most, energy > 0 ? change / energy : HUGE_VAL);
    }
    return most;
}

void tame(const Given<Complex>& samples, float largest, const py::array& tamed)
{
    const std::size_t size = samples.size();
    loops::tame(samples.data(), addresses<Complex>(py::make_tuple(tamed), 1, size)[0], size,
                largest);
}

void add_weighted(const Given<Complex>& samples, Complex weight, const py::array& sums)
{
    const std::size_t size = samples.size();
    loops::add_weighted(samples.data(), weight,
                        addresses<Complex>(py::make_tuple(sums), 1, size)[0], size);
}

void deal(const Given<Complex>& samples, const py::array& rows)
{
    need(rows.ndim() == 2, "deal needs rows to fill");
    loops::deal(samples.data(), addresses<Complex>(py::make_tuple(rows), 1, samples.size())[0],
                rows.shape(1), rows.shape(0));
}

Array<double> row_powers(const Given<Complex>& rows)
{
    need(rows.ndim() == 2, "row_powers needs rows");
    const py::ssize_t size = rows.shape(1);
    Array<double> powers(rows.shape(0));
    for (py::ssize_t n = 0; n < powers.size(); ++n)
        powers.mutable_data()[n] = double{loops::energy(rows.data() + n * size, size)} / size;
    return powers;
}

py::tuple lag_sums(const Given<Complex>& rows, py::ssize_t group)
{
    need(rows.ndim() == 2 && group > 0 && rows.shape(0) && !((rows.shape(0) - 1) % group),
         "lag_sums needs whole groups of rows, and one before them");
    Samples sums = zeros((rows.shape(0) - 1) / group, rows.shape(1));
    Array<float> energies(rows.shape(0));
    loops::lag_sums(rows.data(), rows.shape(0), rows.shape(1), group, sums.mutable_data(),
                    energies.mutable_data());
    return py::make_tuple(sums, energies);
}

Samples weighted_sums(const Given<Complex>& rows, const Given<Complex>& weights, py::ssize_t group)
{
    need(rows.ndim() == 2 && group > 0 && !(rows.shape(0) % group) &&
             weights.size() == rows.shape(0),
         "weighted_sums needs whole groups of rows, and a weight for each row");
    const py::ssize_t size = rows.shape(1);
    Samples sums = zeros(rows.shape(0) / group, size);
    for (py::ssize_t n = 0; n < rows.shape(0); ++n)
        loops::add_weighted(rows.data() + n * size, weights.data()[n],
                            sums.mutable_data() + n / group * size, size);
    return sums;
}

Samples denoised(const Given<Complex>& response, std::size_t width)
{
    need(response.size() && width % 2, "denoised needs taps, and an odd width");
    Samples clean = shaped_like(response);
    loops::denoise(response.data(), response.size(), width, clean.mutable_data());
    return clean;
}

template <bool inverse>
Samples fft(const Given<Complex>& rows)
{
    need(rows.ndim() && rows.shape(rows.ndim() - 1), "a transform needs samples");
    Samples result = shaped_like(rows);
    const py::ssize_t size = rows.shape(rows.ndim() - 1);
    for (py::ssize_t n = 0; n < rows.size(); n += size)
        loops::fft(rows.data() + n, result.mutable_data() + n, size, inverse);
    return result;
}

Samples advanced_spectra(const Given<Complex>& span, const Given<double>& starts, py::ssize_t size,
                         double offset)
{
    const double *first = starts.data(), *end = first + starts.size();
    need(size > 0 &&
             std::all_of(first, end, [](double start) { return start >= 0 && start < 1e15; }),
         "advanced_spectra needs blocks that start in the span or after it");
    Samples spectra({starts.size(), size});
    Complex* spectrum = spectra.mutable_data();
    const py::gil_scoped_release release;
    for (; first < end; ++first, spectrum += size)
        loops::advanced_spectrum(span.data(), span.size(), *first, size, offset, spectrum);
    return spectra;
}

Samples filtered_blocks(const Given<Complex>& spectra, const Given<Complex>& weights,
                        const Given<Complex>& factors, std::size_t points, std::size_t first,
                        std::size_t end)
{
    const loops::Fold how{weights.data(), static_cast<std::size_t>(weights.size()), points, first,
                          end};
    need(first < end && end <= points && how.size && !(how.size % points) &&
             spectra.size() == weights.size() * factors.size(),
         "filtered_blocks needs a weight for each bin, and a factor for each block");
    Samples samples(factors.size() * (end - first));
    Complex* block = samples.mutable_data();
    const py::gil_scoped_release release;
    for (py::ssize_t n = 0; n < factors.size(); ++n, block += end - first)
        loops::filtered_block(spectra.data() + n * how.size, how, factors.data()[n], block);
    return samples;
}

} // namespace

void bind_rows(py::module_& module)
{
    module.def("add_weighted", &add_weighted);
    module.def("advanced_spectra", &advanced_spectra);
    module.def("deal", &deal);
    module.def("denoised", &denoised);
    module.def("fft", &fft<false>);
    module.def("filtered_blocks", &filtered_blocks);
    module.def("ifft", &fft<true>);
    module.def("lag_sums", &lag_sums);
    module.def("rough_phasor", &rough_phasor);
    module.def("row_powers", &row_powers);
    module.def("slope_share", &slope_share);
    module.def("tame", &tame);
    module.def("turn", &turn);
    module.def("weighted_sums", &weighted_sums);
}
