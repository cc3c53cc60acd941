// The E step: one pass over the subjects, which sums all that an update or a gradient needs.
#pragma once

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
  /// For each channel, the number of visits, and the squared residuals before the random effects.
  Entries n_visits;
  Entries squares;
  /// The regression of those residuals on z: the sum of (h - G mean) z', and for each channel that
  /// of each entry of B'B times each of z z'.
  Entries effect_products;
  Entries effect_information;
  /// The sum of z z', packed.
  Entries effect_squares;
};

class StripeSums {
 public:
  StripeSums(const SubjectTable& table, const Mixture& mixture)
      : table_(&table),
        mixture_(&mixture),
        posterior_(table, mixture),
        moments_(packed_size(mixture.rank())),
        sums_{LaneMatrix(1),
              LaneMatrix(mixture.k()),
              LaneMatrix(mixture.k(), table.width()),
              LaneMatrix(mixture.k(), packed_size(table.width())),
              LaneMatrix(table.n_channels()),
              LaneMatrix(table.n_channels()),
              LaneMatrix(table.width(), mixture.rank()),
              LaneMatrix(table.n_channels() * packed_size(table.n_basis()),
                         packed_size(mixture.rank())),
              LaneMatrix(packed_size(mixture.rank()))} {}

  /// A hard pass only serves to move the means.
  void add(Index tile, bool is_hard) {
    posterior_.compute(tile, is_hard);
    Lanes n_visits = Lanes::Zero();
    for (Index channel = 0; channel < table_->n_channels(); ++channel) {
      n_visits += table_->n_visits(tile, channel);
      sums_.n_visits(channel) += table_->n_visits(tile, channel);
    }
    // A subject without visits counts for nothing, and nor do the lanes that pad the last tile.
    const Lanes counts = n_visits.min(1.0);
    sums_.log_likelihood(0) += counts * posterior_.log_likelihood;
    for (Index k = 0; k < mixture_->k(); ++k)
      sums_.sizes(k) += posterior_.probabilities(k) *= counts;
    add_for_means(tile);
    if (!is_hard) add_for_covariance(tile, counts);
  }

  [[nodiscard]] MixtureSums<Matrix> total() const {
    return {sums_.log_likelihood.total(),  sums_.sizes.total(),
            sums_.mean_slopes.total(),     sums_.mean_information.total(),
            sums_.n_visits.total(),        sums_.squares.total(),
            sums_.effect_products.total(), sums_.effect_information.total(),
            sums_.effect_squares.total()};
  }

 private:
  void add_for_means(Index tile) {
    const TilePosterior& posterior = posterior_;
    const Index n_basis = table_->n_basis();
    const Index rank = mixture_->rank();
    for (Index row = 0, at = 0; row < table_->width(); ++row) {
      const Index channel = row / n_basis;
      const Index first = channel * n_basis;
      const double precision = 1.0 / mixture_->noise[channel];
      for (Index column = 0; column <= row; ++column, ++at) {
        Lanes entry = Lanes::Zero();
        if (column >= first) {
          entry = precision * table_->gram(tile, channel, packed(row - first, column - first));
        }
        for (Index j = 0; j < rank; ++j) {
          entry -= posterior.whitened(row, j) * posterior.whitened(column, j);
        }
        for (Index k = 0; k < mixture_->k(); ++k) {
          sums_.mean_information(k, at) += posterior.probabilities(k) * entry;
        }
      }
      for (Index k = 0; k < mixture_->k(); ++k) {
        Lanes slope = posterior.pulls(k, row);
        for (Index j = 0; j < rank; ++j)
          slope -= posterior.whitened(row, j) * posterior.scores(k, j);
        sums_.mean_slopes(k, row) += posterior.probabilities(k) * slope;
      }
    }
  }

  void add_for_covariance(Index tile, const Lanes& counts) {
    const TilePosterior& posterior = posterior_;
    const Index n_moments = packed_size(mixture_->rank());
    const Index n_entries = packed_size(table_->n_basis());
    for (Index at = 0; at < n_moments; ++at)
      moments_(at) = counts * posterior.effect_covariance(at);
    for (Index k = 0; k < mixture_->k(); ++k) {
      for (Index channel = 0; channel < table_->n_channels(); ++channel) {
        sums_.squares(channel) += posterior.probabilities(k) * posterior.squares(k, channel);
      }
      for (Index j = 0; j < mixture_->rank(); ++j) {
        const Lanes weighted = posterior.probabilities(k) * posterior.effects(k, j);
        for (Index l = 0; l <= j; ++l) moments_(packed(j, l)) += weighted * posterior.effects(k, l);
        for (Index row = 0; row < table_->width(); ++row) {
          sums_.effect_products(row, j) += weighted * posterior.pulls(k, row);
        }
      }
    }
    for (Index at = 0; at < n_moments; ++at) {
      const Lanes moment = moments_(at);
      sums_.effect_squares(at) += moment;
      for (Index channel = 0; channel < table_->n_channels(); ++channel) {
        for (Index entry = 0; entry < n_entries; ++entry) {
          sums_.effect_information(channel * n_entries + entry, at) +=
              table_->gram(tile, channel, entry) * moment;
        }
      }
    }
  }

  const SubjectTable* table_;
  const Mixture* mixture_;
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
  using Sums = MixtureSums<Matrix>;
  for (const auto member :
       {&Sums::log_likelihood, &Sums::sizes, &Sums::mean_slopes, &Sums::mean_information,
        &Sums::n_visits, &Sums::squares, &Sums::effect_products, &Sums::effect_information,
        &Sums::effect_squares}) {
    for (std::size_t part = 1; part < parts.size(); ++part) parts[0].*member += parts[part].*member;
  }
  return parts[0];
}

}  // namespace fmk::detail
