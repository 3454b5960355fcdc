// A Soapy driver for the tests, whose radios run on a clock that the test advances. bench.py has
// the other end. `like` chooses whose habits a radio has, as their drivers' sources describe them.
//
// It receives a tone whose phase is the true time, or what comes through a cable. It writes what it
// sends to `sent-SERIAL-CHANNEL.cf32`, and all else to `events-SERIAL.txt`. A file `unplugged-input`
// or `-output` makes that side throw, `faulty-input` or `-output` makes it return an error, and
// `inactive` keeps streams from starting. A write waits while there is a file `slow-write`.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <climits>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>
#include <vector>

namespace
{

using Sample = std::complex<float>;
using Tick = long long;
using Ranges = SoapySDR::RangeList;
constexpr int RX = SOAPY_SDR_RX, TX = SOAPY_SDR_TX;

/// The true time, which all processes share through the file `clock`.
struct Clock {
    std::atomic<double> now;
    std::atomic<int> steps;

    static Clock* open()
    {
        const int file = ::open("clock", O_RDWR);
        void* memory = mmap(nullptr, sizeof(Clock), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
        return memory == MAP_FAILED ? throw std::runtime_error("no clock") : (Clock*)memory;
    }

    /// Gives `holds()`, once that is true or so many real microseconds have passed.
    template <typename Condition>
    bool wait(long timeout_us, Condition holds)
    {
        using namespace std::chrono;
        const auto deadline = steady_clock::now() + microseconds(timeout_us);
        for (;;) {
            const int seen = steps;
            const long left = duration_cast<nanoseconds>(deadline - steady_clock::now()).count();
            if (const bool is_true = holds(); is_true || left <= 0)
                return is_true;
            const timespec span{left / 1000000000, left % 1000000000};
            syscall(SYS_futex, &steps, FUTEX_WAIT, seen, &span, nullptr, 0);
        }
    }
};

enum Habit {
    STAMPS = 1 << 0,
    TELLS_OVERFLOW = 1 << 1,
    TELLS_UNDERFLOW = 1 << 2,
    DROPS_OLDEST = 1 << 3,
    WRAPS = 1 << 4,
    WHOLE_PACKETS = 1 << 5,
    HALF_DUPLEX = 1 << 6,
    WAITS_1_MS = 1 << 7,         // for each packet that it reads, whatever the timeout
    WAITS_FOR_EVER = 1 << 8,     // with a timeout under 1 ms
    SENDS_LATE = 1 << 9,         // a late packet, and the rest of its burst after it
    STARTS_WITH_AGC = 1 << 10,
    COUNTS_TIME = 1 << 11,       // twice the samples that have come
    FINDS_FIRST = 1 << 12,       // whatever the address
    KEEPS_GAINS = 1 << 13,       // of the last program
    REPORTS_IDLING = 1 << 14,    // as an underflow, each 0.1 s
    REPEATS_REPORT = 1 << 15,
    MISREADS_RATE = 1 << 16,     // by `rate_error`
    CUTS_TO_8_BITS = 1 << 17,
    EVEN_CHANNELS = 1 << 18,     // as many to send on as to receive on
    BANDWIDTH_RESETS = 1 << 19,  // the tunings and the gains
};

struct Habits {
    Tick packet, packets_held;
    size_t channels;
    int flags;
    const char *reference, *lock_sensor;
    std::vector<std::string> antennas[2]; // to send on, and to receive on

