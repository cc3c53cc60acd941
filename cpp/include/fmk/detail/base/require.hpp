// Argument checks.
#pragma once

#include <stdexcept>

#include "fmk/types.hpp"

namespace fmk::detail {

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

inline void check_labels(const LabelsView& labels, Index k) {
  require((labels.array() >= 0 && labels.array().cast<Index>() < k).all(),
          "a label has no cluster");
}

}  // namespace fmk::detail
