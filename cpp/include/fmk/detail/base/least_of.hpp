// An ordering that is the same everywhere: ties go to the earlier position.
#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "fmk/types.hpp"

namespace fmk::detail {

/// The positions of the `count` least values, in order.
inline std::vector<Index> least_of(const Vector& values, Index count) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::partial_sort(order.begin(), order.begin() + count, order.end(), [&](Index a, Index b) {
    return std::pair(values[a], a) < std::pair(values[b], b);
  });
  order.resize(count);
  return order;
}

}  // namespace fmk::detail
