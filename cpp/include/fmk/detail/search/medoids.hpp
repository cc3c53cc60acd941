#pragma once

#include <vector>

#include "fmk/detail/search/empty_clusters.hpp"
#include "fmk/detail/search/problem.hpp"

namespace fmk::detail {

/// Each cluster's member that is nearest to its centre, from the rows' squared distances to theirs.
inline std::vector<Index> medoids(const LabelsView& labels, const VectorView& squares, Index k) {
  std::vector<Index> nearest(k, 0);
  Vector sizes = Vector::Zero(k);
  for (Index i = 0; i < labels.size(); ++i) {
    Index& best = nearest[labels[i]];
    if (++sizes[labels[i]] == 1 || improves(squares[i], squares[best])) best = i;
  }
  const Labels sources = stand_ins(sizes);
  for (Index label = 0; label < k; ++label) nearest[label] = nearest[sources[label]];
  return nearest;
}

}  // namespace fmk::detail
