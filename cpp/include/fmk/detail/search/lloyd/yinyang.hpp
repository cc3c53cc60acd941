// The assignment step for many centres, after Ding et al. (2015), "Yinyang k-means".
//
// A row keeps an upper bound on the distance to its centre and a lower bound for each group of the
// others. It visits only the groups that might hold a nearer one, in batches for the dense kernel.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "fmk/detail/search/lloyd/centre_groups.hpp"
#include "fmk/detail/search/plain.hpp"

namespace fmk::detail {

class Yinyang {
 public:
  struct Scratch {
    /// A row that visits some group, with the bracket of the squared distance to its own centre.
    struct Visitor {
      Index row;
      Index own_slot;
      float shrunk_norm;
      float own_lower;
      float own_upper;
      float least_rival;
      Index least_group;
    };
    std::array<Visitor, kBlockRows> visitors;
    std::array<const float*, kBlockRows> rows;
    /// For each group, the positions in `visitors` of those that visit it. A store to an `int`,
    /// unlike one to an `Index`, does not make the compiler read every matrix's shape again.
    RowMatrix<int> queues;
    std::vector<int> queue_lengths;
    /// Lower ends of the brackets, by visitor and slot.
    RowMatrix<float> values;

    Scratch(const Problem& problem, Index /*n_starts*/)
        : queues(CentreGroups::group_count(problem.k()), kBlockRows),
          queue_lengths(queues.rows()),
          values(kBlockRows, queues.rows() * CentreGroups::group_size(problem.k())) {}
  };

  Yinyang(const Problem& problem, const Matrix& centres)
      : table_(&problem.table),
        bracket_(padded(problem.table.width())),
        rounded_(problem.k(), problem.table.width()),
        groups_(centres),
        shifts_(problem.k(), 0.0F),
        group_shifts_(CentreGroups::group_count(problem.k()), 0.0F),
        upper_(problem.n(), kInfinity),
        lower_(RowMatrix<float>::Zero(problem.n(), n_groups())) {
    rounded_.set(centres);
    for (Label label = 0; label < problem.k(); ++label) groups_.pack(rounded_, label, bracket_);
  }

  void move_centres(const Matrix& centres, const Vector& shifts) {
    std::fill(group_shifts_.begin(), group_shifts_.end(), 0.0F);
    for (Label label = 0; label < centres.rows(); ++label) {
      shifts_[label] = rounded_up(shifts[label]);
      if (shifts[label] == 0.0) continue;
      rounded_.set(label, centres.row(label));
      groups_.pack(rounded_, label, bracket_);
      float& of_group = group_shifts_[groups_.group_of(label)];
      of_group = std::max(of_group, shifts_[label]);
    }
  }

  /// Makes room for rows that the table has gained.
  void extend(Index n_rows) {
    upper_.resize(n_rows, kInfinity);
    const RowMatrix<float> old = std::exchange(lower_, RowMatrix<float>::Zero(n_rows, n_groups()));
    std::copy_n(old.data(), old.size(), lower_.data());
  }

  void forget(Index row) {
    upper_[row] = kInfinity;
    lower_.row(row).setZero();
  }

  /// Calls move(row, label) for each row whose nearest centre has changed.
  template <class Move>
  void assign(Block block, const Matrix& centres, const Labels& labels, Scratch& scratch,
              Move move) {
    Index n_due = 0;
    for (Index i = block.begin; i < block.end; ++i) {
      scratch.visitors[n_due].row = i;
      n_due += static_cast<Index>(!still_proven(i, labels[i]));
    }
    std::fill(scratch.queue_lengths.begin(), scratch.queue_lengths.end(), 0);
    for (Index v = 0; v < n_due; ++v) {
      prefetch_row(scratch.visitors[std::min(v + 4, n_due - 1)].row);
      enqueue(v, labels[scratch.visitors[v].row], scratch);
    }
    for (Index group = 0; group < n_groups(); ++group) visit(group, scratch);

    for (Index v = 0; v < n_due; ++v) {
      const auto& visitor = scratch.visitors[v];
      if (visitor.least_rival > visitor.own_upper) continue;
      const Index i = visitor.row;
      const Label best = settle(v, centres, scratch);
      if (best != labels[i]) move(i, best);
    }
  }

 private:
  static constexpr Index kWidth = CentreGroups::kPanelWidth;
  static constexpr float kWiden = 4 * kRoundoff;

  [[nodiscard]] Index n_groups() const { return static_cast<Index>(group_shifts_.size()); }

  void prefetch_row(Index row) const {
    for (Index at = 0; at < table_->width(); at += kFloatsInLine)
      prefetch(table_->rounded(row) + at);
  }

  /// Loosens the row's bounds by the centres' last move.
  bool still_proven(Index row, Label label) {
    if (label == kUnassigned) return false;
    const float upper = upper_[row] = (upper_[row] + shifts_[label]) * (1.0F + kWiden);
    float* lower = &lower_(row, 0);
    int n_open = 0;
    for (Index group = 0; group < n_groups(); ++group) {
      lower[group] = (lower[group] - group_shifts_[group]) * (1.0F - kWiden);
      n_open += static_cast<int>(lower[group] <= upper);
    }
    return n_open == 0;
  }

