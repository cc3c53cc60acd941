// The whole search: which technique suits the problem, and the best of its starts.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "fmk/detail/search/hartigan/gram_matrix.hpp"
#include "fmk/detail/search/hartigan/gram_starts.hpp"
#include "fmk/detail/search/hartigan/hartigan.hpp"
#include "fmk/detail/search/lloyd/hamerly.hpp"
#include "fmk/detail/search/lloyd/lloyd.hpp"
#include "fmk/detail/search/lloyd/yinyang.hpp"
#include "fmk/detail/search/repeats.hpp"
#include "fmk/detail/search/seeding/kmeans_plus_plus.hpp"
#include "fmk/detail/search/seeding/pooled_seeding.hpp"
#include "fmk/detail/search/split_merge.hpp"

namespace fmk::detail {

/// Above this many rows, Lloyd's parallel passes do the coarse work before Hartigan's sweeps.
inline constexpr Index kSmallSample = 2048;
/// Up to this many centres, it takes several starts to keep a pass from waiting on memory.
inline constexpr Index kFewCentres = 32;

inline void check_options(const Options& options, Index n) {
  const Vector& weights = options.sample_weight;
  require(options.n_clusters >= 1 && options.n_clusters <= n,
          "n_clusters must lie between 1 and the number of curves");
  require(options.n_init >= 0, "n_init must not be negative");
  require(options.max_iter >= 1, "max_iter must be at least 1");
  require(options.tol >= 0.0, "tol must not be negative");
  require(weights.size() == 0 || weights.size() == n, "sample_weight needs one value a curve");
  require((weights.array() > 0.0).all() && std::isfinite(weights.sum()),
          "sample_weight must be positive and finite; leave out the curves of weight 0");
}

inline std::vector<std::vector<Index>> draw_seeds(const Problem& problem, Index first,
                                                  Index count) {
  const Options& options = problem.options;
  std::vector<std::vector<Index>> seeds(count);
  if (options.init == Init::random) {
    problem.pool.run(count, [&](Index s) {
      seeds[s] =
          Random(options.seed, first + s).distinct_rows(problem.n(), problem.k(), problem.weights);
    });
  } else if (problem.k() <= kFewCentres) {
    seeds = kmeans_plus_plus(problem, first, count);
  } else {
    PooledSeeder seeder(problem);
    for (Index s = 0; s < count; ++s) seeds[s] = seeder.seeds(first + s);
  }
  return seeds;
}

/// The means under the known labels. A cluster without rows starts at the origin.
inline Matrix known_centres(const Problem& problem) {
  ClusterSums sums(problem);
  for (Index i = 0; i < problem.n(); ++i) {
    const Label label = problem.guidance.known_labels[i];
    if (label != kUnassigned) sums.move(i, kUnassigned, label);
  }
  Matrix centres = Matrix::Zero(problem.k(), problem.table.width());
  for (Label label = 0; label < problem.k(); ++label) {
    if (sums.count(label) > 0) centres.row(label) = sums.mean(label);
  }
  return centres;
}

inline std::vector<Matrix> make_starts(const Problem& problem, Index first, Index count) {
  const Options& options = problem.options;
  if (options.initial_centres.size() != 0) {
    // A centre beyond float's range loses every row at this distance too, and is then refilled.
    constexpr double kFarthest = 1e17;
    Matrix start = options.initial_centres * problem.table.scale();
    for (Index c = 0; c < start.rows(); ++c) {
      start.row(c) *= std::min(1.0, kFarthest / scaled_norm(&start(c, 0), start.cols()));
    }
    return {start};
  }
  const bool has_known =
      problem.guidance.known_labels.size() != 0 && first + count == options.n_init;
  const Index n_drawn = has_known ? count - 1 : count;
  std::vector<Matrix> starts(count, Matrix(problem.k(), problem.table.width()));
  if (has_known) starts.back() = known_centres(problem);
  if (n_drawn == 0) return starts;
  const auto seeds = draw_seeds(problem, first, n_drawn);
  for (Index s = 0; s < n_drawn; ++s) {
    for (Index c = 0; c < problem.k(); ++c) problem.table.read(seeds[s][c], &starts[s](c, 0));
  }
  return starts;
}

/// `on_end` is told how many of Lloyd's runs have ended so far.
inline std::vector<Solution> descend(const Problem& problem, std::vector<Matrix> starts,
                                     const std::function<void(Index)>& on_end) {
  const bool hartigan = problem.options.algorithm == Algorithm::hartigan;
  std::vector<Solution> solutions;
  if (hartigan && problem.n() <= kSmallSample) {
    for (const Matrix& start : starts)
      solutions.emplace_back().labels = nearest_centres(problem, start);
  } else if (problem.k() <= kFewCentres) {
    solutions = lloyd<Hamerly>(problem, std::move(starts), on_end);
  } else {
    solutions = lloyd<Yinyang>(problem, std::move(starts), on_end);
  }
  solutions = without_repeats(std::move(solutions), problem.options);
  if (hartigan && (problem.guidance.polishes || problem.n() <= kSmallSample)) {
    problem.pool.run(static_cast<Index>(solutions.size()), [&](Index s) {
      Solution& solution = solutions[s];
      if (!ended_early(solution, problem.options)) return;
      const Index n_passes = solution.n_iter;
      solution = Hartigan(problem, std::move(solution.labels)).finish(0);
      solution.n_iter = std::max(solution.n_iter, n_passes);
    });
  }
  measure_inertia(problem, solutions);
  return solutions;
}

inline void keep_best(std::vector<Solution> solutions, Solution& best) {
  for (Solution& solution : solutions) {
    const bool is_first = best.labels.size() == 0;
    if (is_first || improves(solution.inertia, best.inertia)) best = std::move(solution);
  }
}

/// A table that fits the cache: threads take whole starts.
inline Solution search_start_by_start(const Problem& problem, Index begin, Index end) {
  // Starts run in waves, which bounds the memory. Starting a thread pays from about half a million
  // multiplications.
  constexpr Index kWave = 64;
  constexpr Index kWorthAThread = 1U << 19U;
  const Index cost = (end - begin) * problem.n() * problem.k() * problem.table.width();
  Solution best;
  for (Index first = begin; first < end; first += kWave) {
    const Index count = std::min(kWave, end - first);
    const Index n_tasks = cost < kWorthAThread ? 1 : count;
    std::vector<Solution> solutions(count);
    problem.pool.run(n_tasks, [&](Index task) {
      ThreadPool serial({});
      const Problem own{problem.table, problem.options, n_tasks == 1 ? serial : problem.pool,
                        problem.guidance};
      for (Index s = task; s < count; s += n_tasks) {
        solutions[s] = std::move(descend(own, make_starts(own, first + s, 1), [](Index) {})[0]);
      }
    });
    keep_best(std::move(solutions), best);
    problem.pool.set_progress(first + count, problem.options.n_init);
  }
  return best;
}

/// A large table: batches of starts share each pass, and threads take stripes of rows.
inline Solution search_in_batches(const Problem& problem, Index begin, Index end) {
  // Beyond a few hundred centres a pass is bound by arithmetic, and a larger batch only costs
  // memory.
  const Index batch = std::clamp<Index>(256 / problem.k(), 1, 16);
  Solution best;
  for (Index first = begin; first < end; first += batch) {
    const Index count = std::min(batch, end - first);
    // What follows Lloyd's runs counts as one more.
    const auto report = [&](Index n_ended) {
      problem.pool.set_progress(first * (count + 1) + n_ended * count,
                                problem.options.n_init * (count + 1));
    };
    keep_best(descend(problem, make_starts(problem, first, count), report), best);
    report(count + 1);
  }
  return best;
}

/// The Gram matrix finds the best start; a last sweep on the table confirms it.
inline Solution search_on_gram(const Problem& problem, const Matrix& gram) {
  Labels known = problem.guidance.known_labels;
  if (known.size() != 0 && known.minCoeff() == kUnassigned) {
    known = nearest_centres(problem, known_centres(problem));
  }
  Partition found =
      best_on_gram(gram, problem.options, problem.pool, problem.guidance.n_agreeing, known);
  std::vector<Solution> best{Hartigan(problem, std::move(found.labels)).finish(found.n_sweeps)};
  measure_inertia(problem, best);
  return std::move(best[0]);
}

/// Splits and merges clusters, and descends again, for as long as that lowers the objective.
inline void mend(const Problem& problem, Solution& best) {
  while (ended_early(best, problem.options)) {
    std::optional<Matrix> start = split_and_merge(problem, best);
    if (!start) return;
    Solution mended = std::move(descend(problem, {std::move(*start)}, [](Index) {})[0]);
    if (!improves(mended.inertia, best.inertia)) return;
    best = std::move(mended);
  }
}

/// Runs the starts from `begin` to before `end`, and mends the best of them.
inline Solution best_of_starts(const Problem& problem, Index begin, Index end) {
  constexpr Index kCachedScores = 1U << 19U;  // 2 MB of floats
  const Options& options = problem.options;
  const bool hartigan = options.algorithm == Algorithm::hartigan;
  std::optional<Matrix> gram;
  if (hartigan && problem.n() <= kSmallSample && end - begin > 1) gram = gram_matrix(problem);
  Solution best;
  if (gram) {
    best = search_on_gram(problem, *gram);
  } else if (end - begin > 1 && problem.n() * problem.table.width() <= kCachedScores) {
    best = search_start_by_start(problem, begin, end);
  } else {
    best = search_in_batches(problem, begin, end);
  }
  if (hartigan && options.initial_centres.size() == 0) mend(problem, best);
  return best;
}

inline Solution search_in_table_units(const Problem& problem) {
  constexpr Index kTrialStarts = 2;
  const Options& options = problem.options;
  const Index n_starts = options.initial_centres.size() == 0 ? options.n_init : 1;
  const bool may_end_early = problem.guidance.n_agreeing > 0 &&
                             options.algorithm == Algorithm::hartigan &&
                             problem.n() > kSmallSample && n_starts > 3 * kTrialStarts;
  if (!may_end_early) return best_of_starts(problem, 0, n_starts);
  // Single starts seldom agree on many clusters, but mended ones do if the clusters are distinct.
  Solution best = best_of_starts(problem, 0, kTrialStarts);
  Solution second = best_of_starts(problem, kTrialStarts, 2 * kTrialStarts);
  if (same_partition(best.labels, second.labels, problem.k())) return best;
  keep_best({std::move(second), best_of_starts(problem, 2 * kTrialStarts, n_starts)}, best);
  return best;
}

/// The only entry to the search, for `fmk::cluster` and for a fit. The number of starts is settled.
inline Solution search(const ScoreTable& table, const Options& options, ThreadPool& pool,
                       const Guidance& guidance = {}) {
  check_options(options, table.rows());
  require(options.n_init >= 1, "n_init must be at least 1");
  require(table.is_filled(), "some rows of the score table were never stored");
  const Matrix& start = options.initial_centres;
  require(
      start.size() == 0 || (start.rows() == options.n_clusters && start.cols() == table.width()),
      "initial_centres needs one row a cluster and one column a score");
  require(all_finite(Matrix(start * table.scale())), "initial_centres must be finite");

  const Labels& known = guidance.known_labels;
  require(known.size() == 0 || (known.size() == table.rows() && known.minCoeff() >= kUnassigned &&
                                known.maxCoeff() < options.n_clusters),
          "the known labels must fit the table and the clusters");

  const Problem problem{table, options, pool, guidance};
  Solution best = search_in_table_units(problem);
  best.centres /= table.scale();
  best.squares = best.squares / table.scale() / table.scale();
  best.inertia = best.inertia / table.scale() / table.scale();
  return best;
}

}  // namespace fmk::detail
