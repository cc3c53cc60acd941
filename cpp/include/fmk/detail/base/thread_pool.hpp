// Threads that live for one call, so that nothing outlasts it or is inherited by a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "fmk/detail/base/require.hpp"
#include "fmk/types.hpp"

namespace fmk::detail {

class ThreadPool {
 public:
  explicit ThreadPool(Execution execution) : execution_(std::move(execution)) {
    require(execution_.n_threads >= 1, "n_threads must be at least 1");
  }
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  ~ThreadPool() {
    announce([this] { closing_ = true; });
    for (std::thread& worker : workers_) worker.join();
  }

  /// Runs task(0) ... task(n_tasks - 1) and rethrows the first exception. Nested calls run inline.
  void run(Index n_tasks, const std::function<void(Index)>& task) {
    if (task_ != nullptr || n_tasks <= 1 || execution_.n_threads == 1) {
      for (Index i = 0; i < n_tasks; ++i) {
        checkpoint();
        task(i);
      }
      return;
    }
    hire(std::min<Index>(execution_.n_threads, n_tasks) - 1);
    announce([&] {
      task_ = &task;
      n_tasks_ = n_tasks;
      next_task_ = 0;
      n_busy_ = workers_.size();
      ++round_;
    });
    take_tasks();
    while (!wait_briefly([this] { return n_busy_ == 0; })) guarded([this] { checkpoint(); });
    task_ = nullptr;
    if (failure_) std::rethrow_exception(failure_);
  }

  /// Long tasks call this now and then, to report progress and to notice a cancellation.
  void checkpoint() {
    if (cancelled_) throw Cancelled{};
    if (!execution_.on_progress || std::this_thread::get_id() != owner_) return;
    if (Clock::now() - last_report_ < kReportEvery) return;
    execution_.on_progress(progress_);
    last_report_ = Clock::now();
  }

  void set_progress(Index done, Index total) {
    progress_ = static_cast<double>(done) / static_cast<double>(total);
  }

 private:
  using Clock = std::chrono::steady_clock;
  struct Cancelled : std::exception {};
  static constexpr std::chrono::milliseconds kReportEvery{100};
  // Late Lloyd passes are shorter than a sleeping thread takes to wake.
  static constexpr std::chrono::microseconds kSpinFor{300};

  void hire(Index n_workers) {
    try {
      while (static_cast<Index>(workers_.size()) < n_workers) {
        workers_.emplace_back([this, seen = round_.load()] { work(seen); });
      }
    } catch (const std::system_error&) {
      // The system allows no more threads; fewer give the same result.
      execution_.n_threads = static_cast<int>(workers_.size()) + 1;
    }
  }

  void work(Index seen) {
    while (true) {
      if (!wait_briefly([&] { return closing_ || round_ != seen; })) continue;
      if (closing_) return;
      ++seen;
      take_tasks();
      announce([this] { --n_busy_; });
    }
  }

  void take_tasks() {
    guarded([this] {
      for (Index i = next_task_++; i < n_tasks_; i = next_task_++) {
        checkpoint();
        (*task_)(i);
      }
    });
  }

  template <class Action>
  void guarded(Action action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      cancelled_ = true;
    }
  }

  template <class Change>
  void announce(Change change) {
    const std::scoped_lock lock(mutex_);
    change();
    changed_.notify_all();
  }

  template <class Condition>
  bool wait_briefly(Condition ready) {
    for (const auto until = Clock::now() + kSpinFor; Clock::now() < until;) {
      if (ready()) return true;
      std::this_thread::yield();
    }
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, kReportEvery, ready);
  }

  Execution execution_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point last_report_ = Clock::now();
  std::atomic<double> progress_{0.0};

  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable changed_;
  const std::function<void(Index)>* task_ = nullptr;
  Index n_tasks_ = 0;
  std::atomic<Index> next_task_{0};
  std::atomic<Index> round_{0};
  std::atomic<std::size_t> n_busy_{0};
  std::atomic<bool> closing_{false};
  std::atomic<bool> cancelled_{false};
  std::exception_ptr failure_;
};

}  // namespace fmk::detail
