// What a subject's visits say about its cluster and its own curve.
//
// The model is x = B (mean_k + L z) + e, with z standard normal, and e normal with a variance for
// each channel. With G = B'B and h = B'x, both over those variances, z has the precision
// M = I + L'G L. Its Cholesky factor C gives the rest, and no matrix is as large as the visits.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/trajectories/mixture.hpp"

namespace fmk::detail {

/// The covariance of one group of clusters, for the subjects of the last tile.
class TileCovariance {
 public:
  /// L, with the group's scale.
  Matrix loadings;
  /// One over each channel's noise.
  std::vector<double> precisions;
  /// G L inverse(C)', and the covariance of z, packed.
  LaneMatrix whitened;
  LaneMatrix effect_covariance;
  Lanes log_determinant;

  TileCovariance(const SubjectTable& table, const Mixture& mixture, Index group)
      : loadings(mixture.loadings),
        whitened(table.width(), mixture.rank()),
        effect_covariance(packed_size(mixture.rank())),
        table_(&table),
        columns_(mixture.rank(), table.width()),
        factor_(mixture.rank(), mixture.rank()),
        inverse_(mixture.rank(), mixture.rank()) {
    loadings *= mixture.effect_scale(group);
    columns_ = loadings.transpose();
    for (Index channel = 0; channel < table.n_channels(); ++channel) {
      const double noise = mixture.noise(mixture.noise_row(group), channel);
      precisions.push_back(1.0 / noise);
      log_noise_.push_back(std::log(kTwoPi * noise));
    }
  }

  void compute(Index tile) {
    for (Index row = 0; row < table_->width(); ++row) {
      for (Index j = 0; j < rank(); ++j) whitened(row, j) = gram_times(tile, row, &columns_(j, 0));
    }
    factor_precision();
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      log_determinant += table_->n_visits(tile, channel) * log_noise_[channel];
    }
    for (Index row = 0; row < table_->width(); ++row) solve_forwards(whitened, row);
    for (Index j = 0; j < rank(); ++j) {
      for (Index l = 0; l <= j; ++l) {
        Lanes entry = Lanes::Zero();
        for (Index m = j; m < rank(); ++m) entry += inverse_(m, j) * inverse_(m, l);
        effect_covariance(packed(j, l)) = entry;
      }
    }
  }

  /// One row of G times a vector of coefficients.
  [[nodiscard]] Lanes gram_times(Index tile, Index row, const double* coefficients) const {
    const Index n_functions = table_->n_functions();
    const Index channel = row / n_functions;
    const Index first = channel * n_functions;
    Lanes sum = Lanes::Zero();
    for (Index b = 0; b < n_functions; ++b) {
      sum += table_->gram(tile, channel, packed(row - first, b)) * coefficients[first + b];
    }
    return sum * precisions[channel];
  }

  /// Multiplies one row, in place, by inverse(C)'.
  void solve_forwards(LaneMatrix& matrix, Index row) const {
    for (Index j = rank() - 1; j >= 0; --j) {
      Lanes sum = Lanes::Zero();
      for (Index l = 0; l <= j; ++l) sum += inverse_(j, l) * matrix(row, l);
      matrix(row, j) = sum;
    }
  }

  /// Entry j of one row times inverse(C).
  [[nodiscard]] Lanes solved_backwards(const LaneMatrix& matrix, Index row, Index j) const {
    Lanes sum = Lanes::Zero();
    for (Index m = j; m < rank(); ++m) sum += inverse_(m, j) * matrix(row, m);
    return sum;
  }

 private:
  static constexpr double kTwoPi = 6.283185307179586;

  [[nodiscard]] Index rank() const { return loadings.cols(); }

