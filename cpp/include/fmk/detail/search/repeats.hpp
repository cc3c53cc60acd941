// On distinct clusters most starts end in one partition, which need be polished and measured once.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fmk/detail/search/problem.hpp"

namespace fmk::detail {

/// Whether the labels differ only in their names.
inline bool same_partition(const Labels& one, const Labels& other, Index k) {
  std::vector<Label> as_other(k, kUnassigned);
  std::vector<Label> as_one(k, kUnassigned);
  for (Index i = 0; i < one.size(); ++i) {
    if (as_other[one[i]] == other[i]) continue;
    if (as_other[one[i]] != kUnassigned || as_one[other[i]] != kUnassigned) return false;
    as_other[one[i]] = other[i];
    as_one[other[i]] = one[i];
  }
  return true;
}

/// Whether the run converged with iterations to spare, so that Hartigan's method may go on from it.
inline bool ended_early(const Solution& solution, const Options& options) {
  return solution.converged() && solution.n_iter < options.max_iter;
}

/// Keeps the first of each partition, which would have won the tie. Unfinished runs all stay.
inline std::vector<Solution> without_repeats(std::vector<Solution> solutions,
                                             const Options& options) {
  std::vector<Solution> kept;
  for (Solution& solution : solutions) {
    const auto is_repeated = [&](const Solution& earlier) {
      return ended_early(earlier, options) && ended_early(solution, options) &&
             same_partition(earlier.labels, solution.labels, options.n_clusters);
    };
    if (std::none_of(kept.begin(), kept.end(), is_repeated)) kept.push_back(std::move(solution));
  }
  return kept;
}

}  // namespace fmk::detail
