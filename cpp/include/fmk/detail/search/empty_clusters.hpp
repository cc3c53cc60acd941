// What becomes of a cluster with no rows.
#pragma once

#include <utility>
#include <vector>

#include "fmk/types.hpp"

namespace fmk::detail {

/// During a search, each empty cluster takes the row furthest from its centre, unless that row is
/// alone. `furthest` has the labels of such rows, in order; a result is (position there, cluster).
inline std::vector<std::pair<Index, Label>> refills(const LabelsView& furthest, Vector counts) {
  std::vector<std::pair<Index, Label>> moves;
  Index at = 0;
  for (Label empty = 0; empty < counts.size(); ++empty) {
    if (counts[empty] > 0) continue;
    while (at < furthest.size() && counts[furthest[at]] <= 1) ++at;
    if (at == furthest.size()) break;
    --counts[furthest[at]];
    moves.emplace_back(at++, empty);
  }
  return moves;
}

/// For each cluster, the cluster whose mean becomes its final centre. An empty one repeats the
/// largest's, and so draws no rows of its own.
inline Labels stand_ins(const VectorView& sizes) {
  Label largest = 0;
  sizes.maxCoeff(&largest);
  return Labels::NullaryExpr(
      sizes.size(), [&](Index at) { return sizes[at] > 0 ? static_cast<Label>(at) : largest; });
}

}  // namespace fmk::detail
