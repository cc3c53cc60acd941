// The sums behind the centres, updated only for the rows that move.
#pragma once

#include <cmath>
#include <vector>

#include "fmk/detail/search/problem.hpp"
#include "fmk/detail/search/sum_updates.hpp"

namespace fmk::detail {

/// Either a partition's totals, or the change that one stripe makes to them.
class ClusterSums {
 public:
  explicit ClusterSums(const Problem& problem)
      : problem_(&problem),
        sums_(Matrix::Zero(problem.k(), padded(problem.table.width()))),
        tallies_(problem.k()) {}

  void move(Index row, Label from, Label to) {
    move_with(row, from, to,
              [&](double factor, double* sum) { problem_->table.add_to(row, factor, sum); });
  }

  /// The same, but the sums are not current until `updates` is applied.
  void move(Index row, Label from, Label to, SumUpdates& updates) {
    move_with(row, from, to, [&](double factor, double* sum) { updates.note(row, factor, sum); });
  }

  /// Takes over `change` and clears it. Returns whether any row had moved.
  bool absorb(ClusterSums& change) {
    bool moved = false;
    for (Label label = 0; label < sums_.rows(); ++label) {
      const Tally& extra = change.tallies_[label];
      if (extra.gross_weight == 0.0) continue;
      moved = true;
      sums_.row(label) += change.sums_.row(label);
      tallies_[label] += extra;
      change.clear(label);
    }
    return moved;
  }

  /// Sums the cluster afresh if far more has passed through it than it now holds, as when a wild
  /// outlier leaves: the rounding of what has gone would swamp what remains.
  void refresh_if_worn(Label label, const Labels& labels) {
    constexpr double kWear = 256.0;
    const Tally& tally = tallies_[label];
    if (tally.gross_size <= kWear * tally.size && tally.gross_weight <= kWear * tally.weight)
      return;
    clear(label);
    for (Index i = 0; i < labels.size(); ++i) {
      if (labels[i] == label) move(i, kUnassigned, label);
    }
  }

  [[nodiscard]] Index count(Label label) const { return tallies_[label].count; }
  [[nodiscard]] Vector counts() const {
    return Vector::NullaryExpr(sums_.rows(), [this](Index at) { return tallies_[at].count; });
  }
  [[nodiscard]] double weight(Label label) const { return tallies_[label].weight; }
  [[nodiscard]] const double* sum(Label label) const { return &sums_(label, 0); }
  [[nodiscard]] auto mean(Label label) const {
    return sums_.row(label).head(problem_->table.width()) / weight(label);
  }

 private:
  /// "Size" is the weighted sum of norms, and "gross" counts departures as arrivals.
  struct Tally {
    Index count = 0;
    double weight = 0.0;
    double size = 0.0;
    double gross_weight = 0.0;
    double gross_size = 0.0;

    void operator+=(const Tally& other) {
      count += other.count;
      weight += other.weight;
      size += other.size;
      gross_weight += other.gross_weight;
      gross_size += other.gross_size;
    }
  };

  template <class Add>
  void move_with(Index row, Label from, Label to, Add add) {
    if (from != kUnassigned) {
      add(-problem_->weights[row], &sums_(from, 0));
      tallies_[from] += tally_of(row, -1);
    }
    add(problem_->weights[row], &sums_(to, 0));
    tallies_[to] += tally_of(row, 1);
  }

  [[nodiscard]] Tally tally_of(Index row, int sign) const {
    const double weight = problem_->weights[row];
    const double size = weight * std::sqrt(problem_->table.squared_norms()[row]);
    return {sign, sign * weight, sign * size, weight, size};
  }

  void clear(Label label) {
    sums_.row(label).setZero();
    tallies_[label] = {};
  }

  const Problem* problem_;
  /// Padded, so that no packet straddles two cache lines.
  Matrix sums_;
  std::vector<Tally> tallies_;
};

}  // namespace fmk::detail
