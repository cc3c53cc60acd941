// The assignment step for few centres, after Hamerly (2010), "Making k-means even faster".
//
// A row keeps its label until the centres have travelled as far as the gap between its two nearest.
#pragma once

#include <algorithm>
#include <array>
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
    std::array<float, kBlockRows> least;
    std::array<float, kBlockRows> second;
    std::array<Label, kBlockRows> best;

    explicit Scratch(const Problem& problem) : dots(problem.k(), kBlockRows) {}
  };

  Hamerly(const Problem& problem, const Matrix& centres)
      : table_(&problem.table),
        bracket_(row_dots_chain(problem.table.width())),
        rounded_(problem.k(), problem.table.width()),
        travelled_(Vector::Zero(problem.k())),
        odometer_(problem.k() + 1, 0.0F),
        due_at_(problem.n(), -kInfinity) {
    rounded_.set(centres);
  }

  void move_centres(const Matrix& centres, const Vector& shifts) {
    rounded_.set(centres);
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
    Index n_due = 0;
    for (Index i = block.begin; i < block.end; ++i) {
      scratch.due[n_due] = i;
      n_due += static_cast<Index>(due_at_[i] <= odometer_[labels[i] + 1]);
    }
    if (n_due == 0) return;
    rank(n_due, scratch);

    for (Index r = 0; r < n_due; ++r) {
      const Index i = scratch.due[r];
      Label best = scratch.best[r];
      const float norm = table_->squared_norms()[i];
      const float upper = scratch.least[r] + bracket_.shrunk(norm) +
                          bracket_.width(norm + rounded_.squared_norms[best]);
      const float gap = root(scratch.second[r] + bracket_.shrunk(norm)) - root(upper);
      if (gap > 0.0F) {
        due_at_[i] = gap + static_cast<float>(travelled_[best]);
      } else {
        best = nearest_centre(table_->exact(i), centres);
        forget(i);
      }
      if (best != labels[i]) change.move(i, labels[i], best);
      labels[i] = best;
    }
  }

 private:
  /// Finds each due row's two lowest brackets, less the row's own norm.
  void rank(Index n_due, Scratch& scratch) const {
    for (Index r = 0; r < n_due; ++r) scratch.rows[r] = table_->rounded(scratch.due[r]);
    row_dots(scratch.rows.data(), n_due, rounded_.values, scratch.dots);
    std::fill_n(scratch.least.begin(), n_due, kInfinity);
    std::fill_n(scratch.second.begin(), n_due, kInfinity);
    std::fill_n(scratch.best.begin(), n_due, 0);
    for (Label label = 0; label < scratch.dots.rows(); ++label) {
      const float offset = bracket_.shrunk(rounded_.squared_norms[label]);
      const float* dots = &scratch.dots(label, 0);
      for (Index r = 0; r < n_due; ++r) {
        keep_two_least(offset - 2.0F * dots[r], label, scratch.least[r], scratch.second[r],
                       scratch.best[r]);
      }
    }
  }

  const ScoreTable* table_;
  Bracket bracket_;
  RoundedCentres rounded_;
  /// For each label, how far its centre and its fastest rival have moved in all.
  Vector travelled_;
  /// The same, rounded up, after a first entry for unassigned rows.
  std::vector<float> odometer_;
  /// The reading at which each row must be looked at again.
  std::vector<float> due_at_;
};

}  // namespace fmk::detail
