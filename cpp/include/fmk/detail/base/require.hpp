// Argument checks.
#pragma once

#include <stdexcept>

namespace fmk::detail {

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

}  // namespace fmk::detail
