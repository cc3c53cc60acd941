// Finds a cluster that has no centre. Its rows are shared among many neighbours, so that no split
// of one shows it, but they lie far from their centres and near one another.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/least_of.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/search/problem.hpp"

namespace fmk::detail {

/// The place where one more centre would do most for the rows that are furthest from theirs.
inline RowVector unserved_place(const Problem& problem, const Solution& solution) {
  // The cost is quadratic in the rows. Each place is the mean of a few neighbours: in many
  // dimensions, a single row lies too far from the rest of its cluster to serve as their centre.
  constexpr Index kMostRows = 512;
  constexpr Index kAveraged = 8;
  const Index n = std::min(problem.n(), kMostRows);
  const std::vector<Index> furthest = least_of(-solution.squares, n);
  Matrix rows(n, problem.table.width());
  Vector weights(n);
  for (Index i = 0; i < n; ++i) {
    problem.table.read(furthest[i], &rows(i, 0));
    weights[i] = problem.weights[furthest[i]];
  }
  const Matrix products = row_products(rows, rows);
  const Vector norms = products.diagonal();
  const Vector slack = values_at(solution.squares, furthest) - norms;

  double best_gain = -1.0;
  RowVector best;
  for (Index i = 0; i < n; ++i) {
    const auto near = least_of(norms - 2 * products.row(i).transpose(), std::min(n, kAveraged));
    Vector dots = Vector::Zero(n);
    RowVector place = RowVector::Zero(rows.cols());
    for (const Index neighbour : near) {
      const double share = 1.0 / static_cast<double>(near.size());
      add_scaled(share, &products(neighbour, 0), n, dots.data());
      add_scaled(share, &rows(neighbour, 0), rows.cols(), place.data());
    }
    const double gain =
        weights.dot(((slack + 2 * dots).array() - place.squaredNorm()).max(0.0).matrix());
    if (improves(best_gain, gain)) {
      best_gain = gain;
      best = std::move(place);
    }
  }
  return best;
}

}  // namespace fmk::detail
