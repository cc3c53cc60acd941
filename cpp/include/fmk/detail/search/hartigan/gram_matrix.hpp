// The table's Gram matrix, where it is accurate enough to search on.
#pragma once

#include <algorithm>
#include <optional>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/search/problem.hpp"

namespace fmk::detail {

/// Returns nothing if outliers or uneven weights would let rounding hide the typical distance.
inline std::optional<Matrix> gram_matrix(const Problem& problem) {
  constexpr double kWidestRange = 1e6;
  const Index n = problem.n();
  Matrix rows(n, problem.table.width());
  for (Index i = 0; i < n; ++i) problem.table.read(i, &rows(i, 0));

  Vector steps(n);
  for (Index i = 0; i < n; ++i)
    steps[i] = squared_distance(&rows(i, 0), &rows((i + 1) % n, 0), rows.cols());
  const auto upper_quartile = steps.begin() + 3 * n / 4;
  std::nth_element(steps.begin(), upper_quartile, steps.end());
  const Vector& weights = problem.options.sample_weight;
  const double weight_range = weights.size() == 0 ? 1.0 : weights.maxCoeff() / weights.minCoeff();
  if (weight_range * problem.table.squared_norms().maxCoeff() > kWidestRange * *upper_quartile) {
    return std::nullopt;
  }

  Matrix gram(n, n);
  const Index n_blocks = ceil_div(n, kBlockRows);
  problem.pool.run(n_blocks * n_blocks, [&](Index tile) {
    const Block down = block_at(tile / n_blocks, n);
    const Block across = block_at(tile % n_blocks, n);
    if (across.begin > down.begin) return;
    const Matrix dots = row_products(rows.middleRows(down.begin, down.size()),
                                     rows.middleRows(across.begin, across.size()));
    for (Index i = down.begin; i < down.end; ++i) {
      for (Index j = across.begin; j < across.end; ++j) {
        gram(i, j) = gram(j, i) = dots(i - down.begin, j - across.begin);
      }
    }
  });
  return gram;
}

}  // namespace fmk::detail
