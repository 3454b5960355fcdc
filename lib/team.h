// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <cstddef>
#include <future>
#include <vector>

namespace gr::uwbchan
{

/// Shares numbered tasks between the calling thread and helpers that live for that call alone.
/// No thread outlasts a call, so an engine can be idle for free and survives a fork.
class Team
{
public:
    explicit Team(std::size_t size) : size_(size) {}

    /// Calls work(member, task) for each task below `tasks`. The calling thread is member 0.
    template <typename Work>
    void run(std::size_t tasks, const Work& work) const
    {
        std::atomic<std::size_t> next{0};
        const auto serve = [&](std::size_t member) {
            for (std::size_t task = next++; task < tasks; task = next++)
                work(member, task);
        };
        std::vector<std::future<void>> helpers;
        for (std::size_t member = 1; member < size_ && member < tasks / tasks_worth_a_thread;
             ++member)
            helpers.push_back(std::async(std::launch::async, serve, member));
        serve(0);
        for (auto& helper : helpers)
            helper.get();
    }

private:
    static constexpr std::size_t tasks_worth_a_thread = 3;
    std::size_t size_;
};

} // namespace gr::uwbchan