    bool operator()(Habit habit) const { return flags & habit; }
};

constexpr long TIMEOUT_OF_A_PACKET = 20000; // real microseconds, in which the bench's clock moves on
constexpr int USRP = STAMPS | TELLS_OVERFLOW | TELLS_UNDERFLOW;
constexpr int LIME = STAMPS | TELLS_UNDERFLOW | DROPS_OLDEST | WRAPS;
constexpr int HACKRF = TELLS_OVERFLOW | TELLS_UNDERFLOW | DROPS_OLDEST | WRAPS | WHOLE_PACKETS | HALF_DUPLEX;

// clang-format off
const std::map<std::string, Habits> HABITS = {
    {"b210",    {2040,   16,   2, USRP | EVEN_CHANNELS,                 "external", "ref_locked",   {{"TX/RX"}, {"TX/RX", "RX2"}}}},
    {"x310",    {364,    1374, 2, USRP | WAITS_1_MS,                    "external", "ref_locked",   {{"TX/RX"}, {"TX/RX", "RX2"}}}},
    {"n310",    {364,    1374, 2, USRP | WAITS_1_MS | BANDWIDTH_RESETS, "external", "ref_locked",   {{"TX/RX"}, {"TX/RX", "RX2"}}}},
    {"bladerf", {4096,   32,   2, STAMPS | TELLS_OVERFLOW | WAITS_FOR_EVER | SENDS_LATE | STARTS_WITH_AGC,
                                                                        "ref_in",   nullptr,        {{"TX"}, {"RX"}}}},
    {"lime",    {1020,   4096, 2, LIME | REPORTS_IDLING | MISREADS_RATE, "external", "clock_locked", {{"BAND1", "BAND2"}, {"LNAH", "LNAL", "LNAW"}}}},
    {"limeng",  {1020,   4096, 2, LIME | REPEATS_REPORT,                "external", "clock_locked", {{"BAND1", "BAND2"}, {"LNAH", "LNAL", "LNAW"}}}},
    {"hackrf",  {131072, 15,   1, HACKRF | CUTS_TO_8_BITS,              nullptr,    nullptr,        {{"TX/RX"}, {"TX/RX"}}}},
    {"pluto",   {4096,   4,    1, WRAPS | WHOLE_PACKETS | KEEPS_GAINS,  nullptr,    nullptr,        {{"A"}, {"A_BALANCED"}}}},
    {"pluto022", {4096,  4,    1, WRAPS | WHOLE_PACKETS | FINDS_FIRST,  nullptr,    nullptr,        {{"A"}, {"A_BALANCED"}}}},
    {"rtlsdr",  {131072, 15,   1, TELLS_OVERFLOW | DROPS_OLDEST | COUNTS_TIME, nullptr, nullptr,    {{}, {"RX"}}}},
};
// clang-format on

std::mutex guard;             // of all that follows, in every radio
std::map<Tick, Sample> cable; // by the sample of true time at which it leaves

struct Stream {
    int way;
    std::vector<size_t> channels;
    bool active = false, in_burst = false;
    Tick next = 0, gap = -1, idle_since = 0;
    std::vector<Sample> unsent[2];             // a part of a packet
    std::deque<std::pair<Tick, Tick>> queued;  // each write's first tick and end
    std::deque<std::pair<int, Tick>> reports;
};

struct Radio : SoapySDR::Device {
    SoapySDR::Kwargs args;
    std::string text(const char* key, const char* usual) const { return args.count(key) ? args.at(key) : usual; }
    double number(const char* key, double usual) const { return args.count(key) ? std::stod(args.at(key)) : usual; }

    const std::string like = text("like", "b210"), serial = text("serial", "0");
    const Habits& has = HABITS.at(like);
    const Tick packet = number("packet", has.packet), capacity = packet * has.packets_held;
    Clock& clock = *Clock::open();
    double rate = 1e6, master = number("master_clock_rate", 16e6), pace = 1 + number("ppm", 0) / 1e6;
    double tuning[2] = {}, gain[2][2] = {}, bandwidth[2] = {};
    const long long epoch_ns = std::stoll(text("epoch_ns", "7000000000"));
    bool is_external = false, has_agc = has(STARTS_WITH_AGC);
    Stream* streams[2] = {};

    explicit Radio(const SoapySDR::Kwargs& given) : args(given)
    {
        if (has(KEEPS_GAINS))
            gain[RX][0] = gain[TX][0] = 53;
        note("opener", sched_getscheduler(0) == SCHED_OTHER ? "ordinary" : "real-time");
    }

    Tick tick() const { return clock.now * pace * rate; }
    double when(Tick tick) const { return tick / (pace * rate); }
    long long stamp(Tick tick) const { return epoch_ns + llround(tick / rate * 1e9); }
    Tick tick_of(long long stamp) const { return llround((stamp - epoch_ns) / 1e9 * rate); }

    template <typename... Values>
    void note(const Values&... values) const
    {
        std::ofstream file("events-" + serial + ".txt", std::ios::app);
        file.precision(15);
        ((file << values << ' '), ...) << '\n';
    }

    static const char* side(int way) { return way == TX ? "output" : "input"; }
    static bool is_faulty(int way)
    {
        if (std::ifstream(std::string("unplugged-") + side(way)))
            throw std::runtime_error("the device has gone");
        return bool(std::ifstream(std::string("faulty-") + side(way)));
    }

