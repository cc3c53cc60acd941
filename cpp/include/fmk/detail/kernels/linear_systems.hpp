// Eigen's factorisations behind plain functions, so that each is compiled for one type only.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <limits>

#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

/// The factorisation L L' of a symmetric matrix, of which only the lower triangle is read.
class Cholesky {
 public:
  explicit Cholesky(const Matrix& matrix = {}) : factor_(matrix) {}

  /// If this is false, the other results are NaN.
  [[nodiscard]] bool is_positive_definite() const { return factor_.info() == Eigen::Success; }

  [[nodiscard]] Matrix lower() const {
    Matrix lower = factor_.matrixL();
    if (!is_positive_definite()) lower.fill(kNaN);
    return lower;
  }

  /// Solves in place for `count` right-hand sides, which lie one after another.
  void solve(double* sides, Index count = 1) const {
    for (Index at = 0; at < count; ++at) {
      Eigen::Map<Vector> side(sides + at * factor_.rows(), factor_.rows());
      factor_.solveInPlace(side);
      if (!is_positive_definite()) side.fill(kNaN);
    }
  }

 private:
  static constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

  Eigen::LLT<Eigen::MatrixXd> factor_;
};

/// A singular system has no finite result.
inline Vector solve_square(const Matrix& matrix, const Vector& side) {
  return Eigen::PartialPivLU<Eigen::MatrixXd>(matrix).solve(side);
}

}  // namespace fmk::detail
