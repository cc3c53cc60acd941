// How far training curves would lie from the centres, had the fit not seen them. Later batches are
// checked for drift against this.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/medians.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

inline Index baseline_size(Index width) {
  return std::clamp(kBaselineValues / width, kFewestInBaseline, kMostInBaseline);
}

/// Training curves and the centres, in the coordinates where the distance is Euclidean.
struct SeenCurves {
  Matrix points;
  Labels labels;
  /// The weight that each curve takes away with it.
  Vector copies;
  Matrix places;
  /// The clusters' weights.
  Vector sizes;
  /// The covariance's divisor, or 0 if the metric does not whiten.
  double freedom;
  /// The directions that were whitened, if those are not all.
  Matrix whitened_axes;
};

/// Sherman and Morrison's formula undoes how whitening shrinks the curves that it learnt from.
inline void undo_whitening(const SeenCurves& seen, Matrix& squares) {
  const auto whitened = [&](const Matrix& rows) {
    return seen.whitened_axes.rows() == 0 ? rows : row_products(rows, seen.whitened_axes);
  };
  const Matrix points = whitened(seen.points);
  const Matrix products = row_products(points, whitened(seen.places));
  const Vector norms = squared_norms(points);
  const double total = seen.sizes.sum();
  for (Index i = 0; i < squares.rows(); ++i) {
    const double copies = seen.copies[i];
    if (copies == 0.0) continue;
    const double share = copies / seen.freedom * total / std::max(total - copies, copies);
    const double factor = share / std::max(1.0 - share * norms[i], 1e-9);
    for (Index j = 0; j < squares.cols(); ++j)
      squares(i, j) += factor * std::pow(norms[i] - products(i, j), 2);
  }
}

/// The squared distance from each curve to each centre, had the fit left the curve out.
inline Matrix unseen_squares(const SeenCurves& seen) {
  const Index n = seen.points.rows();
  const Index k = seen.places.rows();
  const Index width = seen.points.cols();
  require(seen.labels.size() == n && seen.copies.size() == n && seen.places.cols() == width &&
              seen.sizes.size() == k &&
              (seen.whitened_axes.rows() == 0 || seen.whitened_axes.cols() == width),
          "the curves, their labels and the centres must agree in shape");
  check_labels(seen.labels, k);
  Matrix squares(n, k);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < k; ++j)
      squares(i, j) = squared_distance(&seen.points(i, 0), &seen.places(j, 0), width);
  }
  if (seen.freedom > 0.0) undo_whitening(seen, squares);
  for (Index i = 0; i < n; ++i) {
    const double size = seen.sizes[seen.labels[i]];
    double& own = squares(i, seen.labels[i]);
    if (size > seen.copies[i] * (1.0 + 1e-9)) {
      own *= std::pow(size / (size - seen.copies[i]), 2);
    } else {  // A curve that is its own cluster would have gone to the next one.
      own = k > 1 ? std::numeric_limits<double>::infinity() : 0.0;
    }
  }
  return squares;
}

/// What new curves from the training distribution are expected to look like.
struct Expected {
  Vector shares;
  /// The shares are as sure as if they had been counted on so many curves.
  double n_curves;
  Labels labels;
  Vector distances;
  /// The training curves' distances as the model sees them, over those of new curves.
  double seen_ratio;
};

/// `all_sizes` count the outliers too, and `population` is the number of all the training curves.
inline Expected expected_of(const SeenCurves& seen, const Vector& all_sizes, Index population) {
  const Matrix squares = unseen_squares(seen);
  const Index n = squares.rows();
  require(n > 0 && all_sizes.size() == squares.cols(),
          "the baseline needs curves, and each cluster's size");
  const double each = 1.0 / static_cast<double>(n);
  Expected expected{all_sizes / all_sizes.sum(), 0.0, Labels(n), Vector(n), 0.0};
  std::vector<double> as_seen(n);
  std::vector<double> as_new(n);
  double changed_share = 0.0;
  for (Index i = 0; i < n; ++i) {
    Label& label = expected.labels[i];
    as_new[i] = squares.row(i).minCoeff(&label);
    as_seen[i] =
        squared_distance(&seen.points(i, 0), &seen.places(seen.labels[i], 0), seen.points.cols());
    expected.distances[i] = std::sqrt(as_new[i]);
    if (label == seen.labels[i]) continue;
    expected.shares[label] += each;
    expected.shares[seen.labels[i]] -= each;
    changed_share += each;
  }
  expected.shares = expected.shares.cwiseMax(0.0);
  expected.shares /= expected.shares.sum();
  // The correction comes from the sample, and is the less sure the more labels it changes.
  expected.n_curves = 1.0 / (1.0 / static_cast<double>(population) + 2.0 * changed_share * each);
  const double usual = median_of(as_new);
  expected.seen_ratio = usual > 0.0 ? std::sqrt(std::min(median_of(as_seen) / usual, 1.0)) : 0.0;
  return expected;
}

}  // namespace fmk::detail
