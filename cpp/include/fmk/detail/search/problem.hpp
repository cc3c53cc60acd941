// What every stage of a search reads, and what it hands on.
#pragma once

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/base/weights.hpp"
#include "fmk/detail/search/score_table.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

/// What a fit may add to the public options.
struct Guidance {
  /// Whether Hartigan's sweeps follow Lloyd's passes on a large table. A sample can do without.
  bool polishes = true;
  /// The starts end early once so many have reached the best partition. With 0, all of them run.
  Index n_agreeing = 0;
  /// Empty, or a partition that is known to be good, with kUnassigned for the rows that it lacks.
  /// It takes the place of the last drawn start, so that a drawn one wins a tie with it.
  Labels known_labels;
};

struct Problem {
  const ScoreTable& table;
  const Options& options;
  ThreadPool& pool;
  Guidance guidance{};
  Weights weights{options.sample_weight};

  [[nodiscard]] Index n() const { return table.rows(); }
  [[nodiscard]] Index k() const { return options.n_clusters; }
};

/// The outcome of one start, in the table's units.
struct Solution {
  Matrix centres;
  Labels labels;
  /// Empty if the run converged. If it was cut short, the labels whose means are the centres.
  Labels cut_short_at;
  double inertia = 0.0;
  Index n_iter = 0;
  /// Each row's squared distance to its centre, once the inertia has been measured.
  Vector squares;

  [[nodiscard]] bool converged() const { return cut_short_at.size() == 0; }
  [[nodiscard]] const Labels& members() const { return converged() ? labels : cut_short_at; }
};

/// Starts that reach one partition differ by rounding; the first of them should win everywhere.
inline bool improves(double inertia, double best) { return inertia < best * (1.0 - 1e-10); }

}  // namespace fmk::detail
