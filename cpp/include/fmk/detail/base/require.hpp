// Argument checks.
#pragma once

#include <stdexcept>
#include <string>

#include "fmk/types.hpp"

namespace fmk::detail {

inline constexpr const char* kTooLargeToSquare =
    "the curves' differences are too large to square in float64; rescale the values or the grid, "
    "so that distances lie between 1e-140 and 1e140";
inline constexpr const char* kTooSmallToSquare =
    "the curves' differences are too small to square in float64; rescale the values or the grid, "
    "so that distances lie between 1e-140 and 1e140";

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

/// `first` is the index of the first of these curves in the whole input, for the error message.
inline void require_assigned(const Labels& labels, Index first = 0) {
  for (Index i = 0; i < labels.size(); ++i) {
    if (labels[i] != kUnassigned) continue;
    throw std::invalid_argument("curve " + std::to_string(first + i) +
                                " is not finite, has nothing observed, or overflows");
  }
}

inline void check_labels(const LabelsView& labels, Index k) {
  require(labels.size() == 0 || (labels.minCoeff() >= 0 && labels.maxCoeff() < k),
          "a label has no cluster");
}

}  // namespace fmk::detail