    size_t getNumChannels(int way) const override { return has.antennas[way].empty() ? 0 : has.channels; }
    bool getFullDuplex(int, size_t) const override { return !has(HALF_DUPLEX); }
    std::vector<std::string> listAntennas(int way, size_t) const override { return has.antennas[way]; }
    void setAntenna(int way, size_t, const std::string& to) override { note(side(way), "antenna", to); }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    double getGain(int way, size_t channel) const override { return gain[way][channel]; }
    void setGain(int way, size_t channel, double db) override { note(side(way), "gain", gain[way][channel] = db); }
    bool hasGainMode(int way, size_t) const override { return way == RX; }
    void setGainMode(int way, size_t, bool automatic) override { note(side(way), "agc", has_agc = automatic); }
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override
    {
        full_scale = steps ? 128 : 32768;
        return steps ? "CS8" : "CS16";
    }

    // The channels of one direction share their oscillator.
    double getFrequency(int way, size_t) const override { return tuning[way]; }
    void setFrequency(int way, size_t, double hertz, const SoapySDR::Kwargs&) override
    {
        note(side(way), "frequency", tuning[way] = std::min(hertz, 6e9));
    }

    double getBandwidth(int way, size_t) const override { return bandwidth[way]; }
    void setBandwidth(int way, size_t, double hertz) override
    {
        note(side(way), "bandwidth", bandwidth[way] = std::min(hertz, 56e6));
        if (has(BANDWIDTH_RESETS))
            tuning[RX] = tuning[TX] = 2.5e9, gain[RX][0] = gain[TX][0] = 0;
    }
    Ranges getBandwidthRange(int, size_t) const override
    {
        Ranges listed = {{2e5, like == "pluto" ? 2e5 : 56e6}};
        for (int megahertz = 1; like == "pluto" && megahertz <= 10; ++megahertz)
            listed.emplace_back(megahertz * 1e6, megahertz * 1e6);
        return listed;
    }

    double getSampleRate(int, size_t) const override { return rate * (1 + has(MISREADS_RATE) * number("rate_error", -3.8e-9)); }
    void setSampleRate(int, size_t, double wanted) override
    {
        if (like != "b210") {
            rate = wanted;
            return;
        }
        if (!args.count("master_clock_rate")) // it chooses a new clock
            for (master = std::min(wanted, number("fastest", 61.44e6)); master < 30.72e6;)
                master *= 2;
        rate = master / std::max(std::round(master / std::min(wanted, number("fastest", 1e9))), 1.);
    }
    Ranges getSampleRateRange(int, size_t) const override
    {
        Ranges listed;
        for (int divisor = 512; like == "b210" && divisor; --divisor)
            listed.emplace_back(master / divisor, master / divisor);
        return listed.empty() ? Ranges{{1e5, 2e7}} : listed;
    }

    std::vector<std::string> listClockSources() const override
    {
        return has.reference ? std::vector<std::string>{"internal", has.reference} : std::vector<std::string>{};
    }
    void setClockSource(const std::string& source) override
    {
        if ((is_external = source == has.reference && number("reference", 1)))
            pace = 1;
    }
    std::vector<std::string> listSensors() const override { return {has.lock_sensor ? has.lock_sensor : "temp"}; }
    std::string readSensor(const std::string& name) const override
    {
        return is_external || name == "clock_locked" ? "true" : "false"; // that is of its own synthesiser
    }

    bool hasHardwareTime(const std::string&) const override { return has(STAMPS) || has(COUNTS_TIME); }
    std::string getTimeSource() const override { return has(COUNTS_TIME) ? "sw_ticks" : "internal"; }
    long long getHardwareTime(const std::string&) const override
    {
        if (has(COUNTS_TIME))
            return stamp(2 * (tick() / packet * packet));
        return stamp(like == "lime" && !streams[RX] ? 0 : tick()); // a Lime's is its last packet's
    }

    size_t getStreamMTU(SoapySDR::Stream*) const override { return packet; }
    SoapySDR::Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        if (streams[way])
            throw std::runtime_error("the stream is in use");
        if (has(EVEN_CHANNELS) && streams[!way] && streams[!way]->channels.size() + channels.size() == 3)
            throw std::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
        streams[way] = new Stream;
        streams[way]->way = way;
        streams[way]->channels = channels;
        return reinterpret_cast<SoapySDR::Stream*>(streams[way]);
    }

    static Stream& of(SoapySDR::Stream* handle) { return *reinterpret_cast<Stream*>(handle); }
    void closeStream(SoapySDR::Stream* handle) override { delete std::exchange(streams[of(handle).way], nullptr); }

