// What a subject's visits say about its cluster and its own curve.
//
// The model is x = B (mean_k + L z) + e, with z standard normal, and e normal with a variance for
// each channel. With G = B'B and h = B'x, both over those variances, z has the precision
// M = I + L'G L. Its Cholesky factor C gives the rest, and no matrix is as large as the visits.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "fmk/detail/trajectories/subject_table.hpp"

namespace fmk::detail {

struct Mixture {
  Vector weights;
  /// A row of coefficients for each cluster.
  Matrix means;
  /// L, with a row for each coefficient and a column for each random effect.
  Matrix loadings;
  /// The variance of each channel's noise.
  Vector noise;

  [[nodiscard]] Index k() const { return weights.size(); }
  [[nodiscard]] Index rank() const { return loadings.cols(); }

  void check(Index width, Index n_channels) const {
    require(k() >= 1 && means.rows() == k() && means.cols() == width && loadings.rows() == width &&
                noise.size() == n_channels,
            "the mixture's arrays must agree in shape");
    require(weights.minCoeff() > 0.0 && noise.minCoeff() > 0.0,
            "the mixture's weights and noise must be positive");
  }
};

/// One thread's workspace, which holds the results for the last tile.
class TilePosterior {
 public:
  /// The probability of each cluster.
  LaneMatrix probabilities;
  Lanes log_likelihood;
  /// For each cluster, h - G mean, and the squared residuals on each channel over their variance.
  LaneMatrix pulls;
  LaneMatrix squares;
  /// G L inverse(C)', and for each cluster inverse(C) L' (h - G mean).
  LaneMatrix whitened;
  LaneMatrix scores;
  /// The mean of z under each cluster, and its covariance, packed, which they all share.
  LaneMatrix effects;
  LaneMatrix effect_covariance;

  TilePosterior(const SubjectTable& table, const Mixture& mixture)
      : probabilities(mixture.k()),
        pulls(mixture.k(), table.width()),
        squares(mixture.k(), table.n_channels()),
        whitened(table.width(), mixture.rank()),
        scores(mixture.k(), mixture.rank()),
        effects(mixture.k(), mixture.rank()),
        effect_covariance(packed_size(mixture.rank())),
        table_(&table),
        mixture_(&mixture),
        precisions_(mixture.noise.cwiseInverse()),
        log_noise_((kTwoPi * mixture.noise).array().log()),
        log_weights_(mixture.weights.array().log()),
        factor_(mixture.rank(), mixture.rank()),
        inverse_(mixture.rank(), mixture.rank()) {}

  /// If `is_hard`, each subject goes wholly to its nearest mean, as in k-means.
  void compute(Index tile, bool is_hard) {
    Lanes log_determinant = factor_precision(tile);
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      log_determinant += table_->n_visits(tile, channel) * log_noise_[channel];
    }
    Lanes best = Lanes::Constant(-std::numeric_limits<double>::infinity());
    for (Index k = 0; k < mixture_->k(); ++k) {
      probabilities(k) = (is_hard ? 0.0 : log_weights_[k]) - 0.5 * squared_distance(tile, k);
      best = best.max(probabilities(k));
    }
    // Odds below this would become subnormal in the sums, and slow them down.
    constexpr double kLeastLogOdds = -300.0;
    Lanes total = Lanes::Zero();
    for (Index k = 0; k < mixture_->k(); ++k) {
      const Lanes log_odds = probabilities(k) - best;
      probabilities(k) = log_odds.max(kLeastLogOdds).exp();
      if (is_hard) probabilities(k) = (log_odds == 0.0).cast<double>();
      total += probabilities(k);
    }
    for (Index k = 0; k < mixture_->k(); ++k) probabilities(k) /= total;
    log_likelihood = best + total.log() - 0.5 * log_determinant;
  }

 private:
  static constexpr double kTwoPi = 6.283185307179586;

  /// Returns the logarithm of M's determinant.
  Lanes factor_precision(Index tile) {
    const Index rank = mixture_->rank();
    const Index width = table_->width();
    const Matrix& loadings = mixture_->loadings;
    for (Index row = 0; row < width; ++row) {
      for (Index j = 0; j < rank; ++j) whitened(row, j) = gram_times(tile, row, loadings.col(j));
    }
    Lanes log_determinant = Lanes::Zero();
    for (Index j = 0; j < rank; ++j) {
      for (Index l = 0; l <= j; ++l) {
        Lanes entry = Lanes::Constant(l == j ? 1.0 : 0.0);
        for (Index row = 0; row < width; ++row) entry += loadings(row, j) * whitened(row, l);
        for (Index m = 0; m < l; ++m) entry -= factor_(j, m) * factor_(l, m);
        if (l < j) {
          factor_(j, l) = entry * inverse_(l, l);
        } else {
          entry = entry.max(1.0);  // as it is but for rounding, since M exceeds I
          log_determinant += entry.log();
          inverse_(j, j) = entry.sqrt().inverse();
        }
      }
      for (Index l = 0; l < j; ++l) {
        Lanes entry = Lanes::Zero();
        for (Index m = l; m < j; ++m) entry -= factor_(j, m) * inverse_(m, l);
        inverse_(j, l) = entry * inverse_(j, j);
      }
    }
    for (Index row = 0; row < width; ++row) solve_forwards(whitened, row);
    for (Index j = 0; j < rank; ++j) {
      for (Index l = 0; l <= j; ++l) {
        Lanes entry = Lanes::Zero();
        for (Index m = j; m < rank; ++m) entry += inverse_(m, j) * inverse_(m, l);
        effect_covariance(packed(j, l)) = entry;
      }
    }
    return log_determinant;
  }

