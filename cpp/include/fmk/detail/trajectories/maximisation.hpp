// The M step, and the gradient of the log-likelihood, both from the sums of one E step.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "fmk/detail/kernels/linear_systems.hpp"
#include "fmk/detail/trajectories/expectation.hpp"

namespace fmk::detail {

using Sums = MixtureSums<Matrix>;

/// What the M step must respect.
struct Constraints {
  /// The objective is the log-likelihood, less half of mean' penalty mean for each cluster.
  Matrix penalty;
  /// The number of each channel's last coefficients that are adjustments.
  Index n_adjustments = 0;
  /// The number of each channel's first coefficients on which the random effects act.
  Index n_random = 0;
  /// For each channel. Below it, the likelihood would measure the rounding of the values.
  Vector least_noise;

  void keep_noise_above_floor(Mixture& mixture) const {
    // A cluster's own noise could vanish on a few subjects, and take the likelihood to infinity.
    constexpr double kLeastShare = 1e-4;
    for (Index channel = 0; channel < mixture.n_channels(); ++channel) {
      double least = least_noise[channel];
      for (Index row = 0; row < mixture.noise.rows(); ++row) {
        least =
            std::max(least, kLeastShare * mixture.weights(row, 0) * mixture.noise(row, channel));
      }
      for (Index row = 0; row < mixture.noise.rows(); ++row) {
        mixture.noise(row, channel) = std::max(mixture.noise(row, channel), least);
      }
    }
  }
};

inline Matrix unpacked(const double* entries, Index size) {
  Matrix square(size, size);
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; column < size; ++column)
      square(row, column) = entries[packed(row, column)];
  }
  return square;
}

/// For Newton's steps. A trace of damping leaves alone whatever no visit says anything about.
inline Cholesky damped(Matrix information) {
  double largest = 0.0;
  for (Index at = 0; at < information.rows(); ++at)
    largest = std::max(largest, information(at, at));
  for (Index at = 0; at < information.rows(); ++at) information(at, at) += 1e-11 * largest + 1e-9;
  return Cholesky(information);
}

inline Matrix block_of(const Matrix& matrix, const std::vector<Index>& rows,
                       const std::vector<Index>& columns) {
  Matrix block(rows.size(), columns.size());
  for (Index i = 0; i < block.rows(); ++i) {
    for (Index j = 0; j < block.cols(); ++j) block(i, j) = matrix(rows[i], columns[j]);
  }
  return block;
}

/// The means and the adjustments are one problem of generalised least squares. Each cluster's own
/// coefficients are eliminated in turn, which leaves a small system for the shared ones.
inline void update_means(Mixture& mixture, const Sums& sums, const Constraints& constraints) {
  const Index width = mixture.means.cols();
  const Index n_functions = width / mixture.n_channels();
  std::vector<Index> own;
  std::vector<Index> shared;
  for (Index at = 0; at < width; ++at) {
    (at % n_functions < n_functions - constraints.n_adjustments ? own : shared).push_back(at);
  }
  Matrix shared_information =
      Matrix::Zero(static_cast<Index>(shared.size()), static_cast<Index>(shared.size()));
  Vector shared_step = Vector::Zero(shared_information.rows());
  // For each cluster, how its own step changes with each shared one.
  std::vector<Matrix> responses;
  for (Index k = 0; k < mixture.k(); ++k) {
    Matrix information = unpacked(&sums.mean_information(k, 0), width);
    information += constraints.penalty;
    Vector slope = dots_with(constraints.penalty, &mixture.means(k, 0));
    for (Index at = 0; at < width; ++at) slope[at] = sums.mean_slopes(k, at) - slope[at];
    const Cholesky factor = damped(block_of(information, own, own));
    Vector step = values_at(slope, own);
    factor.solve(step.data());
    for (Index at = 0; at < step.size(); ++at) mixture.means(k, own[at]) += step[at];

    const Matrix links = block_of(information, shared, own);
    Matrix& response = responses.emplace_back(links);
    factor.solve(response.data(), response.rows());
    shared_information += block_of(information, shared, shared) - row_products(response, links);
    shared_step += values_at(slope, shared) - dots_with(links, step.data());
  }
  damped(std::move(shared_information)).solve(shared_step.data());
  for (Index k = 0; k < mixture.k(); ++k) {
    const Vector change = weighted_sum(responses[k], shared_step.data());
    for (Index at = 0; at < change.size(); ++at) mixture.means(k, own[at]) -= change[at];
    for (Index at = 0; at < shared_step.size(); ++at)
      mixture.means(k, shared[at]) += shared_step[at];
  }
}

