// Hartigan's method on the Gram matrix, where a test costs O(k) and a move O(n), whatever the
// width. It makes the hundreds of starts that whitened data need affordable on small samples.
#pragma once

#include <algorithm>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

#include "fmk/detail/search/hartigan/hartigan.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

template <class Scalar>
using GramView = Eigen::Ref<const RowMatrix<Scalar>>;

struct Partition {
  Labels labels;
  double inertia = std::numeric_limits<double>::infinity();
  /// The number of sweeps that moved a row.
  Index n_sweeps = 0;
};

/// `Scalar` is double for a fit, and float for the trials behind the choice of p.
template <class Scalar>
class GramHartigan {
 public:
  GramHartigan(const GramView<Scalar>& gram, const Options& options)
      : gram_(gram),
        options_(options),
        weights_(options.sample_weight),
        has_whole_copies_(options.sample_weight.size() == 0 ||
                          options.sample_weight.minCoeff() >= 1.0),
        norms_(Row::Zero(n() + kBatch)),
        noise_(kRelativeNoise * gram.diagonal().maxCoeff()),
        state_{Labels::Zero(n() + kBatch), RowMatrix<Scalar>(k(), padded(n() + kBatch)),
               std::vector<Cluster>(k()), Row::Zero(n() + kBatch), std::vector<Terms>(k())} {
    norms_.head(n()) = gram.diagonal().transpose();
  }

  /// Each row's nearest seed, for the start with this number.
  [[nodiscard]] Labels start(Index number) const {
    Random random(options_.seed, number);
    const std::vector<Index> seeds = options_.init == Init::random
                                         ? random.distinct_rows(n(), k(), weights_)
                                         : kmeans_plus_plus(random);
    Labels labels = Labels::Zero(n());
    Row least = distances_to(seeds[0]);
    Row distances;
    for (Label label = 1; label < k(); ++label) {
      distances = distances_to(seeds[label]);
      keep_nearer(distances, label, least, labels);
    }
    return labels;
  }

  /// Sweeps from these labels until no row moves.
  Partition descend(const Labels& labels) {
    state_.labels.head(n()) = labels;
    state_.pulls.setZero();
    std::fill(state_.clusters.begin(), state_.clusters.end(), Cluster{});
    for (Index i = 0; i < n(); ++i) add(i, labels[i], 1);
    return settle();
  }

  /// Random swap (Franti, 2018): dissolves a cluster of the partition in hand, and starts it again
  /// from one row. Keeps the outcome if it is better. Rare clusters are so found one at a time,
  /// where a fresh start must hit them all at once.
  void swap(Partition& held, Index number) {
    if (has_empty_cluster()) return;
    Random random(options_.seed, number);
    const auto likely_spare = [&](const Vector& losses) {
      const Vector odds = (losses.minCoeff() / losses.array()).square();
      return random.pick(odds.size(), odds);
    };
    try_swap(held, likely_spare,
             [&] { return random.pick(n(), [&](Index i) { return cost(i); }); });
  }

  /// The most promising swap: dissolves the cluster that is missed least, and starts it again
  /// inside the one that costs most, which may hold two. Returns whether that was better.
  bool swap_greedily(Partition& held) {
    if (has_empty_cluster()) return false;
    const auto least = [](const Vector& values) {
      return std::min_element(values.begin(), values.end()) - values.begin();
    };
    Vector costs = Vector::Zero(k());
    for (Index i = 0; i < n(); ++i) costs[held.labels[i]] += cost(i);
    const Index costliest = least(-costs);
    const Index furthest = least(Vector::NullaryExpr(
        n(), [&](Index i) { return held.labels[i] == costliest ? -cost(i) : 1.0; }));
    return try_swap(held, least, [&] { return furthest; });
  }

 private:
  using Row = Eigen::Array<Scalar, 1, Eigen::Dynamic>;
  /// The number of rows that are tested together for a move. The arrays are padded by this number.
  static constexpr Index kBatch = 2 * kLanes<Scalar>;
  static constexpr double kRelativeNoise = std::is_same_v<Scalar, float> ? 1e-5 : 1e-13;

  struct Cluster {
    Index count = 0;
    double weight = 0.0;
    double sum_norm = 0.0;  ///< The squared norm of the members' weighted sum.
    double inverse_weight = 0.0;
    double centre_norm = 0.0;
    double unit_joining = 0.0;  ///< `joining_factor` for a copy of weight 1.
  };

  /// What `next_candidate` needs of a cluster, for a copy of weight 1.
  struct Terms {
    Scalar label;
    Scalar slope;  ///< Takes a pull to minus twice the row's inner product with the centre.
    Scalar centre_norm;
    Scalar joining;
    Scalar leaving;  ///< 0 for a cluster's only member, which never leaves.
  };

