// Whether anything parts two clusters. docs/method/choosing.md gives the reasons.
//
// A point's margin is how much further it is from the other centre than from its own, in squared
// distance. The overlap is the lowest density of the margins between the two clusters' medians,
// over the lower of the densities at those medians.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

struct ClusterMargins {
  /// A row for each member, and a column for each centre.
  Eigen::ArrayXXd margins;
  Eigen::ArrayXd weights;
  /// The root mean square of the inner products between different members' residuals.
  double coupling = 0.0;
};

inline double coupling_of(const MatrixView& points, const std::vector<Index>& members,
                          const RowVector& centre) {
  constexpr Index kEnoughMembers = 48;
  const auto count = static_cast<Index>(members.size());
  const Index step = ceil_div(count, kEnoughMembers);
  Matrix residuals(ceil_div(count, step), points.cols());
  for (Index i = 0; i < residuals.rows(); ++i)
    residuals.row(i) = points.row(members[i * step]) - centre;
  Matrix products = row_products(residuals, residuals);
  products.diagonal().setZero();
  return products.norm() / std::sqrt(static_cast<double>(products.size() - products.rows()));
}

inline double median_of(Eigen::ArrayXd values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return values.size() % 2 == 1 ? *middle
                                : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

inline double overlap_of_pair(const ClusterMargins& first, Index first_label,
                              const ClusterMargins& second, Index second_label) {
  // The kernel's width, as a share of the way between the medians. A narrower one would find dips
  // by chance, and a wider one would fill real ones.
  constexpr double kBandwidth = 0.15;
  constexpr Index kStations = 21;
  Eigen::ArrayXd places(first.weights.size() + second.weights.size());
  Eigen::ArrayXd weights(places.size());
  places << -first.margins.col(second_label), second.margins.col(first_label);
  weights << first.weights, second.weights;
  const auto own = places.head(first.weights.size());
  const auto other = places.tail(second.weights.size());
  const double low = median_of(own);
  const double span = median_of(other) - low;
  if (!(span > 0.0)) return 1.0;

  // On wide data a search fits the centres' own sampling error, and so empties the border even of a
  // cut through noise. A kernel that is no narrower than that error fills such a dip.
  const double error = 2.0 * (first.coupling + second.coupling) *
                       (first.coupling / static_cast<double>(own.size()) +
                        second.coupling / static_cast<double>(other.size()));
  const double scatter =
      ((own - own.mean()).square().mean() + (other - other.mean()).square().mean()) / 2;
  const double width = std::max(kBandwidth * span, std::sqrt(std::min(error, scatter)));

  // Single precision is ample for a density, and the floor keeps it from going subnormal.
  const Eigen::ArrayXf offsets = ((places - low) / width).cast<float>();
  const Eigen::ArrayXf shares = (weights / weights.maxCoeff()).cast<float>();
  Eigen::ArrayXf density =
      Eigen::ArrayXf::LinSpaced(kStations, 0.0F, static_cast<float>(span / width));
  for (float& station : density) {
    station = (shares * (-0.5F * (offsets - station).square()).max(-40.0F).exp()).sum();
  }
  return density.minCoeff() / std::min(density[0], density[kStations - 1]);
}

/// For each pair of clusters, near 0 if empty space parts them, and 1 if nothing does. It is NaN
/// for a cluster of fewer than two points, which has no spread to judge by.
inline Matrix overlaps(const MatrixView& points, const LabelsView& labels, Index k,
                       const VectorView& weights) {
  require(labels.size() == points.rows() && weights.size() == points.rows(),
          "the points need a label and a weight each");
  check_labels(labels, k);
  std::vector<std::vector<Index>> members(k);
  Matrix centres = Matrix::Zero(k, points.cols());
  Vector sizes = Vector::Constant(k, std::numeric_limits<double>::min());
  for (Index i = 0; i < points.rows(); ++i) {
    members[labels[i]].push_back(i);
    centres.row(labels[i]) += weights[i] * points.row(i);
    sizes[labels[i]] += weights[i];
  }
  centres.array().colwise() /= sizes.array();
  Matrix squares = row_products(points, centres);
  const Vector point_norms = squared_norms(points);
  const Vector centre_norms = squared_norms(centres);
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index j = 0; j < k; ++j)
      squares(i, j) = point_norms[i] - 2.0 * squares(i, j) + centre_norms[j];
  }

  std::vector<ClusterMargins> clusters(k);
  Matrix table = Matrix::Constant(k, k, std::numeric_limits<double>::quiet_NaN());
  for (Index a = 0; a < k; ++a) {
    if (members[a].size() < 2) continue;
    ClusterMargins& cluster = clusters[a];
    cluster = {rows_at(squares, members[a]), values_at(weights, members[a]),
               coupling_of(points, members[a], centres.row(a))};
    // Each point is left out of its own centre, or any split of wide data would look clean.
    const Eigen::ArrayXd pulls = sizes[a] / (sizes[a] - cluster.weights).max(1e-9 * sizes[a]);
    cluster.margins.colwise() -= (cluster.margins.col(a) * pulls.square()).eval();
    table(a, a) = 1.0;
    for (Index b = 0; b < a; ++b) {
      if (members[b].size() >= 2)
        table(a, b) = table(b, a) = overlap_of_pair(clusters[b], b, cluster, a);
    }
  }
  return table;
}

}  // namespace fmk::detail
