// Hartigan's method on the Gram matrix, where a test costs O(k) and a move O(n), whatever the
// width. It makes the hundreds of starts that whitened data need affordable on small samples.
#pragma once

#include <algorithm>
#include <atomic>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "fmk/detail/search/hartigan/hartigan.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

struct Partition {
  Labels labels;
  double inertia = std::numeric_limits<double>::infinity();
  /// The sweeps that moved something.
  Index n_sweeps = 0;
};

class GramHartigan {
 public:
  GramHartigan(const MatrixView& gram, const Options& options)
      : gram_(gram),
        options_(options),
        weights_(options.sample_weight),
        norms_(gram.diagonal().transpose()),
        noise_(1e-13 * norms_.maxCoeff()),
        pulls_(options.n_clusters, gram.rows()),
        clusters_(options.n_clusters) {}

  /// Each row's nearest seed.
  [[nodiscard]] Labels start(Index number) const {
    Random random(options_.seed, number);
    const std::vector<Index> seeds = options_.init == Init::random
                                         ? random.distinct_rows(n(), options_.n_clusters, weights_)
                                         : kmeans_plus_plus(random);
    Labels labels = Labels::Zero(n());
    RowVector least = distances_to(seeds[0]);
    RowVector distances;
    for (Label label = 1; label < options_.n_clusters; ++label) {
      distances = distances_to(seeds[label]);
      for (Index i = 0; i < n(); ++i) labels[i] = distances[i] < least[i] ? label : labels[i];
      least = least.cwiseMin(distances);
    }
    return labels;
  }

  Partition descend(Labels labels) {
    pulls_.setZero();
    std::fill(clusters_.begin(), clusters_.end(), Cluster{});
    for (Index i = 0; i < n(); ++i) add(i, labels[i], 1);
    return settle(std::move(labels));
  }

  /// Random swap (Franti, 2018): dissolves a cluster of the partition in hand, and starts it again
  /// from one row. Keeps the outcome if it is better. Rare clusters are so found one at a time,
  /// where a fresh start must hit them all at once.
  void swap(Partition& held, Index number) {
    const auto is_empty = [](const Cluster& cluster) { return cluster.count == 0; };
    if (std::any_of(clusters_.begin(), clusters_.end(), is_empty)) return;
    auto before = std::pair(pulls_, clusters_);
    Random random(options_.seed, number);
    Labels labels = held.labels;
    const Label dissolved = dissolve(labels, random);
    const Index seed = random.pick(
        n(), [&](Index i) { return weights_[i] * std::max(distance(i, labels[i]), 0.0); });
    if (clusters_[labels[seed]].count > 1) {
      add(seed, std::exchange(labels[seed], dissolved), -1);
      add(seed, dissolved, 1);
      Partition found = settle(std::move(labels));
      if (improves(found.inertia + noise_, held.inertia)) {
        held = std::move(found);
        return;
      }
    }
    std::tie(pulls_, clusters_) = std::move(before);
  }

 private:
  struct Cluster {
    Index count = 0;
    double weight = 0.0;
    double sum_norm = 0.0;  ///< The squared norm of the members' weighted sum.
    double inverse_weight = 0.0;
    double centre_norm = 0.0;
    double unit_joining = 0.0;  ///< `joining_factor` for a copy of weight 1.
  };

  [[nodiscard]] Index n() const { return gram_.rows(); }

  [[nodiscard]] RowVector distances_to(Index row) const {
    return ((norms_ - 2.0 * gram_.row(row)).array() + norms_[row]).max(0.0);
  }

  [[nodiscard]] std::vector<Index> kmeans_plus_plus(Random& random) const {
    std::vector<Index> seeds{random.pick(n(), [&](Index i) { return weights_[i]; })};
    RowVector closest = distances_to(seeds[0]);
    const Vector& weights = options_.sample_weight;
    while (static_cast<Index>(seeds.size()) < options_.n_clusters) {
      std::pair<double, Index> best{std::numeric_limits<double>::infinity(), 0};
      for (Index trial = 0; trial < greedy_trials(options_.n_clusters); ++trial) {
        const Index row = random.pick(n(), [&](Index i) { return weights_[i] * closest[i]; });
        const RowVector with_row = closest.cwiseMin(distances_to(row));
        const double potential = weights.size() == 0 ? with_row.sum() : with_row.dot(weights);
        if (improves(potential, best.first)) best = {potential, row};
      }
      seeds.push_back(best.second);
      closest = closest.cwiseMin(distances_to(best.second));
    }
    return seeds;
  }

  [[nodiscard]] double distance(Index i, Label label) const {
    const Cluster& cluster = clusters_[label];
    return norms_[i] - 2.0 * pulls_(label, i) * cluster.inverse_weight + cluster.centre_norm;
  }