  /// Tightens the upper bound, and queues the visitor for the groups that are still open.
  void enqueue(Index v, Label label, Scratch& scratch) {
    auto& visitor = scratch.visitors[v];
    const Index row = visitor.row;
    const float norm = table_->squared_norms()[row];
    visitor = {row, -1, bracket_.shrunk(norm), kInfinity, kInfinity, kInfinity, 0};
    if (label != kUnassigned) {
      const Eigen::Map<const Eigen::RowVectorXf> values(table_->rounded(row),
                                                        rounded_.values.cols());
      const float centre_norm = rounded_.squared_norms[label];
      visitor.own_slot = groups_.slot_of(label);
      visitor.own_lower = visitor.shrunk_norm + bracket_.shrunk(centre_norm) -
                          2.0F * values.dot(rounded_.values.row(label));
      visitor.own_upper = visitor.own_lower + bracket_.width(norm + centre_norm);
    }
    const float upper = upper_[row] = root(visitor.own_upper);
    for (Index group = 0; group < n_groups(); ++group) {
      const int length = scratch.queue_lengths[group];
      scratch.queues(group, length) = static_cast<int>(v);
      scratch.queue_lengths[group] = length + static_cast<int>(lower_(row, group) <= upper);
    }
  }

  /// Brackets the distances from the queued rows to the group's centres, bar their own.
  void visit(Index group, Scratch& scratch) {
    const Index length = scratch.queue_lengths[group];
    const int* queue = &scratch.queues(group, 0);
    for (Index q = 0; q < length; ++q) {
      const Index row = scratch.visitors[queue[q]].row;
      scratch.rows[q] = table_->rounded(row);
      lower_(row, group) = kInfinity;
    }
    // A window on this strip is infinite in one chosen lane, or in none.
    Eigen::Array<float, 1, 2 * kWidth + 1> strip = decltype(strip)::Zero();
    strip[kWidth] = kInfinity;
    for (Index slot = group * groups_.size(); slot < (group + 1) * groups_.size(); slot += kWidth) {
      const float* offsets = groups_.offsets(slot);
      const auto finish = [&](Index q, const auto& dots) {
        auto& visitor = scratch.visitors[queue[q]];
        const Index own_lane = std::clamp<Index>(visitor.own_slot - slot, -1, kWidth);
        const Packet<float> own_norm = broadcast(visitor.shrunk_norm);
        float* values = &scratch.values(queue[q], slot);
        Packet<float> lowest = broadcast(kInfinity);
        FMK_UNROLL for (Index at = 0; at < kWidth; at += kLanes<float>) {
          const Packet<float> rest = add(own_norm, load(&strip[kWidth - own_lane + at]));
          const Packet<float> value =
              add(multiply_add(load(dots.data() + at), broadcast(-2.0F), load(offsets + at)), rest);
          store(values + at, value);
          lowest = smaller(lowest, value);
        }
        const float least = least_lane(lowest);
        lower_(visitor.row, group) = std::min(lower_(visitor.row, group), root(least));
        visitor.least_group = least < visitor.least_rival ? group : visitor.least_group;
        visitor.least_rival = std::min(least, visitor.least_rival);
      };
      panel_dots<float, kWidth>(scratch.rows.data(), length, groups_.panel(slot), finish);
    }
  }

  /// Decides a row that has a serious rival, and mends its bounds.
  Label settle(Index v, const Matrix& centres, Scratch& scratch) {
    const auto& visitor = scratch.visitors[v];
    const Index row = visitor.row;
    const Index first_slot = visitor.least_group * groups_.size();
    auto values = scratch.values.row(v).segment(first_slot, groups_.size());
    const auto found = std::find(values.begin(), values.end(), visitor.least_rival);
    if (found != values.end() && std::isfinite(*found)) {
      const Label rival = groups_.label_at(first_slot + (found - values.begin()));
      *found = kInfinity;
      lower_(row, visitor.least_group) = root(values.minCoeff());
      if (visitor.own_slot >= 0) {
        float& of_old_group = lower_(row, visitor.own_slot / groups_.size());
        of_old_group = std::min(of_old_group, root(visitor.own_lower));
      }
      const float norms = table_->squared_norms()[row] + rounded_.squared_norms[rival];
      upper_[row] = root(visitor.least_rival + bracket_.width(norms));
      if (upper_[row] < lower_.row(row).minCoeff()) return rival;
    }
    forget(row);
    return nearest_centre(table_->exact(row), centres);
  }

  const ScoreTable* table_;
  Bracket bracket_;
  RoundedCentres rounded_;
  CentreGroups groups_;
  std::vector<float> shifts_;
  std::vector<float> group_shifts_;
  std::vector<float> upper_;
  RowMatrix<float> lower_;
};

}  // namespace fmk::detail
