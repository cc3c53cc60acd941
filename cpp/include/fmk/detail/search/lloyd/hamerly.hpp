// The assignment step for few centres, after Hamerly (2010), "Making k-means even faster".
//
// A row keeps its label until the centres have drifted as far as the gap between its two nearest.
// Then it is ranked again: by its head, or failing that whole, or failing that in double.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>
#include <vector>

#include "fmk/detail/kernels/row_dots.hpp"
#include "fmk/detail/search/block_dots.hpp"
#include "fmk/detail/search/lloyd/ranking.hpp"
#include "fmk/detail/search/plain.hpp"

namespace fmk::detail {

class Hamerly {
 public:
  struct Scratch {
    BlockDots block_dots;
    Ranking ranking;
    /// The rows that are still undecided.
    std::array<Index, kBlockRows> due;
    Index n_due = 0;
    std::array<std::pair<Index, Label>, kBlockRows> moves;
    Index n_moves = 0;

    Scratch(const Problem& problem, Index n_starts)
        : block_dots(problem.table, n_starts * problem.k()), ranking(problem.k()) {}
  };

  Hamerly(const Problem& problem, const Matrix& centres)
      : table_(&problem.table),
        centres_(problem.table, centres),
        drift_(Vector::Zero(problem.k())),
        rounded_drift_(problem.k() + 1, 0.0F),
        gap_plus_drift_(problem.n(), -kInfinity) {}

  void move_centres(const Matrix& centres, const Vector& shifts) {
    Index fastest = 0;
    const double largest = shifts.maxCoeff(&fastest);
    centres_.move_to(centres, static_cast<float>(largest));
    Vector others = shifts;
    others[fastest] = 0.0;
    for (Index label = 0; label < shifts.size(); ++label) {
      drift_[label] += shifts[label] + (label == fastest ? others.maxCoeff() : largest);
      rounded_drift_[label + 1] = rounded_up(drift_[label]);
    }
  }

  /// Makes room for rows that the table has gained.
  void extend(Index n_rows) { gap_plus_drift_.resize(n_rows, -kInfinity); }

  void forget(Index row) { gap_plus_drift_[row] = -kInfinity; }

  /// Calls move(row, label) for each row whose nearest centre has changed.
  template <class Move>
  void assign(Block block, const Matrix& centres, const Labels& labels, Scratch& scratch,
              Move move) {
    collect_due(block, labels, scratch);
    if (scratch.n_due == 0) return;
    scratch.n_moves = 0;
    const Index cut = centres_.first_cut();
    const bool many_due = 5 * scratch.n_due > 2 * block.size();
    if (many_due && scratch.block_dots.transposes(table_->cuts().head(cut))) {
      rank_all(block, cut, scratch);
    } else {
      rank_due(cut, scratch);
    }
    keep_winners(labels, scratch);
    if (scratch.n_due > 0 && cut < table_->cuts().last()) {
      rank_due(table_->cuts().last(), scratch);
      keep_winners(labels, scratch);
    }
    for (Index r = 0; r < scratch.n_due; ++r) {
      const Index i = scratch.due[r];
      const Label best = nearest_centre(table_->exact(i), centres);
      forget(i);
      if (best != labels[i]) move(i, best);
    }
    for (Index m = 0; m < scratch.n_moves; ++m) {
      move(scratch.moves[m].first, scratch.moves[m].second);
    }
  }

 private:
  /// Two loops: in one, each load would wait to learn where the store before it goes.
  void collect_due(Block block, const Labels& labels, Scratch& scratch) const {
    const float* gap_plus_drift = &gap_plus_drift_[block.begin];
    const Label* own = &labels[block.begin];
    const float* drift = &rounded_drift_[1];
    std::array<bool, kBlockRows> is_due;
    const Index size = block.size();
    FMK_UNROLL for (Index r = 0; r < size; ++r) is_due[r] = gap_plus_drift[r] <= drift[own[r]];
    Index n_due = 0;
    FMK_UNROLL for (Index r = 0; r < size; ++r) {
      scratch.due[n_due] = block.begin + r;
      n_due += static_cast<Index>(is_due[r]);
    }
    scratch.n_due = n_due;
  }

  /// Once two rows in five need a new ranking, the faster kernel makes it cheaper to rank them all.
  void rank_all(Block block, Index cut, Scratch& scratch) const {
    Ranking& ranking = scratch.ranking;
    const Index head = table_->cuts().head(cut);
    std::iota(scratch.due.begin(), scratch.due.end(), block.begin);
    scratch.n_due = block.size();
    std::copy_n(&table_->squared_norms()[block.begin], block.size(), ranking.squared_norms.data());
    table_->read_tail_norms(cut, block.begin, block.size(), ranking.tails.data());
    scratch.block_dots.compute(block, head, centres_.values(), ranking.dots);
    ranking.rank(block.size(), centres_, cut, scratch.block_dots.chain(head));
  }

  void rank_due(Index cut, Scratch& scratch) const {
    Ranking& ranking = scratch.ranking;
    const Index head = table_->cuts().head(cut);
    std::array<const float*, kBlockRows> rows;
    for (Index r = 0; r < scratch.n_due; ++r) {
      const Index i = scratch.due[r];
      rows[r] = table_->rounded(i);
      ranking.squared_norms[r] = table_->squared_norms()[i];
      ranking.tails[r] = table_->tail_norm(cut, i);
    }
    row_dots(rows.data(), scratch.n_due, centres_.values(), head, ranking.dots);
    ranking.rank(scratch.n_due, centres_, cut, row_dots_chain(head));
  }

  /// Labels those of the undecided rows whose ranking proves a winner.
  void keep_winners(const Labels& labels, Scratch& scratch) {
    const Ranking& ranking = scratch.ranking;
    const Index n_ranked = std::exchange(scratch.n_due, 0);
    Index n_moves = scratch.n_moves;
    for (Index r = 0; r < n_ranked; ++r) {
      const Index i = scratch.due[r];
      const Label best = ranking.best(r);
      if (ranking.gap(r) > 0.0F) {
        gap_plus_drift_[i] = ranking.gap(r) + static_cast<float>(drift_[best]);
        scratch.moves[n_moves] = {i, best};
        n_moves += static_cast<Index>(best != labels[i]);
      } else {
        scratch.due[scratch.n_due++] = i;
      }
    }
    scratch.n_moves = n_moves;
  }

  const ScoreTable* table_;
  CutCentres centres_;
  /// For each label, how far its centre and its fastest rival have moved in all.
  Vector drift_;
  /// The same, rounded up, after a first entry for unassigned rows.
  std::vector<float> rounded_drift_;
  /// Each row's lower less its upper bound, plus the drift when they were taken. They prove its
  /// label until the drift has caught up.
  std::vector<float> gap_plus_drift_;
};

}  // namespace fmk::detail
