// A Soapy driver for radios.py, whose radios keep real time. It opens no socket and no device.
//
// Like a USRP it has time stamps, packets of 16-bit samples that it converts, and buffers of so many
// `frames`. A read or a write moves all the packets that it can without a second wait.
//
// It judges for itself what a bridge holds. From `settle` seconds after the first write, it counts
// for `seconds` the samples that reach the air and are not zero. Then it writes the file `report`,
// with the share of that time that had no such sample, and the share of a core that all radios took.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <deque>
#include <fstream>
#include <random>
#include <thread>
#include <vector>

namespace
{

using Tick = long long;
constexpr Tick PACKET = 2040, PACKETS_OF_SIGNAL = 64;
constexpr float FULL_SCALE = 32767;

double host_time()
{
    using namespace std::chrono;
    return duration<double>(steady_clock::now().time_since_epoch()).count();
}

std::atomic<long long> busy_ns{0}; // of all the radios of this process

/// Counts the time of its scope as the driver's own.
struct Busy {
    const double since = host_time();
    ~Busy() { busy_ns += std::llround((host_time() - since) * 1e9); }
};

class Radio : public SoapySDR::Device
{
public:
    explicit Radio(const SoapySDR::Kwargs& args) : args_(args)
    {
        std::mt19937 generator;
        std::uniform_int_distribution<int16_t> quarter_scale(-8192, 8192);
        std::generate(heard_.begin(), heard_.end(), [&] { return quarter_scale(generator); });
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> getStreamFormats(int, size_t) const override { return {"CF32"}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 1e9}}; }
    void setSampleRate(int, size_t, double rate) override { rate_ = rate; }
    double getSampleRate(int, size_t) const override { return rate_; }
    void setFrequency(int way, size_t, double hertz, const SoapySDR::Kwargs&) override { tuning_[way] = hertz; }
    double getFrequency(int way, size_t) const override { return tuning_[way]; }
    std::vector<std::string> listClockSources() const override { return {"internal", "external"}; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override { return stamp_of(now()); }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return PACKET; }

