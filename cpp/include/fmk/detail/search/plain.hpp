// The plain steps of k-means, in double. The fast paths fall back on them and must agree with them.
#pragma once

#include <vector>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/search/problem.hpp"

namespace fmk::detail {

/// Ties go to the lowest label.
inline Label nearest_centre(const RowVector& row, const Matrix& centres) {
  Label best = 0;
  double least = (row - centres.row(0)).squaredNorm();
  for (Label label = 1; label < centres.rows(); ++label) {
    const double distance = (row - centres.row(label)).squaredNorm();
    if (distance < least) {
      least = distance;
      best = label;
    }
  }
  return best;
}

inline Labels nearest_centres(const Problem& problem, const Matrix& centres) {
  Labels labels(problem.n());
  for (Index i = 0; i < problem.n(); ++i) {
    if (i % kBlockRows == 0) problem.pool.checkpoint();
    labels[i] = nearest_centre(problem.table.exact(i), centres);
  }
  return labels;
}

/// A squared distance below this is the rounding left by averaging copies of the row.
inline double rounding_floor(const ScoreTable& table, Index row) {
  const double error = 0x1p-52 * static_cast<double>(table.rows() + 512);
  return error * error * table.squared_norms()[row];
}

/// Sets the inertia of several solutions in one pass over the table.
inline void measure_inertia(const Problem& problem, std::vector<Solution>& solutions) {
  const auto n_solutions = static_cast<Index>(solutions.size());
  const Stripes stripes(problem.n(), 4 * problem.table.width());
  Matrix partial = Matrix::Zero(stripes.count(), n_solutions);
  for (Solution& solution : solutions) solution.squares.resize(problem.n());
  problem.pool.run(stripes.count(), [&](Index stripe) {
    RowVector row(problem.table.width());
    RowVector sums = RowVector::Zero(n_solutions);
    stripes.for_each_block(stripe, problem.pool, [&](Block block) {
      for (Index i = block.begin; i < block.end; ++i) {
        problem.table.read(i, row.data());
        for (Index s = 0; s < n_solutions; ++s) {
          const auto centre = solutions[s].centres.row(solutions[s].labels[i]);
          solutions[s].squares[i] = (row - centre).squaredNorm();
          sums[s] += problem.weights[i] * solutions[s].squares[i];
        }
      }
    });
    partial.row(stripe) = sums;
  });
  for (Index s = 0; s < n_solutions; ++s) solutions[s].inertia = partial.col(s).sum();
}

/// The weighted mean squared distance to the mean.
inline double total_variance(const Problem& problem) {
  std::vector<Solution> whole(1);
  whole[0].centres = Matrix::Zero(1, problem.table.width());
  whole[0].labels = Labels::Zero(problem.n());
  double weight = 0.0;
  for (Index i = 0; i < problem.n(); ++i) {
    problem.table.add_to(i, problem.weights[i], whole[0].centres.data());
    weight += problem.weights[i];
  }
  whole[0].centres /= weight;
  measure_inertia(problem, whole);
  return whole[0].inertia / weight;
}

}  // namespace fmk::detail
