// The dense kernel for a whole block of rows: inner products vectorised across the rows.
//
// It needs no horizontal sums, so it is about twice as fast as `row_dots`. But the block must be
// transposed first, which pays only if many centres visit it, as when starts share a pass.
#pragma once

#include <algorithm>
#include <array>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/row_dots.hpp"
#include "fmk/detail/search/score_table.hpp"

namespace fmk::detail {

class BlockDots {
 public:
  /// `n_centres` is how many will visit each block, over all calls.
  BlockDots(const ScoreTable& table, Index n_centres)
      : table_(&table), has_many_centres_(n_centres >= kLeastCentres) {}

  /// Whether blocks are transposed. If they are not, `compute` falls back on `row_dots`.
  [[nodiscard]] bool transposes(Index head) const {
    return has_many_centres_ && head <= kLongestHead;
  }

  /// The longest chain of additions behind a result.
  [[nodiscard]] Index chain(Index head) const {
    return transposes(head) ? head : row_dots_chain(head);
  }

  /// out(c, r) = <centres.row(c), the block's row r> over the first `head` values, which are whole
  /// packets. `out` has at least kBlockRows columns.
  void compute(Block block, Index head, const RowMatrix<float>& centres, RowMatrix<float>& out) {
    if (!transposes(head)) return row_by_row(block, head, centres, out);
    hold(block, head);
    const Index height = ceil_div(centres.rows(), ceil_div(centres.rows(), kTallestTile));
    for (Index first = 0; first < block.size(); first += kPanelRows) {
      for (Index c = 0; c < centres.rows(); c += height) {
        tile_of_height(std::min(height, centres.rows() - c), panel(first), head, &centres(c, 0),
                       centres.cols(), &out(c, first), out.cols());
      }
    }
  }

 private:
  static constexpr Index kLeastCentres = 12;
  /// Beyond this a block outgrows the cache, and its long chains widen the brackets.
  static constexpr Index kLongestHead = 512;
  static constexpr Index kPackets = 2;
  static constexpr Index kPanelRows = kPackets * kLanes<float>;
  static constexpr Index kTallestTile = kRegisters == 32 ? 12 : 6;

  void row_by_row(Block block, Index head, const RowMatrix<float>& centres,
                  RowMatrix<float>& out) const {
    std::array<const float*, kBlockRows> rows;
    for (Index r = 0; r < block.size(); ++r) rows[r] = table_->rounded(block.begin + r);
    row_dots(rows.data(), block.size(), centres, head, out);
  }

  /// The heads of the kPanelRows rows around `row`, coordinate by coordinate.
  float* panel(Index row) { return &panels_(row / kPanelRows, row % kPanelRows); }

  /// Transposes as much of the block's heads as is not held yet.
  void hold(Block block, Index head) {
    if (block.begin != held_block_) held_head_ = 0;
    if (head <= held_head_) return;
    panels_.resize(kBlockRows / kPanelRows,
                   kPanelRows * (std::min(padded(table_->width()), kLongestHead) + 1));
    const Index n_rows = ceil_div(block.size(), kPanelRows) * kPanelRows;
    for (Index first = 0; first < n_rows; first += kLanes<float>) {
      const float* rows[2 * kLanes<float>];
      for (Index r = 0; r < 2 * kLanes<float>; ++r) {
        rows[r] = table_->rounded(std::min(block.begin + first + r, table_->rows() - 1));
      }
      float* columns = panel(first);
      for (Index at = held_head_; at < head; at += kLanes<float>) {
        FMK_UNROLL for (Index r = 0; r < kLanes<float>; ++r) prefetch(rows[kLanes<float> + r] + at);
        transpose_square(&rows[0], at, columns + at * kPanelRows, kPanelRows);
      }
    }
    held_block_ = block.begin;
    held_head_ = head;
  }

  template <Index Height>
  static void tile(const float* columns, Index head, const float* centres, Index stride, float* out,
                   Index out_stride) {
    Packet<float> sums[Height][kPackets];
    FMK_UNROLL for (auto& of_centre : sums) {
      FMK_UNROLL for (auto& sum : of_centre) sum = broadcast(0.0F);
    }
    FMK_UNROLL_FOUR for (Index at = 0; at < head; ++at) {
      Packet<float> across[kPackets];
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        across[p] = load(columns + at * kPanelRows + p * kLanes<float>);
      }
      FMK_UNROLL for (Index c = 0; c < Height; ++c) {
        const Packet<float> value = broadcast(centres[c * stride + at]);
        FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
          sums[c][p] = multiply_add(value, across[p], sums[c][p]);
        }
      }
    }
    FMK_UNROLL for (Index c = 0; c < Height; ++c) {
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        store(out + c * out_stride + p * kLanes<float>, sums[c][p]);
      }
    }
  }

  template <Index Tallest = kTallestTile, class... Arguments>
  static void tile_of_height(Index height, Arguments... arguments) {
    if constexpr (Tallest > 1) {
      if (height < Tallest) return tile_of_height<Tallest - 1>(height, arguments...);
    }
    tile<Tallest>(arguments...);
  }

  const ScoreTable* table_;
  bool has_many_centres_;
  RowMatrix<float> panels_;
  Index held_block_ = -1;
  Index held_head_ = 0;
};

}  // namespace fmk::detail
