// Smooth curves have little in their last scores, so a loop may read only a row's "head". By Cauchy
// and Schwarz, an inner product then misses no more than the product of the two tails' norms.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmk/detail/kernels/rounding.hpp"

namespace fmk::detail {

/// The places where rows may be cut, numbered from the shortest head. The last leaves no tail.
class Cuts {
 public:
  static constexpr Index kMost = 10;
  using Tails = std::array<float, kMost>;

  explicit Cuts(Index width)
      : width_(width),
        step_(kFloatsInLine * ceil_div(width, kFloatsInLine * kMost)),
        last_(ceil_div(width, step_) - 1) {}

  [[nodiscard]] Index last() const { return last_; }

  /// The length of the head, in whole packets.
  [[nodiscard]] Index head(Index cut) const { return std::min((cut + 1) * step_, padded(width_)); }

  /// For each cut, at least the norm of the row's tail.
  template <class Row>
  [[nodiscard]] Tails tails(const Row& row) const {
    Tails norms{};
    double squares = 0.0;
    for (Index cut = last_ - 1; cut >= 0; --cut) {
      squares += row.segment(head(cut), std::min(step_, width_ - head(cut))).squaredNorm();
      norms[cut] = rounded_up(std::sqrt(squares));
    }
    return norms;
  }

  /// The first cut that `is_enough`, or else the last.
  template <class Test>
  [[nodiscard]] Index first_that(Test is_enough) const {
    Index cut = 0;
    while (cut < last_ && !is_enough(cut)) ++cut;
    return cut;
  }

 private:
  Index width_;
  Index step_;
  Index last_;
};

}  // namespace fmk::detail
