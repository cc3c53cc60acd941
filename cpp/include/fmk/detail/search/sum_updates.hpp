// The additions that one block's moves call for, in all the starts that share a pass.
//
// Done together, they fetch and restore each row once, while the next one is on its way.
#pragma once

#include <array>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/search/score_table.hpp"

namespace fmk::detail {

class SumUpdates {
 public:
  /// In each start, a row may leave one sum and join another.
  SumUpdates(const ScoreTable& table, Index n_starts)
      : table_(&table), most_per_row_(2 * n_starts), updates_(kBlockRows * most_per_row_) {}

  /// Notes sum += factor * row. `sum` is padded like the table's rows.
  void note(Index row, double factor, double* sum) {
    const Index r = row % kBlockRows;
    updates_.data()[r * most_per_row_ + counts_[r]++] = {sum, factor};
    is_empty_ = false;
  }

  void apply(Block block) {
    if (is_empty_) return;
    std::array<Index, kBlockRows + 1> moved;
    Index n_moved = 0;
    for (Index r = 0; r < block.size(); ++r) {
      moved[n_moved] = block.begin + r;
      n_moved += static_cast<Index>(counts_[r] > 0);
    }
    moved[n_moved] = moved[n_moved - 1];
    const Index length = padded(table_->width());
    for (Index m = 0; m < n_moved; ++m) {
      Index at = 0;
      for (; at + kLongRun <= length; at += kLongRun) add<kLongRun>(moved[m], at, moved[m + 1]);
      for (; at < length; at += kShortRun) add<kShortRun>(moved[m], at, moved[m + 1]);
    }
    counts_.fill(0);
    is_empty_ = true;
  }

 private:
  static constexpr Index kShortRun = kLanes<float>;
  static constexpr Index kLongRun = 8 * kLanes<double>;

  struct Update {
    double* sum;
    double factor;
  };

  /// Keeps `Length` of the row's scores in registers, and adds them to every sum that needs them.
  template <Index Length>
  void add(Index row, Index first, Index next_row) const {
    constexpr Index kPackets = Length / kLanes<double>;
    table_->prefetch_exact(next_row, first, Length);
    double scores[Length];
    table_->read(row, first, Length, &scores[0]);
    Packet<double> held[kPackets];
    FMK_UNROLL for (Index p = 0; p < kPackets; ++p) held[p] = load(&scores[p * kLanes<double>]);
    const Update* update = updates_.data() + row % kBlockRows * most_per_row_;
    for (const Update* end = update + counts_[row % kBlockRows]; update != end; ++update) {
      const Packet<double> factor = broadcast(update->factor);
      double* sum = update->sum + first;
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        double* to = sum + p * kLanes<double>;
        store(to, multiply_add(factor, held[p], load(to)));
      }
    }
  }

  const ScoreTable* table_;
  Index most_per_row_;
  LargeArray<Update> updates_;
  std::array<int, kBlockRows> counts_{};
  bool is_empty_ = true;
};

}  // namespace fmk::detail
