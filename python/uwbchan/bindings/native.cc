// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ engine as gnuradio.uwbchan._native. It uses no GNU Radio type.
#include <gnuradio/uwbchan/engine.h>
#include <gnuradio/uwbchan/viterbi.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <optional>

namespace py = pybind11;
using gr::uwbchan::Engine;

namespace
{

template <typename T>
using Array = py::array_t<T, py::array::c_style>;

/// The address of each port, checked so that the engine stays inside it.
template <typename T>
std::vector<T*> addresses(const py::list& ports, std::size_t expected, std::size_t count)
{
    using Sample = std::remove_const_t<T>;
    if (ports.size() != expected)
        throw py::value_error("the engine needs one array for each port");
    std::vector<T*> result;
    result.reserve(expected);
    for (const py::handle port : ports) {
        if (!py::isinstance<Array<Sample>>(port))
            throw py::type_error("the engine needs contiguous arrays of its own sample type");
        auto array = py::reinterpret_borrow<Array<Sample>>(port);
        if (static_cast<std::size_t>(array.size()) != count)
            throw py::value_error("the engine needs arrays of one length");
        if constexpr (std::is_const_v<T>)
            result.push_back(array.data());
        else
            result.push_back(array.mutable_data());
    }
    return result;
}

template <typename T>
void set_taps(Engine<T>& engine, const Array<T>& taps, const std::optional<Array<T>>& slope,
              std::size_t gap, std::uint64_t origin)
{
    if (taps.ndim() != 3 || static_cast<std::size_t>(taps.shape(0)) != engine.outputs() ||
        static_cast<std::size_t>(taps.shape(1)) != engine.inputs() ||
        (slope && slope->size() != taps.size()))
        throw py::value_error("taps and slope need the shape (outputs, inputs, length)");
    engine.set_taps(taps.data(), slope ? slope->data() : nullptr,
                    static_cast<std::size_t>(taps.shape(2)), gap, origin);
}

template <typename T>
std::size_t process(Engine<T>& engine, const py::list& inputs, const py::list& outputs,
                    std::uint64_t position)
{
    const std::size_t count = py::len(inputs[0]);
    const auto x = addresses<const T>(inputs, engine.inputs(), count);
    const auto y = addresses<T>(outputs, engine.outputs(), count);
    const py::gil_scoped_release release;
    return engine.process(x.data(), y.data(), count, position);
}

template <typename T>
Array<T> past(const Engine<T>& engine)
{
    Array<T> result({engine.inputs(), engine.reserved()});
    for (std::size_t input = 0; input < engine.inputs(); ++input)
        engine.past(input, result.mutable_data(input));
    return result;
}

template <typename T>
void remember(Engine<T>& engine, const py::list& inputs)
{
    const std::size_t count = py::len(inputs[0]);
    engine.remember(addresses<const T>(inputs, engine.inputs(), count).data(), count);
}

/// `levels` is a list of `_engines.Levels`.
template <typename T>
void set_levels(Engine<T>& engine, const py::list& levels, std::uint64_t origin)
{
    if (levels.size() != engine.outputs())
        throw py::value_error("the engine needs levels for each output");
    for (std::size_t output = 0; output < levels.size(); ++output) {
        const auto own = levels[output].cast<py::tuple>();
        engine.set_levels(
            output, {origin, own[0].cast<std::uint64_t>(), own[1].cast<std::complex<double>>(),
                     own[2].cast<std::complex<double>>(), own[3].cast<double>(),
                     own[4].cast<double>(), own[5].cast<double>(), own[6].cast<double>()});
    }
}

template <typename T>
void bind(py::module_& module, const char* name)
{
    py::class_<Engine<T>>(module, name, py::module_local())
        .def(py::init<std::size_t, std::size_t, std::size_t>())
        .def("reserve", &Engine<T>::reserve)
        .def("reserved", &Engine<T>::reserved)
        .def("clear", &Engine<T>::clear)
        .def("past", &past<T>)
        .def("remember", &remember<T>)
        .def("set_taps", &set_taps<T>)
        .def("set_levels", &set_levels<T>)
        .def("process", &process<T>);
}

Array<std::uint8_t> viterbi(const Array<float>& scores, const Array<std::uint8_t>& outputs,
                            bool ends_in_zeros)
{
    const auto size = static_cast<std::size_t>(outputs.size());
    if (scores.ndim() != 2 || scores.shape(1) != 4 || size < 4 || size > 128 || size & (size - 1) ||
        *std::max_element(outputs.data(), outputs.data() + size) > 3)
        throw py::value_error("viterbi needs four scores a step, and 2 to 64 states");
    Array<std::uint8_t> bits(scores.shape(0));
    gr::uwbchan::viterbi(scores.data(), static_cast<std::size_t>(scores.shape(0)), outputs.data(),
                         size / 2, ends_in_zeros, bits.mutable_data());
    return bits;
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    bind<float>(module, "RealEngine");
    bind<std::complex<float>>(module, "ComplexEngine");
    module.def("viterbi", &viterbi);
}