  struct State {
    Labels labels;
    /// The inner product of each cluster's weighted sum with each row.
    RowMatrix<Scalar> pulls;
    std::vector<Cluster> clusters;
    /// The labels and the clusters again, in the form that packets take.
    Row label_values;
    std::vector<Terms> terms;
  };

  [[nodiscard]] Index n() const { return gram_.rows(); }
  [[nodiscard]] Index k() const { return options_.n_clusters; }

  /// The squared distances from one row to all, as an expression.
  [[nodiscard]] auto distances_to(Index row) const {
    return (norms_.head(n()) - Scalar{2} * gram_.row(row).array() + norms_[row]).max(Scalar{0});
  }

  void keep_nearer(const Row& distances, Label label, Row& least, Labels& nearest) const {
    const Index count = n();
    for (Index i = 0; i < count; ++i) {
      nearest[i] += static_cast<Label>(distances[i] < least[i]) * (label - nearest[i]);
    }
    least = least.min(distances);
  }

  [[nodiscard]] std::vector<Index> kmeans_plus_plus(Random& random) const {
    std::vector<Index> seeds{random.pick(n(), [&](Index i) { return weights_[i]; })};
    const Row weights =
        Row::NullaryExpr(n(), [&](Index i) { return static_cast<Scalar>(weights_[i]); });
    Row closest = distances_to(seeds[0]);
    std::vector<double> cumulative(n());
    while (static_cast<Index>(seeds.size()) < k()) {
      double total = 0.0;
      for (Index i = 0; i < n(); ++i) cumulative[i] = total += weights[i] * closest[i];
      std::pair<double, Index> best{std::numeric_limits<double>::infinity(), 0};
      for (Index trial = 0; trial < greedy_trials(k()); ++trial) {
        const Index row = random.pick_from_cumulative(cumulative);
        const double potential = (closest.min(distances_to(row)) * weights).sum();
        if (improves(potential, best.first)) best = {potential, row};
      }
      seeds.push_back(best.second);
      closest = closest.min(distances_to(best.second));
    }
    return seeds;
  }

  /// The squared distance from a row to a centre.
  [[nodiscard]] double distance(Index i, Label label) const {
    const Cluster& cluster = state_.clusters[label];
    return norms_[i] - 2.0 * state_.pulls(label, i) * cluster.inverse_weight + cluster.centre_norm;
  }

  /// A row's part of the objective.
  [[nodiscard]] double cost(Index i) const {
    return weights_[i] * std::max(distance(i, state_.labels[i]), 0.0);
  }

  [[nodiscard]] bool has_empty_cluster() const {
    const auto is_empty = [](const Cluster& cluster) { return cluster.count == 0; };
    return std::any_of(state_.clusters.begin(), state_.clusters.end(), is_empty);
  }

  template <class PickCluster, class PickRow>
  bool try_swap(Partition& held, PickCluster pick_cluster, PickRow pick_row) {
    saved_ = state_;
    const Label dissolved = dissolve(pick_cluster);
    if (const Index seed = pick_row(); state_.clusters[state_.labels[seed]].count > 1) {
      move(seed, dissolved);
      Partition found = settle();
      if (improves(found.inertia + noise_, held.inertia)) {
        held = std::move(found);
        return true;
      }
    }
    std::swap(state_, saved_);
    return false;
  }

  /// Dissolves a cluster, whose members join their next nearest. `pick_cluster` chooses it from how
  /// far the loss of each would raise the objective.
  template <class PickCluster>
  Label dissolve(PickCluster pick_cluster) {
    constexpr Scalar kNever = std::numeric_limits<Scalar>::infinity();
    Labels next = Labels::Zero(n());
    Row least = Row::Constant(n(), kNever);
    Row distances(n());
    for (Label label = 0; label < k(); ++label) {
      const auto slope = static_cast<Scalar>(2.0 * state_.clusters[label].inverse_weight);
      const auto offset = static_cast<Scalar>(state_.clusters[label].centre_norm);
      const Index count = n();
      for (Index i = 0; i < count; ++i) {
        const Scalar square = norms_[i] - slope * state_.pulls(label, i) + offset;
        distances[i] = state_.labels[i] == label ? kNever : square;
      }
      keep_nearer(distances, label, least, next);
    }
    Vector losses = Vector::Constant(k(), noise_);
    for (Index i = 0; i < n(); ++i) {
      const Label own = state_.labels[i];
      losses[own] += weights_[i] * std::max(least[i] - distance(i, own), 0.0);
    }
    const auto dissolved = static_cast<Label>(pick_cluster(losses));
    for (Index i = 0; i < n(); ++i) {
      if (state_.labels[i] == dissolved) add(i, state_.labels[i] = next[i], 1);
    }
    state_.pulls.row(dissolved).setZero();
    state_.clusters[dissolved] = {};
    return dissolved;
  }