  /// Hands a cluster's members to their next nearest. One that is little missed is likelier to go.
  Label dissolve(Labels& labels, Random& random) {
    Labels next(n());
    Vector losses = Vector::Constant(options_.n_clusters, noise_);
    for (Index i = 0; i < n(); ++i) {
      std::pair<double, Label> nearest{std::numeric_limits<double>::infinity(), 0};
      for (Label label = 0; label < options_.n_clusters; ++label) {
        if (label != labels[i]) nearest = std::min(nearest, {distance(i, label), label});
      }
      next[i] = nearest.second;
      losses[labels[i]] += weights_[i] * std::max(nearest.first - distance(i, labels[i]), 0.0);
    }
    const Vector odds = (losses.minCoeff() / losses.array()).square();
    const auto dissolved = static_cast<Label>(random.pick(odds.size(), odds));
    for (Index i = 0; i < n(); ++i) {
      if (labels[i] == dissolved) add(i, labels[i] = next[i], 1);
    }
    pulls_.row(dissolved).setZero();
    clusters_[dissolved] = {};
    return dissolved;
  }

  Partition settle(Labels labels) {
    Index n_sweeps = 0;
    while (n_sweeps < options_.max_iter && sweep(labels)) ++n_sweeps;
    double inertia = 0.0;
    for (Index i = 0; i < n(); ++i) inertia += weights_[i] * distance(i, labels[i]);
    return {std::move(labels), std::max(inertia, 0.0), n_sweeps};
  }

  bool sweep(Labels& labels) {
    bool moved = false;
    for (Index i = 0; i < n(); ++i) {
      const Label from = labels[i];
      if (clusters_[from].count == 1) continue;
      const double copy = weights_.of_one_copy(i);
      double least = distance(i, from) * leaving_factor(clusters_[from].weight, copy) - noise_;
      Label to = from;
      for (Label label = 0; label < options_.n_clusters; ++label) {
        const Cluster& cluster = clusters_[label];
        const double factor =
            copy == 1.0 ? cluster.unit_joining : joining_factor(cluster.weight, copy);
        const double cost = label == from ? least : factor * distance(i, label);
        if (cost < least) {
          least = cost;
          to = label;
        }
      }
      if (to == from) continue;
      add(i, from, -1);
      add(i, to, 1);
      labels[i] = to;
      moved = true;
    }
    return moved;
  }

  void add(Index i, Label label, int sign) {
    const double weight = sign * weights_[i];
    Cluster& cluster = clusters_[label];
    cluster.count += sign;
    cluster.weight += weight;
    cluster.sum_norm += weight * (2.0 * pulls_(label, i) + weight * norms_[i]);
    cluster.inverse_weight = 1.0 / cluster.weight;
    cluster.centre_norm = cluster.sum_norm * cluster.inverse_weight * cluster.inverse_weight;
    cluster.unit_joining = joining_factor(cluster.weight, 1.0);
    pulls_.row(label) += weight * gram_.row(i);
  }

  const MatrixView& gram_;
  const Options& options_;
  Weights weights_;
  RowVector norms_;
  double noise_;
  /// The inner product of each cluster's weighted sum with each row.
  Matrix pulls_;
  std::vector<Cluster> clusters_;
};

/// The best partition over `options.n_init` starts. With three clusters or more, where a swap has
/// something to keep, a task's first start is fresh and the others are swaps.
inline Partition best_on_gram(const MatrixView& gram, const Options& options, ThreadPool& pool) {
  constexpr Index kMostTasks = 1024;
  constexpr Index kChain = 8;
  const bool swaps = options.n_clusters > 2;
  const Index per_task =
      std::max(swaps ? kChain : 2048 / gram.rows(), ceil_div(options.n_init, kMostTasks));
  std::vector<Partition> winners(ceil_div(options.n_init, per_task));
  std::atomic<Index> n_done{0};
  pool.run(static_cast<Index>(winners.size()), [&](Index task) {
    GramHartigan search(gram, options);
    const Index end = std::min(options.n_init, (task + 1) * per_task);
    for (Index start = task * per_task; start < end; ++start) {
      pool.checkpoint();
      const bool is_first = start == task * per_task;
      if (swaps && !is_first) {
        search.swap(winners[task], start);
      } else if (Partition found = search.descend(search.start(start));
                 is_first || improves(found.inertia, winners[task].inertia)) {
        winners[task] = std::move(found);
      }
      pool.set_progress(++n_done, options.n_init);
    }
  });
  Partition* best = winners.data();
  for (Partition& winner : winners) {
    if (improves(winner.inertia, best->inertia)) best = &winner;
  }
  return std::move(*best);
}

}  // namespace fmk::detail
