// The adjusted Rand index: 1 for the same partition, and near 0 for unrelated ones.
#pragma once

#include <vector>

#include "fmk/detail/base/require.hpp"

namespace fmk::detail {

/// The number of pairs of points that share a cluster in both partitions.
inline double shared_pairs(const LabelsView& one, const LabelsView& other) {
  const Index width = other.maxCoeff() + Index{1};
  std::vector<Index> counts((one.maxCoeff() + Index{1}) * width);
  Index n_pairs = 0;
  for (Index i = 0; i < one.size(); ++i) n_pairs += counts[one[i] * width + other[i]]++;
  return static_cast<double>(n_pairs);
}

/// The index between each two rows of labels.
inline Matrix agreements(const Eigen::Ref<const RowMatrix<Label>>& partitions) {
  require(partitions.size() > 0 && partitions.minCoeff() >= 0, "labels must not be negative");
  const auto n = static_cast<double>(partitions.cols());
  const auto pairs_of = [&](Index a, Index b) {
    return shared_pairs(partitions.row(a).transpose(), partitions.row(b).transpose());
  };
  Vector own(partitions.rows());
  Matrix table = Matrix::Ones(partitions.rows(), partitions.rows());
  for (Index a = 0; a < partitions.rows(); ++a) {
    own[a] = pairs_of(a, a);
    for (Index b = 0; b < a && n > 1.0; ++b) {
      const double expected = own[a] * own[b] / (n * (n - 1.0) / 2.0);
      const double room = (own[a] + own[b]) / 2.0 - expected;
      if (room > 0.0) table(a, b) = table(b, a) = (pairs_of(a, b) - expected) / room;
    }
  }
  return table;
}

}  // namespace fmk::detail
