// A distance between curves, as a linear map to coordinates where it is Euclidean.
#pragma once

#include <utility>

#include "fmk/detail/kernels/products.hpp"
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

  /// The coordinates of curves, in float or double.
  template <class Curves>
  [[nodiscard]] Matrix operator()(const Curves& curves) const {
    Matrix differences(curves.rows(), curves.cols());
    for (Index i = 0; i < curves.rows(); ++i) {
      for (Index at = 0; at < curves.cols(); ++at) differences(i, at) = curves(i, at) - origin[at];
    }
    return of_differences(std::move(differences));
  }

  /// Coordinates whose norms are the lengths of these differences between curves.
  [[nodiscard]] Matrix of_differences(Matrix differences) const {
    // The quadrature turns the inner product into a dot product.
    const Index n_linked = upper.size() - stride;
    for (Index i = 0; i < differences.rows(); ++i) {
      double* row = &differences(i, 0);
      Index at = 0;
      for (; at < n_linked; ++at) row[at] = row[at] * main[at] + row[at + stride] * upper[at];
      for (; at < main.size(); ++at) row[at] *= main[at];
    }
    return stretch(differences);
  }

  /// The transpose of the embedding: pull_back(point) . curve = point . embed(curve).
  [[nodiscard]] Matrix pull_back(Matrix points) const {
    if (rest_scale == 0.0) scale_columns(points, scales, 0.0);
    Matrix pulls = rest_scale > 0.0 ? stretch(points) : product(points, basis);
    for (Index i = 0; i < pulls.rows(); ++i) {
      double* row = &pulls(i, 0);
      Index at = main.size() - 1;
      for (; upper.size() != 0 && at >= stride; --at) {
        row[at] = row[at] * main[at] + row[at - stride] * upper[at - stride];
      }
      for (Index rest = 0; rest <= at; ++rest) row[rest] *= main[rest];
    }
    return pulls;
  }

  /// M (curve - origin), for the matrix M with d(a, b)^2 = (a - b)' M (a - b).
  [[nodiscard]] Matrix duals(const Matrix& curves) const { return pull_back((*this)(curves)); }

 private:
  /// Multiplies each column by its factor less `shift`.
  static void scale_columns(Matrix& rows, const VectorView& factors, double shift) {
    for (Index i = 0; i < rows.rows(); ++i) {
      for (Index at = 0; at < rows.cols(); ++at) rows(i, at) *= factors[at] - shift;
    }
  }

  [[nodiscard]] Matrix stretch(const Matrix& weighed) const {
    Matrix scores = row_products(weighed, basis);
    scale_columns(scores, scales, rest_scale);
    if (rest_scale == 0.0) return scores;
    Matrix points = product(scores, basis);
    add_scaled(rest_scale, weighed.data(), weighed.size(), points.data());
    return points;
  }
};

}  // namespace fmk::detail
