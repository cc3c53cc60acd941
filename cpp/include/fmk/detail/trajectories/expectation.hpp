// The E step: one pass over the subjects, which sums all that an update or a gradient needs.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "fmk/detail/trajectories/posterior.hpp"

namespace fmk::detail {

/// Sums over the subjects, in the terms of posterior.hpp. `Entries` is Matrix, or LaneMatrix.
template <class Entries>
struct MixtureSums {
  Entries log_likelihood;
  /// The summed probabilities of each cluster.
  Entries sizes;
  /// For each cluster's mean, the gradient, and the packed matrix of generalised least squares.
  Entries mean_slopes;
  Entries mean_information;
  /// The same for the logit of the membership, whose terms are 1 and the predictors.
  Entries logit_slopes;
  Entries logit_information;
  /// The rest have a row for each group. For each channel, the number of visits, and the squared
  /// residuals before the random effects.
  Entries n_visits;
  Entries squares;
  /// The regression of those residuals on z: the sum of (h - G mean) z', and for each entry of z z'
  /// that of its products with each channel's B'B.
  Entries effect_products;
  Entries effect_information;
  /// The sum of z z', packed.
  Entries effect_squares;

  auto all() {
    return std::array{&log_likelihood,     &sizes,         &mean_slopes,
                      &mean_information,   &logit_slopes,  &logit_information,
                      &n_visits,           &squares,       &effect_products,
                      &effect_information, &effect_squares};
  }
};

class StripeSums {
 public:
  StripeSums(const SubjectTable& table, const Mixture& mixture)
      : table_(&table),
        mixture_(&mixture),
        n_terms_(table.n_predictors() > 0 ? table.n_predictors() + 1 : 0),
        posterior_(table, mixture),
        moments_(packed_size(mixture.rank())),
        sums_{LaneMatrix(1),
              LaneMatrix(mixture.k()),
              LaneMatrix(mixture.k(), table.width()),
              LaneMatrix(mixture.k(), packed_size(table.width())),
              LaneMatrix(mixture.k(), n_terms_),
              LaneMatrix(packed_size(mixture.k() * n_terms_)),
              LaneMatrix(mixture.n_groups(), table.n_channels()),
              LaneMatrix(mixture.n_groups(), table.n_channels()),
              LaneMatrix(mixture.n_groups(), table.width() * mixture.rank()),
              LaneMatrix(mixture.n_groups(), packed_size(mixture.rank()) * table.n_channels() *
                                                 packed_size(table.n_functions())),
              LaneMatrix(mixture.n_groups(), packed_size(mixture.rank()))} {}

  /// A hard pass only serves to move the means.
  void add(Index tile, bool is_hard) {
    posterior_.compute(tile, is_hard);
    Lanes n_visits = Lanes::Zero();
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      n_visits += table_->n_visits(tile, channel);
    }
    // A subject without visits counts for nothing, and nor do the lanes that pad the last tile.
    const Lanes counts = n_visits.min(1.0);
    sums_.log_likelihood(0) += counts * posterior_.log_likelihood;
    for (Index k = 0; k < mixture_->k(); ++k)
      sums_.sizes(k) += posterior_.probabilities(k) *= counts;
    const Index n_groups = mixture_->n_groups();
    for (Index group = 0; group < n_groups; ++group) {
      const Index end = n_groups == 1 ? mixture_->k() : group + 1;
      add_for_means(tile, group, end);
      if (!is_hard) add_for_covariance(tile, group, end);
    }
    if (!is_hard) add_for_logit(tile, counts);
  }

  [[nodiscard]] MixtureSums<Matrix> total() {
    MixtureSums<Matrix> totals;
    const auto from = sums_.all();
    const auto to = totals.all();
    for (std::size_t at = 0; at < from.size(); ++at) *to[at] = from[at]->total();
    return totals;
  }

