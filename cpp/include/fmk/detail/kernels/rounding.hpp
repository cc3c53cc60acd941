// Proven brackets around squared distances computed in float.
//
// With u = 2^-24 and S = |x|^2 + |c|^2, so that 2|x||c| <= S, the float value of S - 2<x, c> is off
// by at most these multiples of u S, to first order:
//   2      rounding x and c to float;
//   1 + m  rounding each product, and m additions in a row (Higham 2002, section 3.1);
//   1 + 2  rounding the norms, which were summed in double, and shrinking them;
//   2 + 2  the two last additions, whose results are at most 2 S;
//   2 + 4  forming the upper end, and a square root of either end;
//   8      to spare, for the subtraction of two such roots.
// That is (m + 24) u, and dividing by 1 - (m + 24) u covers the higher orders. A ranking is trusted
// only where the brackets do not overlap; anything else is redone in double.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

inline constexpr float kRoundoff = 0x1p-24F;
/// Covers products that underflow.
inline constexpr float kUnderflow = 1e-30F;

/// For an inner product with `chain` additions in a row.
inline float relative_error(Index chain) {
  const float first_order = static_cast<float>(chain + 24) * kRoundoff;
  return first_order / (1.0F - first_order);
}

class Bracket {
 public:
  explicit Bracket(Index chain) : error_(relative_error(chain)) {}

  /// The lower end is shrunk(|x|^2) + shrunk(|c|^2) - 2<x, c>.
  [[nodiscard]] float shrunk(float squared_norm) const {
    return squared_norm * (1.0F - error_) - kUnderflow;
  }

  /// The upper end is the lower one plus width(|x|^2 + |c|^2).
  [[nodiscard]] float width(float squared_norms) const {
    return 2.0F * error_ * squared_norms + 4.0F * kUnderflow;
  }

 private:
  float error_;
};

inline float root(float squared) { return std::sqrt(std::max(squared, 0.0F)); }

inline float rounded_up(double value) { return static_cast<float>(value * (1.0 + 8 * kRoundoff)); }

/// Eigen 3.4 converts one value at a time; a plain loop vectorises.
template <class Row>
void round_to_float(const Row& row, float* out) {
  const Index size = row.size();
  for (Index at = 0; at < size; ++at) out[at] = static_cast<float>(row.coeff(at));
}

/// Centres in float, padded like the table's rows.
struct RoundedCentres {
  RowMatrix<float> values;
  Eigen::VectorXf squared_norms;

  RoundedCentres(Index k, Index width)
      : values(RowMatrix<float>::Zero(k, padded(width))), squared_norms(Eigen::VectorXf::Zero(k)) {}

  template <class Row>
  void set(Index label, const Row& centre) {
    round_to_float(centre, &values(label, 0));
    squared_norms[label] = static_cast<float>(centre.squaredNorm());
  }

  void set(const Matrix& centres) {
    for (Index label = 0; label < centres.rows(); ++label) set(label, centres.row(label));
  }
};

}  // namespace fmk::detail