    int activateStream(SoapySDR::Stream* handle, int flags, long long time, size_t) override
    {
        Stream& s = of(handle);
        const bool is_timed = flags & SOAPY_SDR_HAS_TIME;
        if (std::ifstream("inactive") || (is_timed && !has(STAMPS)))
            return is_timed ? SOAPY_SDR_NOT_SUPPORTED : SOAPY_SDR_STREAM_ERROR;
        if (like == "b210" && s.way == RX && s.channels.size() > 1 && !is_timed)
            throw std::runtime_error("several channels cannot start now");
        s.next = s.way == TX ? 0 : is_timed ? tick_of(time) : tick();
        s.active = true, s.idle_since = tick();
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* handle, int, long long) override
    {
        of(handle).active = false;
        note(side(of(handle).way), "stopped", of(handle).in_burst ? "in-a-burst" : "idle");
        return 0;
    }

    Sample received(Tick tick, size_t channel) const
    {
        const auto turned = [this, tick](double hertz) {
            return Sample(std::polar(1., 2 * M_PI * std::fmod(hertz * when(tick), 1)));
        };
        if (!cable_gain)
            return (has_agc ? 0.7f : level / (channel + 1)) * turned(tone);
        const auto found = cable.find(tick - cable_delay);
        const float more = gains_act ? std::pow(10, (gain[RX][0] + gain[TX][0]) / 20) : 1;
        const Sample x = dc + (found == cable.end() ? 0 : more * cable_gain * found->second * turned(tone));
        return {std::clamp(x.real(), -1.f, 1.f), std::clamp(x.imag(), -1.f, 1.f)};
    }
    const float level = number("level", 0.25), dc = number("dc", 0);
    const float cable_gain = args.count("cable_db") ? std::pow(10, number("cable_db", 0) / 20) : 0;
    const bool gains_act = number("gains_act", 0);
    const double tone = number("tone", 1);
    const Tick cable_delay = number("cable_delay", 0);

    long patience(long timeout_us) const { return has(WAITS_FOR_EVER) && timeout_us < 1000 ? 1e9 : timeout_us; }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t wanted, int& flags,
                   long long& time, long timeout_us) override
    {
        Stream& s = of(handle);
        const auto whole = [&] { return tick() / packet * packet; }; // packets come whole
        if (is_faulty(RX))
            return SOAPY_SDR_STREAM_ERROR;
        if (has(WAITS_1_MS) && s.active) // so it has all that is asked for, unless packets are rare
            clock.wait(TIMEOUT_OF_A_PACKET, [&] { return whole() >= s.next + Tick(wanted); });
        if (!clock.wait(patience(timeout_us), [&] { return s.active && whole() > s.next; }))
            return SOAPY_SDR_TIMEOUT;
        const std::lock_guard lock(guard);
        if (s.gap < 0 && whole() - s.next > capacity)
            s.gap = has(DROPS_OLDEST) ? s.next : s.next + capacity;
        if (s.next == s.gap) {
            s.next = whole() - (has(DROPS_OLDEST) ? capacity : packet);
            note("overflow", s.next - std::exchange(s.gap, -1));
            if (has(TELLS_OVERFLOW))
                return SOAPY_SDR_OVERFLOW;
        }
        const Tick most = has(STAMPS) ? (s.gap < 0 ? whole() : s.gap) - s.next : packet - s.next % packet;
        const Tick count = std::min<Tick>({Tick(wanted), most, s.gap < 0 ? most : s.gap - s.next});
        for (size_t row = 0; row < s.channels.size(); ++row)
            for (Tick n = 0; n < count; ++n)
                static_cast<Sample*>(buffers[row])[n] = received(s.next + n, s.channels[row]);
        flags = has(STAMPS) || has(COUNTS_TIME) ? SOAPY_SDR_HAS_TIME : 0;
        time = flags ? stamp(s.next * (has(COUNTS_TIME) ? 2 : 1)) : 0;
        s.next += count;
        return count;
    }

    Tick room(Stream& s) const
    {
        const std::lock_guard lock(guard);
        while (!s.queued.empty() && s.queued.front().second <= tick())
            s.queued.pop_front();
        Tick held = s.unsent[0].size();
        for (const auto& [first, end] : s.queued)
            held += end - std::max(first, tick());
        return capacity - held;
    }

    const bool steps = has(CUTS_TO_8_BITS) && number("steps", 1); // 0 leaves a tone fine enough to time

    /// As the converter to integers leaves it.
    float converted(float value) const
    {
        value = has(WRAPS) ? value - 2 * std::floor((value + 1) / 2) : std::clamp(value, -1.f, 1.f);
        return steps ? std::trunc(value * 127) / 127 : value;
    }