 private:
  /// A group has the clusters from its own number to before `end`.
  void add_for_means(Index tile, Index group, Index end) {
    const TileCovariance& covariance = posterior_.groups[group];
    const Index n_functions = table_->n_functions();
    const Index rank = mixture_->rank();
    for (Index row = 0, at = 0; row < table_->width(); ++row) {
      const Index channel = row / n_functions;
      const Index first = channel * n_functions;
      const double precision = covariance.precisions[channel];
      for (Index column = 0; column <= row; ++column, ++at) {
        Lanes entry = Lanes::Zero();
        if (column >= first) {
          entry = precision * table_->gram(tile, channel, packed(row - first, column - first));
        }
        for (Index j = 0; j < rank; ++j) {
          entry -= covariance.whitened(row, j) * covariance.whitened(column, j);
        }
        for (Index k = group; k < end; ++k) {
          sums_.mean_information(k, at) += posterior_.probabilities(k) * entry;
        }
      }
      for (Index k = group; k < end; ++k) {
        Lanes slope = posterior_.pulls(k, row);
        for (Index j = 0; j < rank; ++j)
          slope -= covariance.whitened(row, j) * posterior_.scores(k, j);
        sums_.mean_slopes(k, row) += posterior_.probabilities(k) * slope;
      }
    }
  }

  void add_for_covariance(Index tile, Index group, Index end) {
    const TilePosterior& posterior = posterior_;
    const Index rank = mixture_->rank();
    const Index n_channels = table_->n_channels();
    const Index n_entries = packed_size(table_->n_functions());
    Lanes share = Lanes::Zero();
    for (Index k = group; k < end; ++k) share += posterior.probabilities(k);
    for (Index channel = 0; channel < n_channels; ++channel) {
      sums_.n_visits(group, channel) += share * table_->n_visits(tile, channel);
    }
    for (Index at = 0; at < packed_size(rank); ++at) {
      moments_(at) = share * posterior.groups[group].effect_covariance(at);
    }
    for (Index k = group; k < end; ++k) {
      for (Index channel = 0; channel < n_channels; ++channel) {
        sums_.squares(group, channel) += posterior.probabilities(k) * posterior.squares(k, channel);
      }
      for (Index j = 0; j < rank; ++j) {
        const Lanes weighted = posterior.probabilities(k) * posterior.effects(k, j);
        for (Index l = 0; l <= j; ++l) moments_(packed(j, l)) += weighted * posterior.effects(k, l);
        for (Index row = 0; row < table_->width(); ++row) {
          sums_.effect_products(group, row * rank + j) += weighted * posterior.pulls(k, row);
        }
      }
    }
    for (Index at = 0, column = 0; at < packed_size(rank); ++at) {
      const Lanes moment = moments_(at);
      sums_.effect_squares(group, at) += moment;
      for (Index channel = 0; channel < n_channels; ++channel) {
        for (Index entry = 0; entry < n_entries; ++entry) {
          sums_.effect_information(group, column++) += table_->gram(tile, channel, entry) * moment;
        }
      }
    }
  }

  void add_for_logit(Index tile, const Lanes& counts) {
    const auto term = [&](Index at) -> const Lanes& {
      return at % n_terms_ == 0 ? counts : table_->predictor(tile, at % n_terms_ - 1);
    };
    for (Index row = 0; row < mixture_->k() * n_terms_; ++row) {
      const Index k = row / n_terms_;
      const Lanes prior = counts * posterior_.priors(k);
      sums_.logit_slopes(k, row % n_terms_) += (posterior_.probabilities(k) - prior) * term(row);
      for (Index column = 0; column <= row; ++column) {
        const Index other = column / n_terms_;
        const Lanes rest = (other == k ? 1.0 : 0.0) - posterior_.priors(other);
        sums_.logit_information(packed(row, column)) += prior * rest * term(row) * term(column);
      }
    }
  }

  const SubjectTable* table_;
  const Mixture* mixture_;
  /// The number of terms in a cluster's logit. Without predictors, none is needed.
  Index n_terms_;
  TilePosterior posterior_;
  LaneMatrix moments_;
  MixtureSums<LaneMatrix> sums_;
};

inline MixtureSums<Matrix> expectation(const SubjectTable& table, const Mixture& mixture,
                                       bool is_hard, ThreadPool& pool) {
  require(table.n_subjects() >= 1, "there must be a subject");
  std::vector<MixtureSums<Matrix>> parts(table.n_stripes());
  pool.run(table.n_stripes(), [&](Index stripe) {
    StripeSums sums(table, mixture);
    for (Index tile = table.first_tile(stripe); tile < table.first_tile(stripe + 1); ++tile) {
      sums.add(tile, is_hard);
    }
    parts[stripe] = sums.total();
  });
  const auto totals = parts[0].all();
  for (std::size_t part = 1; part < parts.size(); ++part) {
    for (std::size_t at = 0; at < totals.size(); ++at) *totals[at] += *parts[part].all()[at];
  }
  return std::move(parts[0]);
}

}  // namespace fmk::detail
