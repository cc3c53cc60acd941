#pragma once

#include <algorithm>

#include "fmk/types.hpp"

namespace fmk::detail {

/// Sample weights. An empty vector means that every row has weight 1.
class Weights {
 public:
  explicit Weights(const VectorView& values)
      : values_(values.size() == 0 ? nullptr : values.data()) {}

  double operator[](Index row) const { return values_ == nullptr ? 1.0 : values_[row]; }

  /// The weight of one copy of the row. A row of weight 3 stands for three identical rows, and
  /// Hartigan's test asks whether one of them should move.
  [[nodiscard]] double of_one_copy(Index row) const { return std::min((*this)[row], 1.0); }

 private:
  const double* values_;
};

}  // namespace fmk::detail
