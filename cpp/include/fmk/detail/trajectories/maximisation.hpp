// The M step, and the gradient of the log-likelihood, both from the sums of one E step.
#pragma once

#include <algorithm>
#include <utility>

#include "fmk/detail/kernels/linear_systems.hpp"
#include "fmk/detail/trajectories/expectation.hpp"

namespace fmk::detail {

template <class Packed>
Matrix unpacked(const Packed& entries, Index size) {
  return Matrix::NullaryExpr(size, size,
                             [&](Index row, Index column) { return entries(packed(row, column)); });
}

/// Newton's step. A trace of damping leaves alone whatever no visit says anything about.
inline Vector newton_step(Matrix information, Vector slope) {
  if (slope.size() == 0) return slope;
  information.diagonal().array() += 1e-11 * information.diagonal().maxCoeff() + 1e-9;
  Cholesky(std::move(information)).solve(slope.data());
  return slope;
}

/// One channel's expected squared residuals over its noise, as a quadratic in its rows of L.
struct EffectRegression {
  Matrix information;
  /// Minus half of the gradient, and the value, both at the present L.
  Vector slope;
  double squares;

  EffectRegression(const Mixture& mixture, const MixtureSums<Matrix>& sums, Index channel) {
    const Index rank = mixture.rank();
    const Index n_basis = mixture.loadings.rows() / mixture.noise.size();
    const Index size = n_basis * rank;
    information = Matrix::NullaryExpr(size, size, [&](Index row, Index column) {
      const Index entry = channel * packed_size(n_basis) + packed(row / rank, column / rank);
      return sums.effect_information(entry, packed(row % rank, column % rank));
    });
    information /= mixture.noise[channel];
    const Vector loadings = Vector::Map(mixture.loadings.data() + channel * size, size);
    const Vector products = Vector::Map(sums.effect_products.data() + channel * size, size);
    slope = products - dots_with(information, loadings.data());
    squares = sums.squares(channel) - loadings.dot(products + slope);
  }
};

/// Each mean is a generalised least-squares fit, less half of mean' penalty mean.
inline Mixture with_best_means(Mixture mixture, const MixtureSums<Matrix>& sums,
                               const Matrix& penalty) {
  constexpr double kLeastWeight = 1e-12;
  for (Index k = 0; k < mixture.k(); ++k) {
    const Matrix information = unpacked(sums.mean_information.row(k), penalty.rows()) + penalty;
    const Vector slope =
        sums.mean_slopes.row(k).transpose() - dots_with(penalty, &mixture.means(k, 0));
    mixture.means.row(k) += newton_step(information, slope);
  }
  mixture.weights = (sums.sizes / sums.sizes.sum()).cwiseMax(kLeastWeight);
  return mixture;
}

inline Mixture maximisation(const Mixture& mixture, const MixtureSums<Matrix>& sums,
                            const Matrix& penalty) {
  // In units of a channel's variance. Below it, the likelihood would be mostly rounding.
  constexpr double kLeastNoise = 1e-8;
  Mixture next = with_best_means(mixture, sums, penalty);
  for (Index channel = 0; channel < mixture.noise.size(); ++channel) {
    const EffectRegression regression(mixture, sums, channel);
    const Vector step = newton_step(regression.information, regression.slope);
    Vector::Map(next.loadings.data() + channel * step.size(), step.size()) += step;
    if (sums.n_visits(channel) == 0.0) continue;
    const double squares = regression.squares - step.dot(regression.slope);
    next.noise[channel] =
        std::max(mixture.noise[channel] * squares / sums.n_visits(channel), kLeastNoise);
  }
  // Parameter expansion (Liu, Rubin and Wu, 1998): z is free to have any covariance, which then
  // goes into L. Without it, a variance that tends to 0 would take thousands of steps.
  const Matrix moments = unpacked(sums.effect_squares, mixture.rank()) / sums.sizes.sum();
  next.loadings = product(next.loadings, Cholesky(moments).lower());
  return next;
}

/// By Fisher's identity. The weights and the noise are taken in their logarithms.
inline Mixture gradient(const Mixture& mixture, const MixtureSums<Matrix>& sums) {
  Mixture slopes = mixture;
  slopes.weights = Vector(sums.sizes) - sums.sizes.sum() * mixture.weights;
  slopes.means = sums.mean_slopes;
  for (Index channel = 0; channel < mixture.noise.size(); ++channel) {
    const EffectRegression regression(mixture, sums, channel);
    const Index size = regression.slope.size();
    Vector::Map(slopes.loadings.data() + channel * size, size) = regression.slope;
    slopes.noise[channel] = (regression.squares - sums.n_visits(channel)) / 2.0;
  }
  return slopes;
}

}  // namespace fmk::detail
