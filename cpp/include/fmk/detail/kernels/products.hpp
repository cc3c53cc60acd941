// Every product of matrices in the library. Eigen compiles its products anew for each type of
// expression, at about a second apiece, so the other headers call these plain functions instead.
#pragma once

#include <algorithm>

#include "fmk/detail/kernels/dense_product.hpp"

namespace fmk::detail {

inline double dot(const double* left, const double* right, Index size) {
  return Vector::Map(left, size).dot(Vector::Map(right, size));
}

inline double squared_distance(const double* left, const double* right, Index size) {
  return (Vector::Map(left, size) - Vector::Map(right, size)).squaredNorm();
}

/// Adds factor * values to `sum`.
inline void add_scaled(double factor, const double* values, Index size, double* sum) {
  for (Index at = 0; at < size; ++at) sum[at] += factor * values[at];
}

inline Matrix panel_product(const Strided<double>& left, const Strided<double>& right) {
  Matrix out = Matrix::Zero(left.rows, right.cols);
  add_product(left, right, out.data(), out.cols());
  return out;
}

/// With fewer rows or columns than this, a product does not repay the copy into panels.
inline constexpr Index kLeastForPanels = 6;

/// left * right.transpose(): the inner product of each row of `left` with each row of `right`.
inline Matrix row_products(const MatrixView& left, const MatrixView& right) {
  if (std::min(left.rows(), right.rows()) >= kLeastForPanels) {
    return panel_product(strided(left), strided(right).transposed());
  }
  Matrix out(left.rows(), right.rows());
  for (Index i = 0; i < left.rows(); ++i) {
    for (Index j = 0; j < right.rows(); ++j) {
      out(i, j) = dot(left.row(i).data(), right.row(j).data(), left.cols());
    }
  }
  return out;
}

/// left * right.
inline Matrix product(const MatrixView& left, const MatrixView& right) {
  if (left.rows() >= kLeastForPanels) {
    return panel_product(strided(left), strided(right));
  }
  Matrix out = Matrix::Zero(left.rows(), right.cols());
  for (Index j = 0; j < right.rows(); ++j) {
    for (Index i = 0; i < left.rows(); ++i) {
      add_scaled(left(i, j), right.row(j).data(), right.cols(), out.row(i).data());
    }
  }
  return out;
}

inline Matrix transposed(const MatrixView& matrix) { return matrix.transpose(); }

/// The inner product of each row with a vector.
inline Vector dots_with(const MatrixView& rows, const double* vector) {
  Vector out(rows.rows());
  for (Index i = 0; i < rows.rows(); ++i) out[i] = dot(rows.row(i).data(), vector, rows.cols());
  return out;
}

/// The sum of the rows, each times its factor.
inline Vector weighted_sum(const MatrixView& rows, const double* factors) {
  Vector sum = Vector::Zero(rows.cols());
  for (Index i = 0; i < rows.rows(); ++i) {
    add_scaled(factors[i], rows.row(i).data(), rows.cols(), sum.data());
  }
  return sum;
}

inline Vector squared_norms(const MatrixView& rows) {
  Vector out(rows.rows());
  for (Index i = 0; i < rows.rows(); ++i) {
    out[i] = dot(rows.row(i).data(), rows.row(i).data(), rows.cols());
  }
  return out;
}

}  // namespace fmk::detail