  Lanes squared_distance(Index tile, Index k) {
    const Index rank = mixture_->rank();
    const Index n_basis = table_->n_basis();
    Lanes distance = Lanes::Zero();
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      Lanes square = table_->square(tile, channel) * precisions_[channel];
      for (Index a = 0, row = channel * n_basis; a < n_basis; ++a, ++row) {
        const Lanes product = table_->product(tile, channel, a) * precisions_[channel];
        pulls(k, row) = product - gram_times(tile, row, mixture_->means.row(k));
        square -= mixture_->means(k, row) * (product + pulls(k, row));
      }
      distance += squares(k, channel) = square;
    }
    for (Index j = 0; j < rank; ++j) {
      Lanes score = Lanes::Zero();
      for (Index row = 0; row < table_->width(); ++row) {
        score += mixture_->loadings(row, j) * pulls(k, row);
      }
      scores(k, j) = score;
    }
    solve_forwards(scores, k);
    for (Index j = 0; j < rank; ++j) {
      distance -= scores(k, j).square();
      Lanes effect = Lanes::Zero();
      for (Index m = j; m < rank; ++m) effect += inverse_(m, j) * scores(k, m);
      effects(k, j) = effect;
    }
    return distance;
  }

  /// One row of G times a vector of coefficients.
  template <class Coefficients>
  [[nodiscard]] Lanes gram_times(Index tile, Index row, const Coefficients& coefficients) const {
    const Index n_basis = table_->n_basis();
    const Index channel = row / n_basis;
    const Index first = channel * n_basis;
    Lanes sum = Lanes::Zero();
    for (Index b = 0; b < n_basis; ++b) {
      sum += table_->gram(tile, channel, packed(row - first, b)) * coefficients[first + b];
    }
    return sum * precisions_[channel];
  }

  /// Multiplies one row, in place, by inverse(C)'.
  void solve_forwards(LaneMatrix& matrix, Index row) const {
    for (Index j = mixture_->rank() - 1; j >= 0; --j) {
      Lanes sum = Lanes::Zero();
      for (Index l = 0; l <= j; ++l) sum += inverse_(j, l) * matrix(row, l);
      matrix(row, j) = sum;
    }
  }

  const SubjectTable* table_;
  const Mixture* mixture_;
  Vector precisions_;
  Vector log_noise_;
  Vector log_weights_;
  /// The part of C below its diagonal, and the whole of its inverse.
  LaneMatrix factor_;
  LaneMatrix inverse_;
};

/// Each member has a row for each subject.
struct Posteriors {
  Vector log_likelihoods;
  Matrix probabilities;
  /// The mean of z under each cluster in turn, and its covariance, flattened. These have no columns
  /// unless they were asked for.
  Matrix effects;
  Matrix effect_covariances;
};

inline Posteriors posteriors(const SubjectTable& table, const Mixture& mixture, bool with_effects,
                             const Execution& execution) {
  mixture.check(table.width(), table.n_channels());
  const Index n = table.n_subjects();
  const Index rank = with_effects ? mixture.rank() : 0;
  Posteriors out{Vector(n), Matrix(n, mixture.k()), Matrix(n, mixture.k() * rank),
                 Matrix(n, rank * rank)};
  ThreadPool pool(execution);
  pool.run(table.n_stripes(), [&](Index stripe) {
    TilePosterior posterior(table, mixture);
    for (Index tile = table.first_tile(stripe); tile < table.first_tile(stripe + 1); ++tile) {
      posterior.compute(tile, false);
      const Index first = tile * kTileSubjects;
      for (Index i = first; i < std::min(n, first + kTileSubjects); ++i) {
        out.log_likelihoods[i] = posterior.log_likelihood[i - first];
        for (Index k = 0; k < mixture.k(); ++k) {
          out.probabilities(i, k) = posterior.probabilities(k)[i - first];
        }
        for (Index at = 0; at < out.effects.cols(); ++at) {
          out.effects(i, at) = posterior.effects(at / rank, at % rank)[i - first];
        }
        for (Index at = 0; at < rank * rank; ++at) {
          out.effect_covariances(i, at) =
              posterior.effect_covariance(packed(at / rank, at % rank))[i - first];
        }
      }
    }
  });
  return out;
}

}  // namespace fmk::detail