    SoapySDR::Stream* setupStream(int way, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(&tuning_[way]);
    }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        if (stream == reinterpret_cast<SoapySDR::Stream*>(&tuning_[SOAPY_SDR_RX]))
            read_ = now() / PACKET * PACKET;
        return 0;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t wanted, int& flags,
                   long long& stamp, long timeout_us) override
    {
        if (!wait_for((read_ / PACKET + 1) * PACKET, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        const Busy busy;
        const Tick arrived = now() / PACKET * PACKET;
        if (full_at_ < 0 && arrived - read_ > capacity_)
            full_at_ = read_ + capacity_;
        if (read_ == full_at_) {
            read_ = arrived, full_at_ = -1;
            return SOAPY_SDR_OVERFLOW;
        }
        const Tick first = read_ % (PACKET * PACKETS_OF_SIGNAL);
        const Tick count = std::min({Tick(wanted), (full_at_ < 0 ? arrived : full_at_) - read_,
                                     PACKET * PACKETS_OF_SIGNAL - first});
        auto* parts = static_cast<float*>(buffers[0]);
        for (Tick n = 0; n < 2 * count; ++n)
            parts[n] = heard_[2 * first + n] * (1 / FULL_SCALE);
        flags = SOAPY_SDR_HAS_TIME, stamp = stamp_of(read_), read_ += count;
        return count;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t given, int& flags,
                    long long stamp, long timeout_us) override
    {
        const Tick least = std::min<Tick>(given, PACKET);
        if (held() + least > capacity_ && !wait_for(written_ + least - capacity_, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        const Busy busy;
        const Tick room = std::max((capacity_ - held()) / PACKET * PACKET, least);
        const Tick count = std::min<Tick>(given, room), earliest = std::max(written_, now());
        const Tick start = flags & SOAPY_SDR_HAS_TIME ? tick_of(stamp) : earliest;
        if (is_in_burst_ && written_ < earliest)
            reports_.push_back({SOAPY_SDR_UNDERFLOW, written_});
        if (start < earliest) {
            reports_.push_back({SOAPY_SDR_TIME_ERROR, start});
            is_in_burst_ = false;
            return count;
        }
        judge(start, count, convert(static_cast<const float*>(buffers[0]), count));
        begins_ = start > earliest && !held() ? start : begins_;
        written_ = start + count;
        is_in_burst_ = !(flags & SOAPY_SDR_END_BURST && count == Tick(given));
        return count;
    }

    int readStreamStatus(SoapySDR::Stream*, size_t&, int& flags, long long& stamp, long) override
    {
        if (reports_.empty())
            return SOAPY_SDR_TIMEOUT;
        const auto [code, tick] = reports_.front();
        reports_.pop_front();
        flags = SOAPY_SDR_HAS_TIME, stamp = stamp_of(tick);
        return code;
    }

private:
    double number(const char* key, double usual) const
    {
        return args_.count(key) ? std::stod(args_.at(key)) : usual;
    }

    Tick now() const { return (host_time() - origin_) * pace_ * rate_; }
    long long stamp_of(Tick tick) const { return std::llround(tick / rate_ * 1e9); }
    Tick tick_of(long long stamp) const { return std::llround(stamp / 1e9 * rate_); }
    Tick held() const { return std::max<Tick>(written_ - std::max(now(), begins_), 0); }

    /// Gives whether the tick has come.
    bool wait_for(Tick tick, long timeout_us) const
    {
        const double seconds = std::min((tick - now() + 1) / (pace_ * rate_), timeout_us / 1e6);
        if (seconds > 0)
            std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
        return now() >= tick;
    }

    /// To 16 bits. Gives the count of samples that are not zero.
    Tick convert(const float* parts, Tick count)
    {
        sent_.resize(std::max<size_t>(sent_.size(), 2 * count));
        int zeros = 0;
        for (Tick n = 0; n < 2 * count; ++n) {
            sent_[n] = int16_t(std::clamp(parts[n], -1.f, 1.f) * FULL_SCALE);
            zeros += parts[n] == 0;
        }
        return count - zeros / 2;
    }

    void judge(Tick start, Tick count, Tick good)
    {
        if (judged_from_ < 0)
            judged_from_ = start + number("settle", 1) * rate_;
        const Tick span = number("seconds", 2) * rate_, until = judged_from_ + span;
        if (start < judged_from_)
            busy_before_ = busy_ns;
        const Tick inside = std::min(start + count, until) - std::max(start, judged_from_);
        good_ += std::max<Tick>(inside, 0) * good / count;
        if (start >= until && args_.count("report")) {
            const std::string path = args_.at("report"), draft = path + ".part";
            std::ofstream(draft) << 1 - double(good_) / span << ' '
                                 << (busy_ns - busy_before_) / 1e9 / (span / rate_) << '\n';
            std::rename(draft.c_str(), path.c_str());
            args_.erase("report");
        }
    }

    SoapySDR::Kwargs args_;
    const double origin_ = host_time(), pace_ = 1 + number("ppm", 0) / 1e6;
    const Tick capacity_ = PACKET * number("frames", 16);
    double rate_ = 1e6, tuning_[2] = {};
    std::vector<int16_t> heard_ = std::vector<int16_t>(2 * PACKET * PACKETS_OF_SIGNAL), sent_;
    Tick read_ = 0, full_at_ = -1;   // the next tick to be read; where the buffer ran over
    Tick written_ = 0, begins_ = 0;  // the end of what was written; the start of its burst
    bool is_in_burst_ = false;
    std::deque<std::pair<int, Tick>> reports_;
    Tick judged_from_ = -1, good_ = 0;
    long long busy_before_ = 0;
};

const SoapySDR::Registry registry(
    "realtime",
    [](const SoapySDR::Kwargs& args) { // so that one serial is one device
        return SoapySDR::KwargsList{{{"serial", args.count("serial") ? args.at("serial") : "0"}}};
    },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new Radio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