  /// Factors M, from G L in `whitened`, and starts the determinant with M's.
  void factor_precision() {
    log_determinant = Lanes::Zero();
    for (Index j = 0; j < rank(); ++j) {
      for (Index l = 0; l <= j; ++l) {
        Lanes entry = Lanes::Constant(l == j ? 1.0 : 0.0);
        for (Index row = 0; row < loadings.rows(); ++row)
          entry += loadings(row, j) * whitened(row, l);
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
  }

  const SubjectTable* table_;
  /// The columns of L, each in a row.
  Matrix columns_;
  std::vector<double> log_noise_;
  /// The part of C below its diagonal, and the whole of its inverse.
  LaneMatrix factor_;
  LaneMatrix inverse_;
};

/// Turns logarithmic odds into probabilities, in place, and returns the logarithm of their total.
/// If `is_hard`, the likeliest cluster takes all.
inline Lanes to_probabilities(LaneMatrix& odds, Index k, bool is_hard) {
  // Odds below this would become subnormal in the sums, and slow them down.
  constexpr double kLeastLogOdds = -300.0;
  Lanes best = odds(0);
  for (Index j = 1; j < k; ++j) best = best.max(odds(j));
  Lanes total = Lanes::Zero();
  for (Index j = 0; j < k; ++j) {
    const Lanes log_odds = odds(j) - best;
    odds(j) = log_odds.max(kLeastLogOdds).exp();
    if (is_hard) odds(j) = (log_odds == 0.0).cast<double>();
    total += odds(j);
  }
  for (Index j = 0; j < k; ++j) odds(j) /= total;
  return best + total.log();
}

/// One thread's workspace, which holds the results for the last tile.
class TilePosterior {
 public:
  std::vector<TileCovariance> groups;
  /// The probability of each cluster. `priors` are those before the visits, if there are
  /// predictors.
  LaneMatrix probabilities;
  LaneMatrix priors;
  Lanes log_likelihood;
  /// For each cluster, h - G mean, and the squared residuals on each channel over their variance.
  LaneMatrix pulls;
  LaneMatrix squares;
  /// For each cluster, inverse(C) L' (h - G mean), and the mean of z.
  LaneMatrix scores;
  LaneMatrix effects;

  TilePosterior(const SubjectTable& table, const Mixture& mixture)
      : probabilities(mixture.k()),
        priors(mixture.k()),
        pulls(mixture.k(), table.width()),
        squares(mixture.k(), table.n_channels()),
        scores(mixture.k(), mixture.rank()),
        effects(mixture.k(), mixture.rank()),
        table_(&table),
        mixture_(&mixture) {
    groups.reserve(mixture.n_groups());
    for (Index group = 0; group < mixture.n_groups(); ++group)
      groups.emplace_back(table, mixture, group);
    for (Index k = 0; k < mixture.k(); ++k) log_weights_.push_back(std::log(mixture.weights(k, 0)));
  }

  /// If `is_hard`, each subject goes wholly to its nearest mean, as in k-means.
  void compute(Index tile, bool is_hard) {
    for (TileCovariance& group : groups) group.compute(tile);
    for (Index k = 0; k < mixture_->k(); ++k) {
      priors(k) = Lanes::Constant(is_hard ? 0.0 : log_weights_[k]);
      for (Index j = 0; j < table_->n_predictors(); ++j) {
        priors(k) += table_->predictor(tile, j) * mixture_->membership(k, j);
      }
      const TileCovariance& group = groups[mixture_->group_of(k)];
      probabilities(k) =
          priors(k) - 0.5 * (squared_distance(tile, k, group) + group.log_determinant);
    }
    log_likelihood = to_probabilities(probabilities, mixture_->k(), is_hard);
    if (table_->n_predictors() > 0)
      log_likelihood -= to_probabilities(priors, mixture_->k(), false);
  }

 private:
  Lanes squared_distance(Index tile, Index k, const TileCovariance& group) {
    const Index rank = mixture_->rank();
    const Index n_functions = table_->n_functions();
    const double* mean = &mixture_->means(k, 0);
    Lanes distance = Lanes::Zero();
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      Lanes square = table_->square(tile, channel) * group.precisions[channel];
      for (Index a = 0, row = channel * n_functions; a < n_functions; ++a, ++row) {
        const Lanes product = table_->product(tile, channel, a) * group.precisions[channel];
        pulls(k, row) = product - group.gram_times(tile, row, mean);
        square -= mean[row] * (product + pulls(k, row));
      }
      distance += squares(k, channel) = square;
    }
    for (Index j = 0; j < rank; ++j) {
      Lanes score = Lanes::Zero();
      for (Index row = 0; row < table_->width(); ++row)
        score += group.loadings(row, j) * pulls(k, row);
      scores(k, j) = score;
    }
    group.solve_forwards(scores, k);
    for (Index j = 0; j < rank; ++j) {
      distance -= scores(k, j).square();
      effects(k, j) = group.solved_backwards(scores, k, j);
    }
    return distance;
  }

  const SubjectTable* table_;
  const Mixture* mixture_;
  std::vector<double> log_weights_;
};

/// Each member has a row for each subject.
struct Posteriors {
  Vector log_likelihoods;
  Matrix probabilities;
  /// The mean of z under each cluster in turn, and its covariance in each group, flattened. These
  /// have no columns unless they were asked for.
  Matrix effects;
  Matrix effect_covariances;
};

inline Posteriors posteriors(const SubjectTable& table, const Mixture& mixture, bool with_effects,
                             const Execution& execution) {
  mixture.check(table);
  const Index n = table.n_subjects();
  const Index rank = with_effects ? mixture.rank() : 0;
  Posteriors out{Vector(n), Matrix(n, mixture.k()), Matrix(n, mixture.k() * rank),
                 Matrix(n, mixture.n_groups() * rank * rank)};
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
        for (Index at = 0; at < out.effect_covariances.cols(); ++at) {
          const LaneMatrix& covariance = posterior.groups[at / (rank * rank)].effect_covariance;
          out.effect_covariances(i, at) =
              covariance(packed(at / rank % rank, at % rank))[i - first];
        }
      }
    }
  });
  return out;
}

}  // namespace fmk::detail
