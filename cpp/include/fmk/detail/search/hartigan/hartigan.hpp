// Hartigan's method (1975): visit the rows in turn, and move one whenever that lowers the
// objective.
//
// Taking a copy of weight u out of a cluster of weight W saves u d^2 W / (W - u), and putting it
// into another costs u d^2 W / (W + u).
#pragma once

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/search/cluster_sums.hpp"
#include "fmk/detail/search/empty_clusters.hpp"
#include "fmk/detail/search/plain.hpp"

namespace fmk::detail {

inline double joining_factor(double cluster, double copy) { return cluster / (cluster + copy); }

/// A move must win by more than rounding, or a tie could be traded back and forth for ever.
inline double leaving_factor(double cluster, double copy) {
  return cluster / (cluster - copy) * (1.0 - 1e-12);
}

/// Sweeps on the table, skipping the rows whose bounds prove that they stay.
class Hartigan {
 public:
  Hartigan(const Problem& problem, Labels labels)
      : problem_(&problem),
        labels_(std::move(labels)),
        sums_(problem),
        centres_(Matrix::Zero(problem.k(), problem.table.width())),
        sweep_start_(centres_),
        rounded_(problem.k(), problem.table.width()),
        bracket_(padded(problem.table.width())),
        bounds_(problem.n()) {
    for (Index i = 0; i < problem.n(); ++i) sums_.move(i, kUnassigned, labels_[i]);
    for (Label label = 0; label < problem.k(); ++label) recentre(label);
  }

  /// Sweeps until nothing moves, or until `n_iter` reaches the limit.
  Solution finish(Index n_iter) {
    bool moved = true;
    for (; moved && n_iter < problem_->options.max_iter; ++n_iter) moved = sweep();
    if (!moved) return {centres_, labels_, {}, 0.0, n_iter, {}};
    centres_ = rows_at(centres_, stand_ins(sums_.counts()));
    return {centres_, nearest_centres(*problem_, centres_), labels_, 0.0, n_iter, {}};
  }

 private:
  /// Distances to the own and to the nearest other centre, net of the drift when they were taken.
  struct Bounds {
    double upper = std::numeric_limits<double>::infinity();
    double lower = 0.0;
  };

  bool sweep() {
    sweep_start_ = centres_;
    drift_ = 0.0;
    bool moved = false;
    for (Index i = 0; i < problem_->n(); ++i) {
      if (i % kBlockRows == 0) problem_->pool.checkpoint();
      const Label from = labels_[i];
      if (sums_.count(from) == 1 || surely_stays(i)) continue;
      const Label to = best_cluster(i);
      if (to == from) continue;
      labels_[i] = to;
      sums_.move(i, from, to);
      recentre(from);
      recentre(to);
      bounds_[i] = {};
      moved = true;
    }
    past_drift_ += drift_;
    return moved;
  }

  [[nodiscard]] bool surely_stays(Index i) const {
    const double copy = problem_->weights.of_one_copy(i);
    const double upper = bounds_[i].upper + past_drift_ + drift_;
    const double lower = bounds_[i].lower - past_drift_ - drift_;
    return lower > 0.0 && lower * lower * joining_factor(lightest_, copy) >
                              upper * upper * leaving_factor(sums_.weight(labels_[i]), copy);
  }

  /// Brackets every distance in float, and works out in double only those that could win.
  Label best_cluster(Index i) {
    const ScoreTable& table = problem_->table;
    const Label own = labels_[i];
    const double copy = problem_->weights.of_one_copy(i);
    const float norm = table.squared_norms()[i];
    lower_.noalias() = rounded_.values *
                       Eigen::Map<const Eigen::VectorXf>(table.rounded(i), padded(table.width()));
    for (Index label = 0; label < lower_.size(); ++label) {
      lower_[label] = bracket_.shrunk(norm) + bracket_.shrunk(rounded_.squared_norms[label]) -
                      2.0F * lower_[label];
    }
    const float upper = lower_[own] + bracket_.width(norm + rounded_.squared_norms[own]);
    lower_[own] = kInfinity;
    bounds_[i] = {root(upper) + drift_ - past_drift_,
                  root(lower_.minCoeff()) - drift_ + past_drift_};
    if (surely_stays(i)) return own;

    const RowVector row = table.exact(i);
    const double distance = squared_distance(row.data(), &centres_(own, 0), row.size());
    if (distance <= rounding_floor(table, i)) return own;
    Label best = own;
    double least = distance * leaving_factor(sums_.weight(own), copy);
    for (Label label = 0; label < problem_->k(); ++label) {
      const double factor = joining_factor(sums_.weight(label), copy);
      if (label == own || factor * lower_[label] >= least) continue;
      const double cost = factor * squared_distance(row.data(), &centres_(label, 0), row.size());
      if (cost < least) {
        least = cost;
        best = label;
      }
    }
    return best;
  }

  void recentre(Label label) {
    sums_.refresh_if_worn(label, labels_);
    if (sums_.count(label) > 0) centres_.row(label) = sums_.mean(label);
    rounded_.set(label, centres_.row(label));
    drift_ = std::max(drift_, (centres_.row(label) - sweep_start_.row(label)).norm());
    lightest_ = sums_.weight(0);
    for (Label other = 1; other < problem_->k(); ++other) {
      lightest_ = std::min(lightest_, sums_.weight(other));
    }
  }

  const Problem* problem_;
  Labels labels_;
  ClusterSums sums_;
  Matrix centres_;
  Matrix sweep_start_;
  RoundedCentres rounded_;
  Bracket bracket_;
  std::vector<Bounds> bounds_;
  Eigen::VectorXf lower_;
  double lightest_ = 0.0;
  /// The furthest that any centre has strayed in this sweep, and the total over earlier sweeps.
  double drift_ = 0.0;
  double past_drift_ = 0.0;
};

}  // namespace fmk::detail