inline void set_weights(Mixture& mixture, Matrix odds) {
  constexpr double kLeastWeight = 1e-12;
  odds /= odds.sum();
  for (Index k = 0; k < mixture.k(); ++k)
    mixture.weights(k, 0) = std::max(odds(k, 0), kLeastWeight);
}

/// With predictors, this is one Newton step of a multinomial logit, against the last cluster.
inline void update_membership(Mixture& mixture, const Sums& sums) {
  // A longer step could overshoot, where a predictor nearly decides the cluster.
  constexpr double kLongestStep = 1.0;
  const Index n_terms = sums.logit_slopes.cols();
  if (n_terms == 0) return set_weights(mixture, sums.sizes);
  const Index size = (mixture.k() - 1) * n_terms;
  Vector step = Vector::Map(sums.logit_slopes.data(), size);
  damped(unpacked(sums.logit_information.data(), size)).solve(step.data());
  step /= std::max(largest_magnitude(step.data(), size) / kLongestStep, 1.0);
  Matrix odds = mixture.weights;
  for (Index k = 0; k + 1 < mixture.k(); ++k) {
    odds(k, 0) *= std::exp(step[k * n_terms]);
    add_scaled(1.0, &step[k * n_terms + 1], n_terms - 1, &mixture.membership(k, 0));
  }
  set_weights(mixture, std::move(odds));
}

/// One group's expected squared residuals on one channel, over their noise. They are a quadratic in
/// the channel's free rows of L, with the group's scale.
struct EffectRegression {
  Matrix information;
  Vector products;
  double plain_squares;

  EffectRegression(const Mixture& mixture, const Sums& sums, Index n_random, Index group,
                   Index channel)
      : information(n_random * mixture.rank(), n_random * mixture.rank()),
        plain_squares(sums.squares(group, channel)) {
    const Index rank = mixture.rank();
    const Index n_functions = mixture.loadings.rows() / mixture.n_channels();
    const double precision = 1.0 / mixture.noise(mixture.noise_row(group), channel);
    for (Index row = 0; row < information.rows(); ++row) {
      for (Index column = 0; column <= row; ++column) {
        const Index moment = packed(row % rank, column % rank) * mixture.n_channels() + channel;
        const Index at = moment * packed_size(n_functions) + packed(row / rank, column / rank);
        information(row, column) = information(column, row) =
            sums.effect_information(group, at) * precision;
      }
    }
    const double* all = sums.effect_products.row(group).data();
    products = Vector::Map(all + channel * n_functions * rank, information.rows());
  }

  /// Minus half of the gradient, at scale * loadings.
  [[nodiscard]] Vector slope(const double* loadings, double scale) const {
    return products - scale * dots_with(information, loadings);
  }

  [[nodiscard]] double squares(const double* loadings, double scale) const {
    const Vector pulls = products + slope(loadings, scale);
    return plain_squares - scale * dot(loadings, pulls.data(), pulls.size());
  }
};

inline double* loadings_of(Mixture& mixture, Index channel) {
  return mixture.loadings.data() + channel * (mixture.loadings.size() / mixture.n_channels());
}

/// Updates one channel's rows of L, and then its noise.
inline void update_channel(Mixture& mixture, const Sums& sums, Index n_random, Index channel) {
  const Index size = n_random * mixture.rank();
  double* loadings = loadings_of(mixture, channel);
  std::vector<EffectRegression> regressions;
  Matrix information = Matrix::Zero(size, size);
  Vector step = Vector::Zero(size);
  for (Index group = 0; group < mixture.n_groups(); ++group) {
    const auto& own = regressions.emplace_back(mixture, sums, n_random, group, channel);
    const double scale = mixture.effect_scale(group);
    add_scaled(scale * scale, own.information.data(), size * size, information.data());
    add_scaled(scale, own.slope(loadings, scale).data(), size, step.data());
  }
  damped(std::move(information)).solve(step.data());
  add_scaled(1.0, step.data(), size, loadings);

  std::vector<double> squares(mixture.noise.rows(), 0.0);
  std::vector<double> n_visits(mixture.noise.rows(), 0.0);
  for (Index group = 0; group < mixture.n_groups(); ++group) {
    const Index row = mixture.noise_row(group);
    squares[row] += regressions[group].squares(loadings, mixture.effect_scale(group));
    n_visits[row] += sums.n_visits(group, channel);
  }
  for (Index row = 0; row < mixture.noise.rows(); ++row) {
    if (n_visits[row] > 1e-9) mixture.noise(row, channel) *= squares[row] / n_visits[row];
  }
}

