// Rows cut into tasks. The cut depends on sizes alone, so sums never depend on the thread count.
#pragma once

#include <algorithm>
#include <functional>

#include "fmk/detail/base/thread_pool.hpp"

namespace fmk::detail {

/// A block of rows stays in the second-level cache while every restart visits it.
inline constexpr Index kBlockRows = 256;

struct Block {
  Index begin;
  Index end;

  [[nodiscard]] Index size() const { return end - begin; }
};

inline Index block_count(Index n_rows) { return ceil_div(n_rows, kBlockRows); }

inline Block block_at(Index number, Index n_rows, Index length = kBlockRows) {
  return {number * length, std::min(n_rows, (number + 1) * length)};
}

/// Cuts a block into pieces of at most this length, and visits them in turn.
template <class Visit>
void for_each_piece(Block block, Index length, Visit visit) {
  for (Index first = block.begin; first < block.end; first += length) {
    visit(Block{first, std::min(first + length, block.end)});
  }
}

/// The same for the rows below `n_rows`, on threads.
inline void share_blocks(Index n_rows, Index length, ThreadPool& pool,
                         const std::function<void(Block)>& visit) {
  pool.run(ceil_div(n_rows, length),
           [&](Index number) { visit(block_at(number, n_rows, length)); });
}

/// Runs of consecutive blocks, each with partial results of its own.
class Stripes {
 public:
  /// `row_cost` is in multiplications, and `partial_bytes` is what one stripe must keep.
  Stripes(Index n_rows, Index row_cost, Index partial_bytes = 0)
      : n_rows_(n_rows), n_blocks_(block_count(n_rows)) {
    constexpr Index kMost = 128;             // Balances dozens of threads.
    constexpr Index kLeastCost = 1U << 20U;  // Repays handing a task to a thread.
    constexpr Index kAlwaysAffordable = 8;   // Keeps a few threads busy, whatever it costs.
    // Partial results may take 4 MB, or about what the rows' bounds do.
    const Index budget = std::max<Index>(Index{4U << 20U}, 32 * n_rows);
    const Index affordable = std::max(kAlwaysAffordable, budget / (partial_bytes + 1));
    const Index limit = std::min({kMost, n_blocks_, n_rows * row_cost / kLeastCost, affordable});
    while (2 * count_ <= limit) count_ *= 2;
  }

  [[nodiscard]] Index count() const { return count_; }

  template <class Visit>
  void for_each_block(Index stripe, ThreadPool& pool, Visit visit) const {
    for (Index b = n_blocks_ * stripe / count_; b < n_blocks_ * (stripe + 1) / count_; ++b) {
      pool.checkpoint();
      visit(block_at(b, n_rows_));
    }
  }

 private:
  Index n_rows_;
  Index n_blocks_;
  Index count_ = 1;
};

}  // namespace fmk::detail
