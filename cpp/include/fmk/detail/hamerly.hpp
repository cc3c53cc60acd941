// The assignment step for few centres, after Hamerly (2010), "Making k-means even faster".
//
// A row keeps its label until the centres have travelled as far as the gap between its two nearest.
// Then it is ranked again: by its head, or failing that whole, or failing that in double.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "fmk/detail/cluster_sums.hpp"
#include "fmk/detail/plain.hpp"
#include "fmk/detail/rounding.hpp"
#include "fmk/detail/row_dots.hpp"

namespace fmk::detail {

class Hamerly {
 public:
  struct Scratch {
    RowMatrix<float> dots;
    std::array<Index, kBlockRows> due;
    std::array<const float*, kBlockRows> rows;
    std::array<std::pair<Index, Label>, kBlockRows> moves;
    Index n_moves = 0;

    explicit Scratch(const Problem& problem)
        : dots(RowMatrix<float>::Zero(problem.k(), kBlockRows)) {}
  };

  Hamerly(const Problem& problem, const Matrix& centres)
      : table_(&problem.table),
        // The tails' product adds a few roundings.
        bracket_(row_dots_chain(problem.table.width()) + 4),
        rounded_(problem.k(), problem.table.width()),
        tail_norms_(problem.k()),
        travelled_(Vector::Zero(problem.k())),
        odometer_(problem.k() + 1, 0.0F),
        due_at_(problem.n(), -kInfinity) {
    set_centres(centres);
  }

  void move_centres(const Matrix& centres, const Vector& shifts) {
    set_centres(centres);
    Index fastest = 0;
    const double largest = shifts.maxCoeff(&fastest);
    Vector others = shifts;
    others[fastest] = 0.0;
    for (Index label = 0; label < shifts.size(); ++label) {
      travelled_[label] += shifts[label] + (label == fastest ? others.maxCoeff() : largest);
      odometer_[label + 1] = rounded_up(travelled_[label]);
    }
  }

  void forget(Index row) { due_at_[row] = -kInfinity; }

  void assign(Block block, const Matrix& centres, Labels& labels, ClusterSums& change,
              Scratch& scratch) {
    Index n_due = collect_due(block, labels.data(), scratch.due.data());
    scratch.n_moves = 0;
    if (n_due > 0 && table_->has_tail()) n_due = decide(n_due, table_->head(), labels, scratch);
    if (n_due > 0) n_due = decide(n_due, rounded_.values.cols(), labels, scratch);
    for (Index r = 0; r < n_due; ++r) {
      const Index i = scratch.due[r];
      forget(i);
      note(i, nearest_centre(table_->exact(i), centres), labels, scratch);
    }

    for (Index m = 0; m < scratch.n_moves; ++m) {
      if (m + 1 < scratch.n_moves) table_->prefetch_exact(scratch.moves[m + 1].first);
      const auto [row, to] = scratch.moves[m];
      change.move(row, labels[row], to);
      labels[row] = to;
    }
  }

 private:
  static constexpr Index kLanesRanked = 16;
  template <class Value>
  using Lanes = std::array<Value, kLanesRanked>;

  struct Ranking {
    Lanes<Label> best;
    /// How much nearer the best centre is than any other, at the least.
    Lanes<float> gaps;
  };

  void set_centres(const Matrix& centres) {
    rounded_.set(centres);
    for (Index label = 0; label < centres.rows(); ++label) {
      tail_norms_[label] = tail_norm(centres.row(label), table_->head());
    }
  }

  Index collect_due(Block block, const Label* labels, Index* due) const {
    const float* due_at = due_at_.data();
    const float* odometer = odometer_.data() + 1;
    Index n_due = 0;
    for (Index i = block.begin; i < block.end; ++i) {
      due[n_due] = i;
      n_due += static_cast<Index>(due_at[i] <= odometer[labels[i]]);
    }
    return n_due;
  }

  static void note(Index row, Label best, const Labels& labels, Scratch& scratch) {
    scratch.moves[scratch.n_moves] = {row, best};
    scratch.n_moves += static_cast<Index>(best != labels[row]);
  }

  /// Decides the due rows whose first `length` scores prove a winner. Returns how many stay due.
  Index decide(Index n_due, Index length, const Labels& labels, Scratch& scratch) {
    for (Index r = 0; r < n_due; ++r) scratch.rows[r] = table_->rounded(scratch.due[r]);
    row_dots(scratch.rows.data(), n_due, rounded_.values, length, scratch.dots);
    Index n_left = 0;
    for (Index first = 0; first < n_due; first += kLanesRanked) {
      const Index count = std::min(kLanesRanked, n_due - first);
      const Ranking ranking = rank(first, count, length < table_->width(), scratch);
      for (Index r = 0; r < count; ++r) {
        const Index i = scratch.due[first + r];
        if (ranking.gaps[r] > 0.0F) {
          due_at_[i] = ranking.gaps[r] + static_cast<float>(travelled_[ranking.best[r]]);
          note(i, ranking.best[r], labels, scratch);
        } else {
          scratch.due[n_left++] = i;
        }
      }
    }
    return n_left;
  }

  /// Ranks `count` due rows side by side. By Cauchy and Schwarz, the inner product of two unread
  /// tails is within the product of their norms.
  [[nodiscard]] Ranking rank(Index first, Index count, bool tails_unread,
                             const Scratch& scratch) const {
    Lanes<float> norms{};
    Lanes<float> tails{};
    for (Index r = 0; r < count; ++r) {
      norms[r] = table_->squared_norms()[scratch.due[first + r]];
      tails[r] = tails_unread ? table_->tail_norms()[scratch.due[first + r]] : 0.0F;
    }
    Ranking ranking{};
    Lanes<float> least;
    least.fill(kInfinity);
    Lanes<float> second = least;
    for (Label label = 0; label < scratch.dots.rows(); ++label) {
      const float offset = bracket_.shrunk(rounded_.squared_norms[label]);
      const float tail = tail_norms_[label];
      const float* dots = &scratch.dots(label, first);
      FMK_KEEP_LOOP for (Index r = 0; r < kLanesRanked; ++r) {
        const float lower = offset - 2.0F * (dots[r] + tail * tails[r]);
        keep_two_least(lower, label, least[r], second[r], ranking.best[r]);
      }
    }
    FMK_KEEP_LOOP for (Index r = 0; r < kLanesRanked; ++r) {
      const Label best = ranking.best[r];
      const float upper = least[r] + bracket_.shrunk(norms[r]) +
                          bracket_.width(norms[r] + rounded_.squared_norms[best]) +
                          4.0F * tails[r] * tail_norms_[best];
      ranking.gaps[r] = root(second[r] + bracket_.shrunk(norms[r])) - root(upper);
    }
    return ranking;
  }

  const ScoreTable* table_;
  Bracket bracket_;
  RoundedCentres rounded_;
  std::vector<float> tail_norms_;
  /// For each label, how far its centre and its fastest rival have moved in all.
  Vector travelled_;
  /// The same, rounded up, after a first entry for unassigned rows.
  std::vector<float> odometer_;
  /// The reading at which each row must be looked at again.
  std::vector<float> due_at_;
};

}  // namespace fmk::detail
