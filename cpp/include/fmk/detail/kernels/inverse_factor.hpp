// The inverse of a Cholesky factor, which whitens at a fraction of the cost of eigenpairs.
#pragma once

#include <cmath>

#include "fmk/detail/kernels/threaded_products.hpp"

namespace fmk::detail {

/// Elimination on a small matrix, whose steps are applied to the identity too.
inline Matrix small_inverse_factor(Matrix positive) {
  const Index n = positive.rows();
  Matrix factor = Matrix::Identity(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) {
      const double share = -positive(j, i) / positive(j, j);
      add_scaled(share, &positive(j, i), n - i, &positive(i, i));
      add_scaled(share, &factor(j, 0), j + 1, &factor(i, 0));
    }
    factor.row(j) /= std::sqrt(positive(j, j));
  }
  return factor;
}

/// The lower triangular W for which W'W is the inverse. By halves, so that threads can help.
// NOLINTNEXTLINE(misc-no-recursion): each call halves the size
inline Matrix inverse_factor(const MatrixView& positive, ThreadPool& pool) {
  constexpr Index kSmall = 48;
  const Index n = positive.rows();
  if (n <= kSmall) return small_inverse_factor(positive);
  const Index top = n / 2;
  const Index bottom = n - top;
  Matrix factor = Matrix::Zero(n, n);
  factor.topLeftCorner(top, top) = inverse_factor(positive.topLeftCorner(top, top), pool);
  const Strided<double> first = strided(factor).block(0, 0, top, top);
  const Matrix coupling =
      product(strided(positive).block(top, 0, bottom, top), first.transposed(), pool);
  Matrix remainder = inner_products(strided(coupling), pool);
  remainder = positive.bottomRightCorner(bottom, bottom) - remainder;
  factor.bottomRightCorner(bottom, bottom) = inverse_factor(remainder, pool);
  const Strided<double> second = strided(factor).block(top, top, bottom, bottom);
  const Matrix regression = product(strided(coupling), first, pool);
  factor.bottomLeftCorner(bottom, top) =
      -product(strided(regression).transposed(), second.transposed(), pool).transpose();
  return factor;
}

}  // namespace fmk::detail
