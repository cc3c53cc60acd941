// Where a new thread starts.
#pragma once

#include <thread>

#if defined(__linux__) && defined(_GNU_SOURCE) && !defined(__ANDROID__)
#include <pthread.h>
#include <sched.h>
#define FMK_PLACES_THREADS
#endif

namespace fmk::detail {

/// Linux often queues a new thread behind its busy parent, for longer than a small call takes. This
/// moves it to another processor that it may use, and then leaves it free again.
inline void start_elsewhere([[maybe_unused]] std::thread& thread) {
#ifdef FMK_PLACES_THREADS
  cpu_set_t allowed;
  const int own = sched_getcpu();
  if (own < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(own, &others);
  if (pthread_setaffinity_np(thread.native_handle(), sizeof others, &others) == 0) {
    pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);
  }
#endif
}

}  // namespace fmk::detail
