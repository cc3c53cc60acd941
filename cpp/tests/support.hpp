// Data, and the plain loops that the kernels are held to.
#pragma once

#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <fmk/fmk.hpp>
#include <random>
#include <set>
#include <stdexcept>
#include <vector>

#include "fmk/detail/kernels/distances.hpp"

using namespace fmk;
using namespace fmk::detail;

inline Execution threads(int count) { return {count, {}}; }

/// Overlapping clusters, so that labels keep changing and the bounds are put to work.
inline Matrix points(Index n, Index width) {
  std::mt19937 generator(n);
  std::normal_distribution<double> normal;
  return Matrix::NullaryExpr(
      n, width, [&](Index i, Index at) { return normal(generator) + (i % 5 == at ? 2.0 : 0.0); });
}

inline Labels plain_labels(const Matrix& rows, const Matrix& centres) {
  return Labels::NullaryExpr(rows.rows(),
                             [&](Index i) { return nearest_centre(rows.row(i), centres); });
}

inline Labels plain_lloyd(const Matrix& rows, Matrix centres, Index n_iter) {
  for (Index pass = 0; pass < n_iter; ++pass) {
    const Labels labels = plain_labels(rows, centres);
    Vector counts = Vector::Zero(centres.rows());
    centres.setZero();
    for (Index i = 0; i < rows.rows(); ++i) {
      centres.row(labels[i]) += rows.row(i);
      counts[labels[i]] += 1;
    }
    centres.array().colwise() /= counts.array();
  }
  return plain_labels(rows, centres);
}
