// A Soapy device for the tests. It receives a constant 1, and writes what it is given to transmit,
// and how it was tuned, to files in the working folder.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace
{

struct Radio : SoapySDR::Device {
    using Sample = std::complex<float>;
    using Ranges = SoapySDR::RangeList;

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {""}; }
    Ranges getSampleRateRange(int, size_t) const override { return {{1e3, 1e8}}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 1024; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override { return 0; }

    void setFrequency(int direction, size_t, double hertz, const SoapySDR::Kwargs&) override
    {
        std::ofstream(direction == SOAPY_SDR_TX ? "tx.txt" : "rx.txt") << hertz;
    }

    SoapySDR::Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int& flags, long long&,
                   long) override
    {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        count = std::min<size_t>(count, 1024);
        std::fill_n(static_cast<Sample*>(buffers[0]), count, 1);
        flags = 0;
        return static_cast<int>(count);
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        std::ofstream("sent.cf32", std::ios::app | std::ios::binary)
            .write(static_cast<const char*>(buffers[0]), count * sizeof(Sample));
        return static_cast<int>(count);
    }
};

const SoapySDR::Registry registry(
    "uwbtest", [](const SoapySDR::Kwargs&) { return SoapySDR::KwargsList(1); },
    [](const SoapySDR::Kwargs&) -> SoapySDR::Device* { return new Radio; }, SOAPY_SDR_ABI_VERSION);

} // namespace
