// A distance between curves, as a linear map to coordinates where it is Euclidean.
#pragma once

#include "fmk/types.hpp"

namespace fmk::detail {

/// Weighs a curve, then stretches each direction of `basis` by its scale, and the rest alike.
struct Embedding {
  VectorView origin;
  /// The quadrature's diagonal and, with derivatives, the one `stride` places above it.
  VectorView main;
  VectorView upper;
  Index stride;
  MatrixView basis;
  VectorView scales;
  /// The scale of the directions outside the basis. It is 0 if there are none, or if the metric
  /// ignores them.
  double rest_scale;

  [[nodiscard]] Index width() const { return rest_scale > 0.0 ? main.size() : scales.size(); }

  template <class Curves>
  [[nodiscard]] Matrix weigh(const Curves& curves) const {
    return weigh_differences(curves.template cast<double>().rowwise() - origin.transpose());
  }

  /// The quadrature alone, which turns the inner product into a dot product.
  template <class Differences>
  [[nodiscard]] Matrix weigh_differences(const Differences& differences) const {
    Matrix rows = differences.array().rowwise() * main.transpose().array();
    if (const Index n = upper.size() - stride; n > 0) {
      rows.leftCols(n).array() +=
          differences.array().rightCols(n).rowwise() * upper.head(n).transpose().array();
    }
    return rows;
  }

  [[nodiscard]] Matrix stretch(const Matrix& weighed) const {
    Matrix scores = weighed * basis.transpose();
    scores.array().rowwise() *= scales.transpose().array() - rest_scale;
    if (rest_scale == 0.0) return scores;
    return scores * basis + rest_scale * weighed;
  }

  template <class Curves>
  [[nodiscard]] Matrix operator()(const Curves& curves) const {
    return stretch(weigh(curves));
  }

  /// M (curve - origin), for the matrix M with d(a, b)^2 = (a - b)' M (a - b). Without derivatives.
  [[nodiscard]] Matrix duals(const Matrix& curves) const {
    const Matrix points = (*this)(curves);
    if (rest_scale > 0.0) return stretch(points) * main.asDiagonal();
    return Matrix(Matrix(points * scales.asDiagonal()) * basis) * main.asDiagonal();
  }
};

}  // namespace fmk::detail
