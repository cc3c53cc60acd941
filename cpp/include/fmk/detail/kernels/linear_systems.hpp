// Small dense linear systems. Eigen's blocked factorisations take half a minute to compile, and
// gain little at the size of a gap or of a basis.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

/// The factorisation L L' of a symmetric matrix, of which only the lower triangle is read.
class Cholesky {
 public:
  explicit Cholesky(Matrix matrix = {}) : lower_(std::move(matrix)) {
    const Index size = lower_.rows();
    for (Index j = 0; j < size; ++j) {
      double* pivot_row = &lower_(j, 0);
      const double square = pivot_row[j] - dot(pivot_row, pivot_row, j);
      is_positive_definite_ = is_positive_definite_ && square > 0.0;
      pivot_row[j] = std::sqrt(square);
      std::fill(pivot_row + j + 1, pivot_row + size, 0.0);
      const double inverse = 1.0 / pivot_row[j];
      for (Index i = j + 1; i < size; ++i) {
        lower_(i, j) = (lower_(i, j) - dot(&lower_(i, 0), pivot_row, j)) * inverse;
      }
    }
  }

  /// If this is false, the other results are not finite.
  [[nodiscard]] bool is_positive_definite() const { return is_positive_definite_; }
  [[nodiscard]] const Matrix& lower() const { return lower_; }

  /// Solves in place for `count` right-hand sides, which lie one after another.
  void solve(double* sides, Index count = 1) const {
    const Index size = lower_.rows();
    for (Index i = 0; i < size; ++i) {
      const double inverse = 1.0 / lower_(i, i);
      for (double* side = sides; side < sides + count * size; side += size) {
        side[i] = (side[i] - dot(&lower_(i, 0), side, i)) * inverse;
      }
    }
    for (Index i = size - 1; i >= 0; --i) {
      const double inverse = 1.0 / lower_(i, i);
      for (double* side = sides; side < sides + count * size; side += size) {
        side[i] *= inverse;
        add_scaled(-side[i], &lower_(i, 0), i, side);
      }
    }
  }

 private:
  Matrix lower_;
  bool is_positive_definite_ = true;
};

/// Gaussian elimination with partial pivoting. A singular system has no finite result.
inline Vector solve_square(Matrix matrix, Vector side) {
  const Index size = side.size();
  for (Index j = 0; j < size; ++j) {
    Index pivot = j;
    for (Index i = j + 1; i < size; ++i) {
      if (std::abs(matrix(i, j)) > std::abs(matrix(pivot, j))) pivot = i;
    }
    for (Index at = j; at < size; ++at) std::swap(matrix(j, at), matrix(pivot, at));
    std::swap(side[j], side[pivot]);
    for (Index i = j + 1; i < size; ++i) {
      const double factor = matrix(i, j) / matrix(j, j);
      add_scaled(-factor, &matrix(j, j), size - j, &matrix(i, j));
      side[i] -= factor * side[j];
    }
  }
  for (Index i = size - 1; i >= 0; --i) {
    for (Index j = i + 1; j < size; ++j) side[i] -= matrix(i, j) * side[j];
    side[i] /= matrix(i, i);
  }
  return side;
}

}  // namespace fmk::detail
