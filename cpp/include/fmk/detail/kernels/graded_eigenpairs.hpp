// Eigenpairs with twice the digits, through Jacobi's SVD of a root (Demmel and Veselic, 1992).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/kernels/eigenpairs.hpp"

namespace fmk::detail {

/// Rows with these inner products, each accurate beside its own length.
inline Matrix graded_root(Matrix products, ThreadPool& pool) {
  const Index n = products.rows();
  Vector lengths(n);
  for (Index i = 0; i < n; ++i) lengths[i] = std::sqrt(std::max(products(i, i), 0.0));
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      const double both = lengths[i] * lengths[j];
      products(i, j) = both > 0.0 ? products(i, j) / both : 0.0;
    }
  }
  const Eigenpairs pairs = eigenpairs(products, pool);
  for (Index j = 0; j < n; ++j) {
    const double deviation = std::sqrt(std::max(pairs.values[j], 0.0));
    for (Index i = 0; i < n; ++i) products(i, j) = lengths[i] * deviation * pairs.vectors(j, i);
  }
  return products;
}

inline void rotate_rows(Matrix& rows, Index i, Index j, Rotation turn) {
  double* first = &rows(i, 0);
  double* second = &rows(j, 0);
  const Index size = rows.cols();
  for (Index at = 0; at < size; ++at) {
    const double old = first[at];
    first[at] = turn.cosine * old - turn.sine * second[at];
    second[at] = turn.sine * old + turn.cosine * second[at];
  }
}

/// `products` were summed along rough eigenvectors, so that the small ones have digits of their
/// own.
inline Eigenpairs graded_eigenpairs(const Matrix& products, ThreadPool& pool) {
  constexpr Index kMostSweeps = 30;  // Three or four are usual.
  const Index n = products.rows();
  const double tolerance = 4.0 * kEpsilon * std::sqrt(static_cast<double>(n));
  Matrix root = graded_root(products, pool);
  Matrix vectors = Matrix::Identity(n, n);
  Vector squares = squared_norms(root);
  const double rounding = kEpsilon * kEpsilon * squares.maxCoeff();
  bool has_turned = true;
  for (Index sweep = 0; has_turned && sweep < kMostSweeps; ++sweep) {
    has_turned = false;
    for (Index i = 0; i < n; ++i) {
      pool.checkpoint();
      for (Index j = i + 1; j < n; ++j) {
        if (std::min(squares[i], squares[j]) <= rounding) continue;
        const double shared = dot(&root(i, 0), &root(j, 0), n);
        if (std::abs(shared) <= tolerance * std::sqrt(squares[i]) * std::sqrt(squares[j])) continue;
        const double slope = (squares[j] - squares[i]) / (2.0 * shared);
        const double tangent = 1.0 / (slope + std::copysign(std::hypot(slope, 1.0), slope));
        const double cosine = 1.0 / std::sqrt(1.0 + tangent * tangent);
        for (Matrix* rows : {&root, &vectors}) rotate_rows(*rows, i, j, {cosine, cosine * tangent});
        for (const Index at : {i, j}) squares[at] = dot(&root(at, 0), &root(at, 0), n);
        has_turned = true;
      }
    }
  }
  const std::vector<Index> order = descending_order(squares);
  return {values_at(squares, order), rows_at(vectors, order)};
}

}  // namespace fmk::detail
