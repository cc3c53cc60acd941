// The metric of long curves in linear time. Components whose variance is far below 1 / p all weigh
// about p, so their directions need not be known.
//
// A small sample gives the leading axes, one step of subspace iteration on a larger one sharpens
// them, and a pass over all the curves gives the covariance along them (Halko, Martinsson and
// Tropp, 2011). The remaining variance is spread evenly over the other directions.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "fmk/detail/fit/covariance.hpp"
#include "fmk/detail/fit/sample.hpp"
#include "fmk/detail/fit/space.hpp"
#include "fmk/detail/kernels/inverse_factor.hpp"

namespace fmk::detail {

inline bool is_exact_costly(Index n, Index width) {
  if (width <= kAlwaysDecomposedWidth) return false;
  return static_cast<double>(n * std::min(n, width)) * static_cast<double>(width) >=
         kLeastCostOfExact;
}

/// The number of the pilot's components that matter under p, and some to spare.
inline Index components_to_keep(const Pilot& pilot, double p, Index k) {
  const Vector& values = pilot.pairs().values;
  const double noise = kNoiseOverMedian * std::max(values[values.size() / 2], 0.0);
  const Index count = (p * (values.array() - noise) > kNegligibleStretch).count();
  return std::min(std::max(count, k) + kSpareComponents, pilot.rank());
}

/// The pilot's first eigenfunctions, in weighed coordinates.
inline Matrix pilot_axes(const Pilot& pilot, Index count, const Quadrature& quadrature,
                         ThreadPool& pool) {
  const auto vectors = pilot.pairs().vectors.topRows(count);
  if (!pilot.covariance.is_gram) return vectors;
  Matrix axes =
      Deviations{pilot.rows, pilot.covariance.mean, quadrature}.mix(strided(vectors), pool);
  for (Index c = 0; c < count; ++c) axes.row(c) /= scaled_norm(&axes(c, 0), axes.cols());
  return axes;
}

/// Makes each row orthonormal to those before it, by a Cholesky factor. One that lies nearly within
/// their span comes out short because of the ridge, and is dropped.
inline Matrix orthonormal_rows(Matrix rows, ThreadPool& pool) {
  constexpr double kRidge = 1e-13;
  constexpr double kLeastSquaredLength = 1.0 - 1e-9;
  for (Index c = 0; c < rows.rows(); ++c) {
    const double length = std::sqrt(dot(&rows(c, 0), &rows(c, 0), rows.cols()));
    if (length > 0.0) rows.row(c) /= length;
  }
  Matrix products = inner_products(strided(rows), pool);
  require(all_finite(products), kTooLargeToSquare);
  products.diagonal().array() += kRidge;
  const Matrix factor = inverse_factor(products, pool);
  rows = product(strided(factor), strided(rows), pool);
  const Vector is_whole = (squared_norms(rows).array() >= kLeastSquaredLength).cast<double>();
  return rows_at(rows, weighted_positions(is_whole, rows.rows()));
}

/// Multiplies the axes by the sample's covariance. Float is enough for their directions.
inline Matrix sharpened(const Matrix& axes, const Deviations& sample, ThreadPool& pool) {
  const RowMatrix<float> scores = sample.project<float>(transposed(axes).cast<float>(), pool);
  return orthonormal_rows(sample.mix(strided(scores).transposed(), pool).cast<double>(), pool);
}

/// The axes, and as many random ones that are orthogonal to them.
inline Matrix doubled(const Matrix& axes, ThreadPool& pool) {
  const Matrix random = random_rows(axes.rows(), axes.cols(), {0, axes.rows()});
  const Matrix along = product(strided(random), strided(axes).transposed(), pool);
  Matrix both(2 * axes.rows(), axes.cols());
  both.topRows(axes.rows()) = axes;
  both.bottomRows(axes.rows()) = random - product(strided(along), strided(axes), pool);
  return both;
}

/// Sets the origin, the scatter and the leading eigenpairs, from two passes in float.
inline void find_leading(const Source& source, const Sample& sample, const Pilot& pilot,
                         const Matrix& start, Space& space, ThreadPool& pool) {
  const double unit = pilot.pairs().values[0];
  MomentsRequest request{pilot.covariance.mean,
                         space.quadrature.scaled(1.0 / std::sqrt(unit)),
                         Products::roughly_along_axes,
                         {}};
  // Weights near 1 keep the products within float's range.
  const Rows taken = sample.first(kSampleSize).rows;
  const Vector& weights = taken.weights();
  const Rows some = weights.size() == 0 ? taken : taken.weighted(weights / weights.maxCoeff());
  request.axes = sharpened(start, {some, request.origin, request.quadrature}, pool);
  const Covariance covariance = summed_covariance(source, some, request, pool);
  require(all_finite(covariance.products), kTooLargeToSquare);
  const Eigenpairs pairs = eigenpairs(covariance.products, pool);
  space.origin = covariance.mean;
  space.scatter = covariance.trace * unit;
  space.variances = pairs.values.cwiseMax(0.0) * unit;
  space.basis = product(strided(pairs.vectors), strided(request.axes), pool);
}

/// The mean variance of the directions beyond these leading ones.
inline double remaining_variance(double scatter, const VectorView& leading, Index width) {
  return std::max(scatter - leading.sum(), 0.0) / static_cast<double>(width - leading.size());
}

/// `crowding` is as in `low_rank_space`.
inline void set_low_rank_scales(double p, double crowding, Space& space) {
  // Rounding the axes to float leaves each variance off by about this share.
  constexpr double kErrorOfFloat = 1e-8;
  const Index width = space.origin.size();
  const double rest = remaining_variance(space.scatter, space.variances, width);
  // The exact metric sees the crowded variance in a training curve, and the even one in a new
  // curve. Halfway between them is nearest to both.
  const double assumed = rest * (1.0 + crowding) / 2.0;
  fix_signs(space.basis);
  space.scales = (space.variances.array().max(assumed) + 1.0 / p).sqrt().inverse();
  space.rest_scale = 1.0 / std::sqrt(assumed + 1.0 / p);
  const double beyond =
      rest * static_cast<double>(width - space.variances.size()) / (assumed + 1.0 / p);
  space.magnitude = std::sqrt(space.variances.dot(space.scales.cwiseAbs2()) + beyond);
  space.variance_error = kErrorOfFloat * p * space.scatter;
}

/// Wide curves that are their own pilot have exact coordinates in their span.
inline void set_training_scores(const Pilot& pilot, Space& space) {
  const double freedom = degrees_of_freedom(pilot.rows.weights(), pilot.rows.size());
  Matrix scores = pilot.pairs().vectors.topRows(pilot.rank());
  for (Index c = 0; c < scores.rows(); ++c) {
    const double scale = c < space.scales.size() ? space.scales[c] : space.rest_scale;
    scores.row(c) *= scale * std::sqrt(freedom * pilot.pairs().values[c]);
  }
  space.training_scores = transposed(scores);
}

/// Empty if too many components matter. `is_whole` says that the pilot is all the curves.
inline std::optional<Space> low_rank_space(const Source& source, const Sample& sample,
                                           const Pilot& pilot, bool is_whole,
                                           const Quadrature& quadrature, double p, Index k,
                                           ThreadPool& pool) {
  const Index width = source.width();
  const Index most = std::min(sample.population(), width) / kWidthPerKeptComponent;
  // With fewer curves than values, the remaining variance crowds into as few directions.
  const double crowding =
      1.0 + static_cast<double>(width) / static_cast<double>(sample.population());
  const auto is_rest_negligible = [&](double scatter, const VectorView& leading) {
    return p * crowding * remaining_variance(scatter, leading, width) <= kNegligibleStretch;
  };
  const Index count = components_to_keep(pilot, p, k);
  const auto leading = pilot.pairs().values.head(count);
  if (count == 0 || count > most || !is_rest_negligible(pilot.covariance.trace, leading)) return {};

  Space space;
  space.route = Route::low_rank;
  space.quadrature = quadrature;
  space.origin = pilot.covariance.mean;
  space.scatter = pilot.covariance.trace;
  space.variances = leading;
  space.basis = pilot_axes(pilot, count, quadrature, pool);
  if (!is_whole) find_leading(source, sample, pilot, Matrix(space.basis), space, pool);
  const auto is_last_large = [&] {
    const double rest = remaining_variance(space.scatter, space.variances, width);
    // White noise alone gives eigenvalues up to this (Marchenko and Pastur).
    const double noise = rest * std::pow(1.0 + std::sqrt(crowding - 1.0), 2);
    return p * (space.variances.minCoeff() - noise) > kNegligibleStretch;
  };
  for (Index wanted = 2 * count;
       is_last_large() || !is_rest_negligible(space.scatter, space.variances); wanted *= 2) {
    if (wanted > most) return {};
    find_leading(source, sample, pilot, doubled(space.basis, pool), space, pool);
  }
  set_low_rank_scales(p, crowding, space);
  if (is_whole && pilot.covariance.is_gram && space.scales.size() == count)
    set_training_scores(pilot, space);
  return space;
}

}  // namespace fmk::detail
