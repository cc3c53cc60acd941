#pragma once

#include <algorithm>

#include "fmk/types.hpp"

namespace fmk::detail {

/// Sample weights, where none at all means ones.
class Weights {
 public:
  explicit Weights(const VectorView& values)
      : values_(values.size() == 0 ? nullptr : values.data()) {}

  double operator[](Index row) const { return values_ == nullptr ? 1.0 : values_[row]; }

  /// The weight of one copy of the row. Hartigan's test moves a copy, as it would for repeats.
  [[nodiscard]] double of_one_copy(Index row) const { return std::min((*this)[row], 1.0); }

 private:
  const double* values_;
};

}  // namespace fmk::detail
