// The central answer. The greatest of many noisy scores would change with the seed, and this answer
// seldom does.
#pragma once

#include <cmath>
#include <vector>

#include "fmk/detail/measures/agreement.hpp"

namespace fmk::detail {

/// The row of labels that agrees best with all of them, each weighted by exp(worth / temperature).
/// Of several with the same partition, it is the middle one.
inline Index central_answer(const Eigen::Ref<const RowMatrix<Label>>& partitions,
                            const VectorView& worths, double temperature) {
  require(worths.size() == partitions.rows() && temperature > 0.0,
          "each partition needs a worth, and the temperature must be positive");
  const Matrix agreement = agreements(partitions);
  const double best = worths.maxCoeff();
  Vector support = Vector::Zero(worths.size());
  for (Index other = 0; other < worths.size(); ++other) {
    const double weight = std::exp((worths[other] - best) / temperature);
    for (Index one = 0; one < worths.size(); ++one) support[one] += weight * agreement(one, other);
  }
  const double bar = support.maxCoeff() - 1e-9 * std::abs(support.maxCoeff());
  std::vector<Index> tied;
  for (Index one = 0; one < worths.size(); ++one) {
    if (!(support[one] < bar)) tied.push_back(one);
  }
  return tied[(tied.size() - 1) / 2];
}

}  // namespace fmk::detail
