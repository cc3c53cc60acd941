// The functions of time from which a subject's curve is built.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

/// Mixtures of B-splines on [0, 1]. Beyond that, the first and the last piece go on.
class SplineBasis {
 public:
  static constexpr Index kHighestDegree = 3;

  /// `knots` repeat each end degree + 1 times. `mixing` has a row for each B-spline, and a column
  /// for each function of the basis.
  SplineBasis(Vector knots, Matrix mixing)
      : knots_(std::move(knots)), mixing_(std::move(mixing)), degree_(knots_.size() - size() - 1) {
    require(degree_ >= 1 && degree_ <= kHighestDegree && size() > degree_ &&
                mixing_.cols() == size() && std::is_sorted(knots_.begin(), knots_.end()),
            "the knots do not fit the basis");
    for (Index piece = degree_; piece < size(); ++piece) {
      require(knots_[piece] < knots_[piece + 1], "the inner knots must be distinct");
    }
  }

  [[nodiscard]] Index size() const { return mixing_.rows(); }

  /// By the recurrence of Cox and de Boor.
  void evaluate(double time, double* out) const {
    const double* knots = knots_.data();
    const Index piece = std::upper_bound(knots + degree_ + 1, knots + size(), time) - knots - 1;
    std::array<double, kHighestDegree + 1> splines{1.0};
    for (Index degree = 1; degree <= degree_; ++degree) {
      double carried = 0.0;
      for (Index at = 0; at < degree; ++at) {
        const double left = knots[piece + at + 1 - degree];
        const double right = knots[piece + at + 1];
        const double share = splines[at] / (right - left);
        splines[at] = carried + (right - time) * share;
        carried = (time - left) * share;
      }
      splines[degree] = carried;
    }
    std::fill_n(out, size(), 0.0);
    for (Index at = 0; at <= degree_; ++at) {
      add_scaled(splines[at], &mixing_(piece - degree_ + at, 0), size(), out);
    }
  }

 private:
  Vector knots_;
  Matrix mixing_;
  Index degree_;
};

}  // namespace fmk::detail