/// Parameter expansion (Liu, Rubin and Wu, 1998): z is free to have any covariance, and a scale in
/// each cluster that has its own. Those then go into L and the scales. Without it, a variance that
/// tends to 0 would take thousands of steps.
inline void expand_effects(Mixture& mixture, const Sums& sums) {
  constexpr double kLeastScale = 1e-4;
  const Index rank = mixture.rank();
  const bool has_own_scales = mixture.effect_scales.rows() > 1;
  if (rank == 0) return;
  Matrix moments = Matrix::Zero(rank, rank);
  double mean_square = has_own_scales ? 0.0 : 1.0;
  for (Index group = 0; group < mixture.n_groups(); ++group) {
    const Matrix own = unpacked(&sums.effect_squares(group, 0), rank);
    double spread = 1.0;
    if (has_own_scales) {
      spread = (own.trace() / static_cast<double>(rank) + 1e-9) / (sums.sizes(group, 0) + 1e-9);
      double& scale = mixture.effect_scales(group, 0);
      scale *= std::sqrt(spread);
      mean_square += sums.sizes(group, 0) / sums.sizes.sum() * scale * scale;
    }
    add_scaled(1.0 / spread / sums.sizes.sum(), own.data(), own.size(), moments.data());
  }
  // The scales keep a mean square of 1.
  mixture.loadings = product(mixture.loadings, Cholesky(moments).lower());
  mixture.loadings *= std::sqrt(mean_square);
  for (Index row = 0; row < mixture.effect_scales.rows(); ++row) {
    double& scale = mixture.effect_scales(row, 0);
    scale = std::max(scale / std::sqrt(mean_square), kLeastScale);
  }
}

inline Mixture maximisation(Mixture mixture, const Sums& sums, const Constraints& constraints) {
  update_means(mixture, sums, constraints);
  update_membership(mixture, sums);
  for (Index channel = 0; channel < mixture.n_channels(); ++channel) {
    update_channel(mixture, sums, constraints.n_random, channel);
  }
  constraints.keep_noise_above_floor(mixture);
  expand_effects(mixture, sums);
  return mixture;
}

/// By Fisher's identity. The positive parameters are taken in their logarithms, and each cluster's
/// copy of an adjustment as a parameter of its own.
inline Mixture gradient(Mixture mixture, const Sums& sums, Index n_random) {
  Mixture slopes = mixture;
  for (const Mixture::Part& part : Mixture::parts()) (slopes.*part.values).setZero();
  slopes.means = sums.mean_slopes;
  const Index n_predictors = mixture.membership.cols();
  for (Index k = 0; k < mixture.k(); ++k) {
    slopes.weights(k, 0) = n_predictors > 0
                               ? sums.logit_slopes(k, 0)
                               : sums.sizes(k, 0) - sums.sizes.sum() * mixture.weights(k, 0);
    for (Index j = 0; j < n_predictors; ++j) slopes.membership(k, j) = sums.logit_slopes(k, j + 1);
  }
  for (Index group = 0; group < mixture.n_groups(); ++group) {
    const double scale = mixture.effect_scale(group);
    for (Index channel = 0; channel < mixture.n_channels(); ++channel) {
      const EffectRegression regression(mixture, sums, n_random, group, channel);
      const double* loadings = loadings_of(mixture, channel);
      const Vector slope = regression.slope(loadings, scale);
      add_scaled(scale, slope.data(), slope.size(), loadings_of(slopes, channel));
      slopes.effect_scales(std::min(group, mixture.effect_scales.rows() - 1), 0) +=
          scale * dot(loadings, slope.data(), slope.size());
      slopes.noise(mixture.noise_row(group), channel) +=
          (regression.squares(loadings, scale) - sums.n_visits(group, channel)) / 2.0;
    }
  }
  return slopes;
}

}  // namespace fmk::detail
