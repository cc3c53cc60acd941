// Mends what restarts seldom do: two centres in one cluster, while one centre holds two.
//
// As in ISODATA (Ball and Hall, 1965), one cluster is split and two others are merged, here
// wherever the split gains more than the merger costs.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/least_of.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/search/problem.hpp"
#include "fmk/detail/search/unserved.hpp"

namespace fmk::detail {

struct Split {
  /// How far it lowers the objective.
  double gain = 0.0;
  Matrix halves;
};

struct Merger {
  /// How far it raises the objective (Ward, 1963).
  double cost = std::numeric_limits<double>::infinity();
  Index partner = 0;
};

/// Cuts a sample of the members across their principal axis, and goes on by Lloyd's steps.
inline Split split_of(const Problem& problem, const std::vector<Index>& members, double weight) {
  // Enough to show two clusters in one, at a cost that does not grow with the data.
  constexpr Index kMostSampled = 256;
  constexpr int kPowerSteps = 3;
  constexpr int kLloydSteps = 3;
  const auto n_members = static_cast<Index>(members.size());
  const Index n = std::min(n_members, kMostSampled);
  if (n < 2) return {};
  Matrix rows(n, problem.table.width());
  Vector shares(n);
  for (Index i = 0; i < n; ++i) {
    problem.table.read(members[i * n_members / n], &rows(i, 0));
    shares[i] = problem.weights[members[i * n_members / n]];
  }
  shares /= shares.sum();
  const Index width = rows.cols();
  const Vector mean = weighted_sum(rows, shares.data());
  for (Index i = 0; i < n; ++i) add_scaled(-1.0, mean.data(), width, &rows(i, 0));

  Vector axis(width);
  copy_row(rows, least_of(-squared_norms(rows), 1)[0], axis.data());
  for (int step = 0; step < kPowerSteps; ++step) {
    axis.normalize();
    const Vector pulls = dots_with(rows, axis.data()).cwiseProduct(shares);
    axis = weighted_sum(rows, pulls.data());
  }
  double border = 0.0;
  double share = 0.0;
  for (int step = 0; step < kLloydSteps; ++step) {
    Vector beyond = dots_with(rows, axis.data());
    for (Index i = 0; i < n; ++i) beyond[i] = beyond[i] > border ? shares[i] : 0.0;
    share = beyond.sum();
    if (!(share > 0.0 && share < 1.0 - 1e-9)) return {};
    // From the mean of the one half to that of the other.
    axis = weighted_sum(rows, beyond.data());
    axis /= share * (1.0 - share);
    border = (0.5 - share) * axis.squaredNorm();
  }
  Matrix halves(2, width);
  for (Index at = 0; at < width; ++at) {
    halves(0, at) = mean[at] + (1.0 - share) * axis[at];
    halves(1, at) = mean[at] - share * axis[at];
  }
  return {weight * share * (1.0 - share) * axis.squaredNorm(), halves};
}

inline Merger cheapest_merger(const Matrix& centres, const Vector& weights, Index label) {
  Merger best;
  for (Index other = 0; other < centres.rows(); ++other) {
    const double cost = squared_distance(&centres(label, 0), &centres(other, 0), centres.cols()) /
                        (1.0 / weights[label] + 1.0 / weights[other]);
    if (other != label && cost < best.cost) best = {cost, other};
  }
  return best;
}

/// New centres, with every such exchange that shares no cluster with a better one; or nothing.
inline std::optional<Matrix> split_and_merge(const Problem& problem, const Solution& solution) {
  const Index k = problem.k();
  std::vector<std::vector<Index>> members(k);
  Vector weights = Vector::Zero(k);
  for (Index i = 0; i < problem.n(); ++i) {
    members[solution.labels[i]].push_back(i);
    weights[solution.labels[i]] += problem.weights[i];
  }
  if (k < 3 || weights.minCoeff() == 0.0) return std::nullopt;
  std::vector<Split> splits(k);
  std::vector<Merger> mergers(k);
  problem.pool.run(k, [&](Index label) {
    splits[label] = split_of(problem, members[label], weights[label]);
    mergers[label] = cheapest_merger(solution.centres, weights, label);
  });
  const auto by_cost =
      least_of(Vector::NullaryExpr(k, [&](Index label) { return mergers[label].cost; }), k);
  const auto by_gain =
      least_of(Vector::NullaryExpr(k, [&](Index label) { return -splits[label].gain; }), k);

  Matrix centres = solution.centres;
  const auto merge = [&](Index kept, Index freed) {
    const double pull = weights[freed] / (weights[kept] + weights[freed]);
    centres.row(kept) += pull * (centres.row(freed) - centres.row(kept));
  };
  bool has_changed = false;
  std::vector<bool> is_taken(k, false);
  for (const Index whole : by_gain) {
    const auto is_free = [&](Index label) { return !is_taken[label] && label != whole; };
    for (const Index kept : by_cost) {
      const auto [cost, freed] = mergers[kept];
      if (is_taken[whole] || !improves(cost, splits[whole].gain)) break;
      if (!is_free(kept) || !is_free(freed)) continue;
      merge(kept, freed);
      centres.row(whole) = splits[whole].halves.row(0);
      centres.row(freed) = splits[whole].halves.row(1);
      is_taken[whole] = is_taken[kept] = is_taken[freed] = has_changed = true;
    }
  }
  if (has_changed) return centres;

  // No split pays, but a centre that is plainly spare is worth a try elsewhere.
  const auto [cost, spare] = mergers[by_cost[0]];
  if (!improves(cost, mergers[by_cost[k / 2]].cost / 3)) return std::nullopt;
  merge(by_cost[0], spare);
  centres.row(spare) = unserved_place(problem, solution);
  return centres;
}

}  // namespace fmk::detail
