// What every stage of a search reads, and what it hands on.
#pragma once

#include <algorithm>

#include "fmk/detail/score_table.hpp"
#include "fmk/detail/thread_pool.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

inline constexpr Label kUnassigned = -1;

/// Sample weights, where none at all means ones.
class Weights {
 public:
  explicit Weights(const VectorView& values)
      : values_(values.size() == 0 ? nullptr : values.data()) {}

  double operator[](Index row) const { return values_ == nullptr ? 1.0 : values_[row]; }

  /// The weight of one copy of the row. Hartigan's test moves a copy, as it would for repeats.
  [[nodiscard]] double of_one_copy(Index row) const { return std::min((*this)[row], 1.0); }

 private:
  const double* values_;
};

struct Problem {
  const ScoreTable& table;
  const Options& options;
  ThreadPool& pool;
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

  [[nodiscard]] bool converged() const { return cut_short_at.size() == 0; }
};

/// Starts that reach one partition differ by rounding; the first of them should win everywhere.
inline bool improves(double inertia, double best) { return inertia < best * (1.0 - 1e-10); }

}  // namespace fmk::detail
