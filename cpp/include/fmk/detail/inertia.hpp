// The objective without a pass over the table, where that loses next to no digits.
#pragma once

#include <optional>
#include <vector>

#include "fmk/detail/plain.hpp"

namespace fmk::detail {

/// About their means, the rows' sum of squares is that about the origin, less the means' own.
/// Nothing if the centres are not the means, or if tight clusters would make the two cancel.
inline std::optional<double> inertia_by_difference(const Problem& problem,
                                                   const Solution& solution) {
  constexpr double kMostCancellation = 8.0;
  if (!solution.converged()) return std::nullopt;
  const Vector of_centres = solution.centres.rowwise().squaredNorm();
  double inertia = 0.0;
  double about_origin = 0.0;
  // By blocks, so that rounding does not build up over millions of rows.
  for (Index b = 0; b < block_count(problem.n()); ++b) {
    const Block block = block_at(b, problem.n());
    double of_block = 0.0;
    for (Index i = block.begin; i < block.end; ++i) {
      const double squared_norm = problem.table.exact_squared_norm(i);
      of_block += problem.weights[i] * (squared_norm - of_centres[solution.labels[i]]);
      about_origin += problem.weights[i] * squared_norm;
    }
    inertia += of_block;
  }
  if (about_origin < kMostCancellation * inertia) return inertia;
  return std::nullopt;
}

inline void set_inertia(const Problem& problem, std::vector<Solution>& solutions) {
  for (Solution& solution : solutions) {
    const std::optional<double> inertia = inertia_by_difference(problem, solution);
    if (!inertia) return measure_inertia(problem, solutions);
    solution.inertia = *inertia;
  }
}

}  // namespace fmk::detail