    void report(Stream& s, const char* what, int code, Tick at)
    {
        note(what, when(at));
        s.reports.emplace_back(code, at);
    }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t given, int& flags,
                    long long time, long timeout_us) override
    {
        Stream& s = of(handle);
        if (is_faulty(TX))
            return SOAPY_SDR_STREAM_ERROR;
        if (std::ifstream("slow-write")) // as if the computer stalled just here
            clock.wait(1e9, [] { return !std::ifstream("slow-write"); });
        const Tick least = std::min<Tick>(given, packet);
        if (!given || !clock.wait(patience(timeout_us), [&] { return room(s) >= least; }))
            return SOAPY_SDR_TIMEOUT;
        const Tick count = has(STAMPS) ? std::min<Tick>(given, std::max(room(s) / packet * packet, least)) : least;
        const bool ends = flags & SOAPY_SDR_END_BURST && count == Tick(given);
        const std::lock_guard lock(guard);
        for (size_t row = 0; row < s.channels.size(); ++row)
            for (Tick n = 0; n < count; ++n) {
                const Sample x = static_cast<const Sample*>(buffers[row])[n];
                s.unsent[row].emplace_back(converted(x.real()), converted(x.imag()));
            }
        Tick ready = s.unsent[0].size();
        if (has(WHOLE_PACKETS) && !(ends && like != "hackrf"))
            ready -= ready % packet;
        if (ready)
            send(s, ready, has(STAMPS) && flags & SOAPY_SDR_HAS_TIME ? tick_of(time) : -1, ends);
        return count;
    }

    void send(Stream& s, Tick count, Tick asked, bool ends)
    {
        if (s.in_burst && s.next < tick()) {
            report(s, "underflow", SOAPY_SDR_UNDERFLOW, s.next);
            s.in_burst = false;
        }
        const Tick earliest = std::max(s.next, tick());
        const bool is_late = asked >= 0 && asked < earliest && !has(SENDS_LATE);
        if (is_late)
            report(s, "late", SOAPY_SDR_TIME_ERROR, asked);
        else {
            s.next = std::max(earliest, asked);
            note("sent", when(s.next), count, when(count), ends);
            s.queued.emplace_back(s.next, s.next + count);
            s.in_burst = !ends;
        }
        for (size_t row = 0; row < s.channels.size(); ++row) {
            auto& samples = s.unsent[row];
            if (!is_late)
                std::ofstream("sent-" + serial + "-" + std::to_string(s.channels[row]) + ".cf32", std::ios::app)
                    .write(reinterpret_cast<const char*>(samples.data()), count * sizeof(Sample));
            for (Tick n = 0; !is_late && args.count("cable_db") && n < count; ++n)
                if (samples[n] != Sample())
                    cable[s.next + n] = samples[n];
            samples.erase(samples.begin(), samples.begin() + count);
        }
        s.next += is_late ? 0 : count;
    }

    int readStreamStatus(SoapySDR::Stream* handle, size_t&, int& flags, long long& time, long) override
    {
        const std::lock_guard lock(guard);
        Stream& s = of(handle);
        auto& reports = s.reports;
        if (has(REPORTS_IDLING) && tick() > std::max(s.idle_since, s.next) + 0.1 * rate)
            reports.emplace_back(SOAPY_SDR_UNDERFLOW, s.idle_since = tick());
        if (!has(TELLS_UNDERFLOW) || reports.empty())
            return has(TELLS_UNDERFLOW) ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_NOT_SUPPORTED;
        const auto [code, at] = reports.front();
        if (!has(REPEATS_REPORT))
            reports.pop_front();
        flags = has(STAMPS) ? SOAPY_SDR_HAS_TIME : 0;
        time = stamp(at);
        return code;
    }
};

const SoapySDR::Registry registry(
    "uwbtest",
    [](const SoapySDR::Kwargs& args) { // so that one serial is one device, with its first keys
        const bool finds_first = args.count("like") && HABITS.at(args.at("like"))(FINDS_FIRST);
        return SoapySDR::KwargsList{{{"serial", args.count("serial") && !finds_first ? args.at("serial") : "0"}}};
    },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new Radio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace

extern "C" {

void* open_clock() { return Clock::open(); }
double read_clock(Clock* clock) { return clock->now; }

void advance_clock(Clock* clock, double seconds)
{
    clock->now = clock->now + seconds;
    ++clock->steps;
    syscall(SYS_futex, &clock->steps, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

/// Until the clock is advanced, or for 20 ms of real time.
void wait_for_clock(Clock* clock)
{
    clock->wait(20000, [clock, seen = clock->steps.load()] { return clock->steps != seen; });
}
}
