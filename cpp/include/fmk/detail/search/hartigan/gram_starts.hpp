// The best of many starts of Hartigan's method on a Gram matrix.
#pragma once

#include <algorithm>
#include <atomic>
#include <utility>
#include <vector>

#include "fmk/detail/search/hartigan/gram_hartigan.hpp"
#include "fmk/detail/search/repeats.hpp"

namespace fmk::detail {

/// With three clusters or more, a swap has something to keep. A fresh start is then followed by
/// swaps, in a chain of this length.
inline constexpr Index kChainLength = 8;

/// Roughly the arithmetic in one start.
inline Index gram_start_cost(Index n, Index k) {
  // In multiplications, what it costs to compare a curve with a centre.
  constexpr Index kComparison = 50;
  return n * (n + kComparison * k);
}

/// The best partition of the starts from `first` to before `end`, which make one chain.
template <class Scalar, class AfterStart>
Partition best_of_chain(GramHartigan<Scalar>& search, Index first, Index end, bool swaps,
                        AfterStart after_start) {
  Partition best;
  for (Index start = first; start < end; ++start) {
    if (swaps && start > first) {
      search.swap(best, start);
    } else if (Partition found = search.descend(search.start(start));
               start == first || improves(found.inertia, best.inertia)) {
      best = std::move(found);
    }
    after_start();
  }
  return best;
}

/// The best partition over `options.n_init` starts. Threads take whole chains. If `n_agreeing` is
/// above 0, the chains run in waves that double, until so many have ended in the best partition.
/// `known` labels, if there are any, count as one more chain, which loses a tie.
inline Partition best_on_gram(const MatrixView& gram, const Options& options, ThreadPool& pool,
                              Index n_agreeing = 0, const Labels& known = {}) {
  constexpr Index kMostTasks = 1024;
  const bool swaps = options.n_clusters > 2;
  const Index per_task =
      std::max(swaps ? kChainLength : 2048 / gram.rows(), ceil_div(options.n_init, kMostTasks));
  const Index n_tasks = ceil_div(options.n_init, per_task);
  std::atomic<Index> n_done{0};
  Partition best;
  if (known.size() != 0) best = GramHartigan<double>(gram, options).descend(known);
  Index n_agreed = known.size() != 0 ? 1 : 0;
  bool is_drawn = false;
  for (Index first = 0; first < n_tasks && (n_agreeing == 0 || n_agreed < n_agreeing);) {
    const Index wave = n_agreeing > 0 ? std::max(first, n_agreeing - n_agreed) : n_tasks;
    std::vector<Partition> winners(std::min(wave, n_tasks - first));
    pool.run(static_cast<Index>(winners.size()), [&](Index task) {
      GramHartigan<double> search(gram, options);
      const Index start = (first + task) * per_task;
      const Index end = std::min(options.n_init, start + per_task);
      winners[task] = best_of_chain(search, start, end, swaps, [&] {
        pool.set_progress(++n_done, options.n_init);
        pool.checkpoint();
      });
    });
    for (Partition& winner : winners) {
      ++first;
      if (improves(best.inertia, winner.inertia)) continue;
      const bool is_better = improves(winner.inertia, best.inertia);
      n_agreed = is_better ? 1 : n_agreed + 1;
      if (is_better || !is_drawn) best = std::move(winner);
      is_drawn = true;
    }
  }
  return best;
}

/// A cheaper search, for the trials behind the choice of p. It works in float, on one thread, and
/// stops as soon as `n_agreeing` chains have ended in the best partition so far.
inline Partition trial_on_gram(const GramView<float>& gram, const Options& options,
                               Index n_agreeing) {
  const bool swaps = options.n_clusters > 2;
  const Index length = swaps ? kChainLength : 1;
  GramHartigan<float> search(gram, options);
  Partition best;
  Index n_agreed = 0;
  for (Index first = 0; first < options.n_init && n_agreed < n_agreeing; first += length) {
    const Index end = std::min(options.n_init, first + length);
    Partition found = best_of_chain(search, first, end, swaps, [] {});
    // Among many clusters, a few random swaps seldom hit the one that holds two.
    for (bool goes_on = options.n_clusters > kChainLength / 2; goes_on;) {
      goes_on = search.swap_greedily(found);
    }
    if (first > 0 && same_partition(found.labels, best.labels, options.n_clusters)) {
      ++n_agreed;
    } else if (first == 0 || found.inertia < best.inertia) {
      best = std::move(found);
      n_agreed = 1;
    }
  }
  return best;
}

}  // namespace fmk::detail