  Partition settle() {
    state_.label_values = state_.labels.transpose().template cast<Scalar>();
    for (Label label = 0; label < k(); ++label) update_terms(label);
    Index n_sweeps = 0;
    while (n_sweeps < options_.max_iter && sweep()) ++n_sweeps;
    double inertia = 0.0;
    for (Index i = 0; i < n(); ++i) inertia += weights_[i] * distance(i, state_.labels[i]);
    return {state_.labels.head(n()), std::max(inertia, 0.0), n_sweeps};
  }

  bool sweep() {
    bool moved = false;
    for (Index i = next_candidate(0); i < n(); i = next_candidate(i + 1)) {
      const Label to = best_cluster(i);
      if (to == state_.labels[i]) continue;
      move(i, to);
      moved = true;
    }
    return moved;
  }

  /// The first row from `first` on that may gain by moving. Most rows stay, and a vectorised test
  /// passes over them several times faster than `best_cluster` would.
  [[nodiscard]] Index next_candidate(Index first) const {
    constexpr Index kPackets = kBatch / kLanes<Scalar>;
    const Packet<Scalar> never = broadcast(std::numeric_limits<Scalar>::infinity());
    for (; has_whole_copies_ && first < n(); first += kBatch) {
      Packet<Scalar> staying[kPackets];
      Packet<Scalar> moving[kPackets];
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) staying[p] = moving[p] = never;
      const Scalar* pulls = &state_.pulls(0, first);
      for (const Terms& terms : state_.terms) {
        FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
          const Index at = p * kLanes<Scalar>;
          const auto norms = detail::add(load(&norms_[first + at]), broadcast(terms.centre_norm));
          const auto squares = multiply_add(load(pulls + at), broadcast(terms.slope), norms);
          const auto own = load(&state_.label_values[first + at]);
          const auto label = broadcast(terms.label);
          const auto cost = multiply(squares, broadcast(terms.joining));
          staying[p] =
              if_equal(own, label, multiply(squares, broadcast(terms.leaving)), staying[p]);
          moving[p] = smaller(moving[p], if_equal(own, label, never, cost));
        }
        pulls += state_.pulls.cols();
      }
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        const Index lane = first_less<Scalar>(moving[p], staying[p]);
        if (lane < kLanes<Scalar>) return first + p * kLanes<Scalar> + lane;
      }
    }
    return first;
  }

  [[nodiscard]] Label best_cluster(Index i) const {
    const Label own = state_.labels[i];
    if (state_.clusters[own].count == 1) return own;
    const double copy = weights_.of_one_copy(i);
    double least = distance(i, own) * leaving_factor(state_.clusters[own].weight, copy) - noise_;
    Label best = own;
    for (Label label = 0; label < k(); ++label) {
      const Cluster& cluster = state_.clusters[label];
      const double factor =
          copy == 1.0 ? cluster.unit_joining : joining_factor(cluster.weight, copy);
      const double cost = label == own ? least : factor * distance(i, label);
      if (cost < least) {
        least = cost;
        best = label;
      }
    }
    return best;
  }

  void move(Index i, Label to) {
    const Label from = std::exchange(state_.labels[i], to);
    state_.label_values[i] = static_cast<Scalar>(to);
    add(i, from, -1);
    add(i, to, 1);
    update_terms(from);
    update_terms(to);
  }

  void update_terms(Label label) {
    const Cluster& cluster = state_.clusters[label];
    const double leaving = cluster.count > 1 ? leaving_factor(cluster.weight, 1.0) : 0.0;
    state_.terms[label] = {static_cast<Scalar>(label),
                           static_cast<Scalar>(-2.0 * cluster.inverse_weight),
                           static_cast<Scalar>(cluster.centre_norm),
                           static_cast<Scalar>(cluster.unit_joining), static_cast<Scalar>(leaving)};
  }

  void add(Index i, Label label, int sign) {
    const double weight = sign * weights_[i];
    Cluster& cluster = state_.clusters[label];
    cluster.count += sign;
    cluster.weight += weight;
    cluster.sum_norm += weight * (2.0 * state_.pulls(label, i) + weight * norms_[i]);
    cluster.inverse_weight = 1.0 / cluster.weight;
    cluster.centre_norm = cluster.sum_norm * cluster.inverse_weight * cluster.inverse_weight;
    cluster.unit_joining = joining_factor(cluster.weight, 1.0);
    Scalar* pulls = &state_.pulls(label, 0);
    const Scalar* products = gram_.row(i).data();
    const auto factor = static_cast<Scalar>(weight);
    const Index count = n();
    FMK_UNROLL_FOUR for (Index at = 0; at < count; ++at) pulls[at] += factor * products[at];
  }

  const GramView<Scalar>& gram_;
  const Options& options_;
  Weights weights_;
  /// Whether Hartigan's test moves a copy of weight 1 for every row, as `next_candidate` assumes.
  bool has_whole_copies_;
  Row norms_;
  double noise_;
  State state_;
  /// The state before a swap. It is a member so that its memory is used again.
  State saved_;
};

}  // namespace fmk::detail
