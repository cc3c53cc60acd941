// A fitted distance: all that is needed to measure curves, seen in the fit or not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/distance/quadrature.hpp"

namespace fmk::detail {

/// How the metric was found. The sizes and p alone decide; docs/architecture.md says how.
enum class Route : std::uint8_t { l2, eigenpairs, svd, cholesky, low_rank };

struct Space {
  Route route = Route::l2;
  /// The mean training curve.
  Vector origin;
  Quadrature quadrature;
  /// The eigenvectors, or the rows of the inverse Cholesky factor. The metric uses one for each
  /// of its scales.
  Matrix basis;
  /// An eigenvalue for each eigenvector, descending. One that is lost in rounding is 0.
  Vector variances;
  Vector scales;
  double rest_scale = 0.0;
  /// The training curves' variance under L2, and their standard deviation under the metric.
  double scatter = 0.0;
  double magnitude = 1.0;
  /// How far the square of `magnitude` may be from the training curves' variance.
  double variance_error = std::numeric_limits<double>::infinity();
  /// The coordinates of wide training curves in their own span, which come without a projection.
  Matrix training_scores;

  [[nodiscard]] Embedding embedding() const {
    return {
        origin, quadrature.main, quadrature.upper, quadrature.stride, basis.topRows(scales.size()),
        scales, rest_scale};
  }
};

/// Makes each row's largest entry positive, or the first of them where rounding decides.
inline void fix_signs(Matrix& basis) {
  for (Index i = 0; i < basis.rows(); ++i) {
    const double* row = &basis(i, 0);
    const double bar = (1.0 - 1e-6) * largest_magnitude(row, basis.cols());
    const auto is_largest = [bar](double value) { return std::abs(value) >= bar; };
    if (*std::find_if(row, row + basis.cols(), is_largest) < 0.0) basis.row(i) *= -1.0;
  }
}

}  // namespace fmk::detail
