// What a fit reports of settled clusters, without projecting all the curves.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/fit/settling.hpp"
#include "fmk/detail/predict/span_variance.hpp"

namespace fmk::detail {

/// The total sum of squares less what the centres explain, unless too many digits cancel.
inline double inertia_of(const Source& source, const Assigned& last, const Space& space,
                         ThreadPool& pool) {
  const Centres& centres = last.centres;
  const CurveSums& sums = last.pass.sums;
  double inertia = source.freedom() * space.magnitude * space.magnitude;
  double error = source.freedom() * space.variance_error;
  for (Index j = 0; j < centres.rows.rows(); ++j) {
    for (Index at = 0; at < source.width(); ++at) {
      const double from_origin = sums.weights[j] * (centres.rows(j, at) - space.origin[at]);
      inertia -= (from_origin + 2.0 * sums.offsets(j, at)) * centres.duals(j, at);
      // A large offset leaves the origin itself coarse, and the sums about it with it.
      error += kEpsilon * std::abs(sums.weights[j] * centres.duals(j, at) * space.origin[at]);
    }
  }
  const bool is_low_rank = space.route == Route::low_rank;
  if (error < (is_low_rank ? kLowRankInertiaTolerance : kInertiaTolerance) * inertia)
    return inertia;
  const Vector squares = source.squares(centres, space.embedding(), pool);
  return source.weights().size() == 0 ? squares.sum() : squares.dot(source.weights());
}

/// Each cluster's member that is nearest to its centre, among those that the sample suggests.
inline Positions medoids_of(const Source& source, const Searched& searched, const Assigned& last,
                            const Space& space, ThreadPool& pool) {
  // A cluster with too few curves in the sample has up to so many of its members measured.
  constexpr Index kMembersOfRare = 512;
  const Labels& labels = last.pass.labels;
  const Index k = last.centres.rows.rows();
  std::vector<Index> n_taken(k, 0);
  Positions candidates;
  for (const Index at : descending_order(-searched.solution.squares)) {
    const Index position = searched.sample.positions[at];
    if (n_taken[labels[position]]++ < kMedoidCandidates) candidates.push_back(position);
  }
  std::vector<Index> n_wanted(k, 0);
  for (Index j = 0; j < k; ++j) n_wanted[j] = n_taken[j] < kMedoidCandidates ? kMembersOfRare : 0;
  if (*std::max_element(n_wanted.begin(), n_wanted.end()) > 0) {
    for (Index i = 0; i < labels.size(); ++i) {
      if (source.weight(i) > 0.0 && n_wanted[labels[i]]-- > 0) candidates.push_back(i);
    }
  }
  std::sort(candidates.begin(), candidates.end());
  candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
  const Labels own = values_at(labels, candidates);
  const Vector squares =
      squares_to(source.take(candidates), own, last.centres.rows, space.embedding(), pool);
  Positions nearest = medoids(own, squares, k);
  for (Index& at : nearest) at = candidates[at];
  return nearest;
}

/// The variance behind soft memberships, from a few thousand of the sampled curves.
inline double variance_of(const Taken& sample, const Clusters& clusters) {
  const Positions few = variance_rows(sample.rows.size(), sample.rows.width());
  const Rows rows = sample.rows.take(few);
  const Vector weights = rows.weights().size() == 0 ? Vector::Ones(rows.size()) : rows.weights();
  const Labels labels = values_at(values_at(clusters.labels, sample.positions), few);
  return rows.visit([&](const auto& curves) {
    return span_variance(curves, weights, labels, clusters.centres.rows, clusters.centres.duals);
  });
}

}  // namespace fmk::detail
