// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::uwbchan
{

/// Shares numbered tasks between the calling thread and helpers.
///
/// Waking a thread can take as long as filtering one response's samples. So a helper stays awake
/// for a millisecond in case more work comes, and then ends: an idle engine has no threads.
class Team
{
public:
    explicit Team(std::size_t size) : board_(std::make_shared<Board>())
    {
        board_->awake.resize(size);
    }

    /// Calls work(member, task) for each task below `tasks`. The calling thread is member 0.
    template <typename Work>
    void run(std::size_t tasks, const Work& work)
    {
        std::atomic<std::size_t> next{0};
        const auto serve = [&](std::size_t member) {
            for (std::size_t task = next++; task < tasks; task = next++)
                work(member, task);
        };
        const std::size_t members = std::min(board_->awake.size(), tasks / tasks_worth_a_thread);
        if (members < 2)
            return serve(0);
        if (process_ != getpid()) {
            // A fork has the board as the helpers left it, perhaps locked, but not the helpers.
            const std::size_t size = board_->awake.size();
            board_ = std::make_shared<Board>();
            board_->awake.resize(size);
            process_ = getpid();
        }
        const Job job = serve;
        const Posting posting{*board_};
        {
            const std::lock_guard lock(board_->mutex);
            board_->job = &job;
            ++board_->postings;
            for (std::size_t member = 1; member < members; ++member) {
                if (!board_->awake[member])
                    std::thread(help, board_, member).detach();
                board_->awake[member] = true;
            }
        }
        serve(0);
    }

private:
    using Job = std::function<void(std::size_t)>;
    static constexpr std::size_t tasks_worth_a_thread = 3;

    struct Board {
        std::mutex mutex;
        const Job* job = nullptr;
        std::vector<bool> awake;
        std::atomic<std::size_t> postings{0}, busy{0};
    };

    /// Takes the job down, and waits for those who took it up, however `run` ends.
    struct Posting {
        Board& board;
        ~Posting()
        {
            {
                const std::lock_guard lock(board.mutex);
                board.job = nullptr;
            }
            while (board.busy)
                std::this_thread::yield();
        }
    };

    static void help(std::shared_ptr<Board> board, std::size_t member)
    {
        using Clock = std::chrono::steady_clock;
        for (std::size_t seen = 0;;) {
            const auto bedtime = Clock::now() + std::chrono::milliseconds(1);
            while (board->postings == seen && Clock::now() < bedtime)
                std::this_thread::yield();
            std::unique_lock lock(board->mutex);
            if (board->postings == seen) {
                board->awake[member] = false;
                return;
            }
            seen = board->postings;
            if (const Job* job = board->job) {
                ++board->busy;
                lock.unlock();
                (*job)(member);
                --board->busy;
            }
        }
    }

    std::shared_ptr<Board> board_;
    pid_t process_ = getpid();
};

} // namespace gr::uwbchan
