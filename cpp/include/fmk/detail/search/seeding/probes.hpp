// Rows on trial as seeds, and the distances from other rows to them.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/search/block_dots.hpp"
#include "fmk/detail/search/score_table.hpp"

namespace fmk::detail {

class Probes {
 public:
  /// Distances may leave out tails whose mean square, among the probes, is at most `slack`.
  Probes(const ScoreTable& table, std::vector<Index> rows, float slack)
      : table_(&table),
        rows_(std::move(rows)),
        cut_(table.cuts().first_that([&](Index cut) { return mean_squared_tail(cut) <= slack; })),
        rounded_(count(), table.cuts().head(cut_)) {
    for (Index probe = 0; probe < count(); ++probe) {
      std::copy_n(table.rounded(rows_[probe]), rounded_.cols(), &rounded_(probe, 0));
    }
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(rows_.size()); }
  [[nodiscard]] Index row(Index probe) const { return rows_[probe]; }

  /// out(probe, r) is the squared distance to the block's row r. It comes from the heads in float,
  /// unless the worst case could put it off by a quarter.
  void measure(Block block, BlockDots& dots, RowMatrix<float>& out) const {
    const ScoreTable& table = *table_;
    dots.compute(block, rounded_.cols(), rounded_, out);
    const float* norms = &table.squared_norms()[block.begin];
    std::array<float, kBlockRows> tails;
    table.read_tail_norms(cut_, block.begin, block.size(), tails.data());
    const Bracket bracket(dots.chain(rounded_.cols()));
    for (Index probe = 0; probe < count(); ++probe) {
      const float probe_norm = table.squared_norms()[rows_[probe]];
      const float probe_tail = table.tail_norm(cut_, rows_[probe]);
      float* distances = &out(probe, 0);
      const auto is_coarse = [&](Index r) {
        const float doubt = bracket.width(norms[r] + probe_norm) + 2.0F * tails[r] * probe_tail;
        return distances[r] < kTrustedDoubts * doubt;
      };
      int n_coarse = 0;
      for (Index r = 0; r < block.size(); ++r) {
        distances[r] = norms[r] + probe_norm - 2.0F * distances[r];
        n_coarse += static_cast<int>(is_coarse(r));
      }
      for (Index r = 0; n_coarse > 0 && r < block.size(); ++r) {
        if (!is_coarse(r)) continue;
        distances[r] = close_distance(block.begin + r, rows_[probe]);
        --n_coarse;
      }
    }
  }

 private:
  static constexpr float kTrustedDoubts = 4.0F;

  [[nodiscard]] float mean_squared_tail(Index cut) const {
    float total = 0.0F;
    for (const Index row : rows_)
      total += table_->tail_norm(cut, row) * table_->tail_norm(cut, row);
    return total / static_cast<float>(count());
  }

  /// From the rows' differences: in float, unless its rounding hides them.
  [[nodiscard]] float close_distance(Index a, Index b) const {
    const auto whole = [&](Index row) {
      return Eigen::Map<const Eigen::VectorXf>(table_->rounded(row), padded(table_->width()));
    };
    const float squared = (whole(a) - whole(b)).squaredNorm();
    if (squared > kRoundoff * table_->squared_norms()[a] + kUnderflow) return squared;
    return static_cast<float>((table_->exact(a) - table_->exact(b)).squaredNorm());
  }

  const ScoreTable* table_;
  std::vector<Index> rows_;
  Index cut_;
  RowMatrix<float> rounded_;
};

/// The weighted total of `values`, which has one for each row of the block.
template <class Values>
double weighted_total(const Values& values, const Vector& weights, Block block) {
  if (weights.size() == 0) return values.sum();
  return values.template cast<double>().matrix().dot(weights.segment(block.begin, block.size()));
}

}  // namespace fmk::detail
