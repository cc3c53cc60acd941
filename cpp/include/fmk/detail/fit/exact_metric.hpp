// The stage that turns a covariance into the exact metric: by a Cholesky factor for many long
// curves, by an SVD where p is huge, and by eigenpairs otherwise.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "fmk/detail/fit/covariance.hpp"
#include "fmk/detail/fit/plan.hpp"
#include "fmk/detail/fit/sample.hpp"
#include "fmk/detail/fit/space.hpp"
#include "fmk/detail/kernels/graded_eigenpairs.hpp"
#include "fmk/detail/kernels/inverse_factor.hpp"

namespace fmk::detail {

inline bool prefers_cholesky(Index n, Index width, const DistancePlan& plan) {
  if (plan.metric != Metric::mahalanobis || plan.is_principal) return false;
  if (width <= kAlwaysDecomposedWidth || n <= kAlwaysDecomposedCurves) return false;
  return n > width || (n > kLargestQuickGram && 2 * n > width);
}

/// As much of the covariance as the metric needs.
inline Covariance covariance_for(const Source& source, const Sample& sample,
                                 const Quadrature& quadrature, const DistancePlan& plan,
                                 ThreadPool& pool) {
  const Index n = sample.population();
  const bool is_decomposed =
      plan.metric != Metric::l2 && !prefers_cholesky(n, source.width(), plan);
  if (is_decomposed && n <= std::max(source.width(), kAlwaysDecomposedCurves)) {
    return decomposed_covariance(sample.first(n).rows, quadrature, pool);
  }
  const Rows some = sample.first(kCurvesForOrigin).rows;
  const Products products = plan.metric == Metric::l2 ? Products::none : Products::of_values;
  Covariance covariance =
      summed_covariance(source, some, {mean_curve(some, pool), quadrature, products, {}}, pool);
  if (is_decomposed) covariance.pairs = eigenpairs(covariance.products, pool);
  return covariance;
}

/// With S = I + p C, the metric's matrix is p S^-1.
inline void whiten_by_cholesky(const Covariance& covariance, double p, Space& space,
                               ThreadPool& pool) {
  const Index width = covariance.products.rows();
  const auto size = static_cast<double>(width);
  const double stretch = p * covariance.trace;
  Matrix shifted = covariance.products * p;
  shifted.diagonal().array() += 1.0;
  space.route = Route::cholesky;
  space.basis = inverse_factor(shifted, pool);
  space.scales = Vector::Constant(width, std::sqrt(p));
  // The subtraction may cancel, but the bounds hold regardless.
  const double variance = size - squared_norms(space.basis).sum();
  space.magnitude = std::sqrt(std::clamp(variance, stretch / (1.0 + stretch), stretch));
  space.variance_error = kEpsilon * (size + stretch);
}

inline Vector without_noise(const Vector& eigenvalues, bool is_precise) {
  const double resolution = kEpsilon * static_cast<double>(std::max<Index>(eigenvalues.size(), 32));
  const double floor = eigenvalues[0] * (is_precise ? resolution * resolution : resolution);
  return (eigenvalues.array() > floor).select(eigenvalues, 0.0);
}

/// The rough eigenvectors are the axes of a second pass, whose sums have twice the digits.
inline void set_tall_spectrum(const Source& source, const Sample& sample, const Eigenpairs& rough,
                              Space& space, ThreadPool& pool) {
  if (space.route == Route::eigenpairs) {
    space.variances = without_noise(rough.values, false);
    space.basis = rough.vectors;
    return;
  }
  const MomentsRequest request{space.origin, space.quadrature, Products::along_axes, rough.vectors};
  const Rows some = sample.first(kCurvesForOrigin).rows;
  const Eigenpairs fine =
      graded_eigenpairs(summed_covariance(source, some, request, pool).products, pool);
  space.variances = without_noise(fine.values, true);
  space.basis = product(strided(fine.vectors), strided(rough.vectors), pool);
}

/// The eigenvectors of a Gram matrix say which mixes of the curves are eigenfunctions.
inline void set_wide_spectrum(const Rows& rows, Eigenpairs pairs, Space& space, ThreadPool& pool) {
  const Deviations deviations{rows, space.origin, space.quadrature};
  const double freedom = degrees_of_freedom(rows.weights(), rows.size());
  const bool is_precise = space.route == Route::svd;
  Matrix rough_mixes;
  Matrix turn;
  if (is_precise) {
    rough_mixes = deviations.mix(strided(pairs.vectors), pool);
    Eigenpairs fine = graded_eigenpairs(inner_products(strided(rough_mixes), pool), pool);
    turn = std::move(fine.vectors);
    pairs = {fine.values / freedom, product(strided(turn), strided(pairs.vectors), pool)};
  }
  const Vector variances = without_noise(pairs.values, is_precise);
  const Index rank = std::min((variances.array() > 0.0).count(), rows.size() - 1);
  space.variances = variances.head(rank);
  space.basis = is_precise ? product(strided(turn.topRows(rank)), strided(rough_mixes), pool)
                           : deviations.mix(strided(pairs.vectors.topRows(rank)), pool);
  space.training_scores = transposed(pairs.vectors.topRows(rank));
  const Vector lengths = (space.variances * freedom).cwiseSqrt();
  for (Index c = 0; c < rank; ++c) space.basis.row(c) /= lengths[c];
  for (Index i = 0; i < rows.size(); ++i) {
    space.training_scores.row(i).array() *= lengths.transpose().array() / std::sqrt(rows.weight(i));
  }
}

inline void set_scales(const DistancePlan& plan, Space& space) {
  const Vector& variances = space.variances;
  const Index rank = (variances.array() > 0.0).count();
  if (plan.metric == Metric::mahalanobis) {
    space.scales = (variances.array() + 1.0 / plan.p).sqrt().inverse();
    if (variances.size() < space.origin.size()) space.rest_scale = std::sqrt(plan.p);
  } else if (plan.n_components <= rank) {
    space.scales = variances.head(plan.n_components).array().sqrt().inverse();
  } else {
    throw std::invalid_argument("n_components=" + std::to_string(plan.n_components) +
                                ", but the curves' covariance has rank " + std::to_string(rank) +
                                "; lower n_components, or use metric='mahalanobis'");
  }
  const Index count = space.scales.size();
  const Vector weights = space.scales.cwiseAbs2();
  space.magnitude = std::sqrt(dot(variances.data(), weights.data(), count));
  // Each eigenvalue is known to about epsilon times the first.
  space.variance_error = rank == 0 ? 0.0 : kEpsilon * variances[0] * weights.sum();
  Matrix scores(space.training_scores.rows(), count);
  for (Index i = 0; i < scores.rows(); ++i) {
    scores.row(i) = space.training_scores.row(i).head(count).cwiseProduct(space.scales.transpose());
  }
  space.training_scores = std::move(scores);
}

/// Whether the rounding of the first eigenvalue would show in the largest weight.
inline bool needs_svd(const Eigenpairs& pairs, Index width, const DistancePlan& plan) {
  const Vector variances = without_noise(pairs.values, false);
  const bool has_p = plan.metric == Metric::mahalanobis;
  const Index last = (has_p ? width : plan.n_components) - 1;
  const double least =
      (last < variances.size() ? variances[last] : 0.0) + (has_p ? 1.0 / plan.p : 0.0);
  return kEpsilon * variances[0] > kWeightTolerance * least;
}

inline Space exact_space(const Source& source, const Sample& sample, const Covariance& covariance,
                         const Quadrature& quadrature, const DistancePlan& plan, ThreadPool& pool) {
  Space space;
  space.origin = covariance.mean;
  space.quadrature = quadrature;
  space.scatter = covariance.trace;
  if (plan.metric == Metric::l2) {
    space.basis.resize(0, source.width());
    space.rest_scale = 1.0;
    space.magnitude = std::sqrt(covariance.trace);
    space.variance_error = kEpsilon * covariance.trace;
    return space;
  }
  if (prefers_cholesky(sample.population(), source.width(), plan) && !covariance.is_gram &&
      kEpsilon * plan.p * covariance.trace <= kWeightTolerance) {
    whiten_by_cholesky(covariance, plan.p, space, pool);
    return space;
  }
  Eigenpairs pairs = covariance.pairs ? *covariance.pairs : eigenpairs(covariance.products, pool);
  space.route = needs_svd(pairs, source.width(), plan) ? Route::svd : Route::eigenpairs;
  if (covariance.is_gram) {
    set_wide_spectrum(sample.first(sample.population()).rows, std::move(pairs), space, pool);
  } else {
    set_tall_spectrum(source, sample, pairs, space, pool);
  }
  fix_signs(space.basis);
  set_scales(plan, space);
  return space;
}

}  // namespace fmk::detail
