// The variance behind soft memberships: that of the curves along the span of the centres.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

/// Orthonormal axes of the centres' span under the metric, each as the row whose dot product with
/// a raw curve is its coordinate. Gram and Schmidt's method, with the longest remainder first.
inline Matrix span_axes(const MatrixView& centres, const MatrixView& duals) {
  constexpr double kNegligible = 1e-10;  // of the first squared length
  const Index k = centres.rows();
  const Index width = centres.cols();
  require(k >= 1 && duals.rows() == k && duals.cols() == width,
          "centres and duals must agree in shape");
  Matrix sides(k, width);
  Matrix pulls(k, width);
  for (Index j = 0; j < k; ++j) {
    for (Index at = 0; at < width; ++at) {
      sides(j, at) = centres(j, at) - centres(0, at);
      pulls(j, at) = duals(j, at) - duals(0, at);
    }
  }
  Matrix axes(std::min(k - 1, width), width);
  std::vector<double> squares(k);
  std::vector<double> unit(width);
  Index rank = 0;
  for (double least = 0.0; rank < axes.rows(); ++rank) {
    for (Index j = 0; j < k; ++j) squares[j] = dot(&sides(j, 0), &pulls(j, 0), width);
    const Index longest = std::max_element(squares.begin(), squares.end()) - squares.begin();
    if (!(squares[longest] > least)) break;
    least = std::max(least, kNegligible * squares[longest]);
    const double length = std::sqrt(squares[longest]);
    for (Index at = 0; at < width; ++at) {
      unit[at] = sides(longest, at) / length;
      axes(rank, at) = pulls(longest, at) / length;
    }
    for (Index j = 0; j < k; ++j) {
      const double along = dot(&sides(j, 0), &axes(rank, 0), width);
      add_scaled(-along, unit.data(), width, &sides(j, 0));
      add_scaled(-along, &axes(rank, 0), width, &pulls(j, 0));
    }
  }
  return Matrix::Map(axes.data(), rank, width);
}

/// The curves' variance about their centres, for each dimension of the centres' span. Scatter in
/// any other direction adds the same to every squared distance, and so casts no doubt on a label.
template <class Curves>
double span_variance(const Curves& curves, const VectorView& weights, const LabelsView& labels,
                     const MatrixView& centres, const MatrixView& duals) {
  require(labels.size() == curves.rows() && weights.size() == curves.rows(),
          "labels and weights need one value a curve");
  require(centres.cols() == curves.cols(), "curves and centres must have the same length");
  check_labels(labels, centres.rows());
  const Matrix axes = span_axes(centres, duals);
  // Only so many curves are copied at a time, since they may be very long.
  constexpr Index kFew = 48;
  double sum = 0.0;
  for (Index first = 0; first < curves.rows(); first += kFew) {
    Matrix offsets(std::min<Index>(kFew, curves.rows() - first), curves.cols());
    for (Index i = 0; i < offsets.rows(); ++i) {
      const auto* curve = curves.row(first + i).data();
      const double* centre = centres.row(labels[first + i]).data();
      for (Index at = 0; at < offsets.cols(); ++at) offsets(i, at) = curve[at] - centre[at];
    }
    const Vector squares = squared_norms(row_products(offsets, axes));
    sum += dot(squares.data(), weights.data() + first, squares.size());
  }
  return sum > 0.0 ? sum / weights.sum() / static_cast<double>(axes.rows()) : 0.0;
}

}  // namespace fmk::detail
