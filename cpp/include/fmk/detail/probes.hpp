// Rows on trial as seeds, and the distances from other rows to them.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "fmk/detail/rounding.hpp"
#include "fmk/detail/row_dots.hpp"
#include "fmk/detail/score_table.hpp"
#include "fmk/detail/stripes.hpp"

namespace fmk::detail {

class Probes {
 public:
  Probes(const ScoreTable& table, std::vector<Index> rows)
      : table_(&table), rows_(std::move(rows)), rounded_(count(), table.head()) {
    for (Index probe = 0; probe < count(); ++probe) {
      std::copy_n(table.rounded(rows_[probe]), table.head(), &rounded_(probe, 0));
    }
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(rows_.size()); }
  [[nodiscard]] Index row(Index probe) const { return rows_[probe]; }

  /// out(probe, r) is the squared distance to the block's row r. It comes from the heads in float,
  /// unless that could be off by more than a part in 64.
  void measure(Block block, RowMatrix<float>& out) const {
    constexpr float kTrustedWidths = 64.0F;
    const ScoreTable& table = *table_;
    std::array<const float*, kBlockRows> rows;
    for (Index r = 0; r < block.size(); ++r) rows[r] = table.rounded(block.begin + r);
    row_dots(rows.data(), block.size(), rounded_, table.head(), out);
    const float* norms = &table.squared_norms()[block.begin];
    const float* tails = &table.tail_norms()[block.begin];
    const Bracket bracket(row_dots_chain(table.width()));
    for (Index probe = 0; probe < count(); ++probe) {
      const float probe_norm = table.squared_norms()[rows_[probe]];
      const float probe_tail = table.tail_norms()[rows_[probe]];
      float* distances = &out(probe, 0);
      const auto is_coarse = [&](Index r) {
        const float doubt = bracket.width(norms[r] + probe_norm) + 2.0F * tails[r] * probe_tail;
        return distances[r] < kTrustedWidths * doubt;
      };
      int n_coarse = 0;
      for (Index r = 0; r < block.size(); ++r) {
        distances[r] = norms[r] + probe_norm - 2.0F * distances[r];
        n_coarse += static_cast<int>(is_coarse(r));
      }
      if (n_coarse == 0) continue;
      const RowVector exact = table.exact(rows_[probe]);
      for (Index r = 0; r < block.size(); ++r) {
        if (!is_coarse(r)) continue;
        distances[r] = static_cast<float>((table.exact(block.begin + r) - exact).squaredNorm());
      }
    }
  }

 private:
  const ScoreTable* table_;
  std::vector<Index> rows_;
  RowMatrix<float> rounded_;
};

/// The weighted total of `values`, which has one for each row of the block.
template <class Values>
double weighted_total(const Values& values, const Vector& weights, Block block) {
  if (weights.size() == 0) return values.sum();
  return values.template cast<double>().matrix().dot(weights.segment(block.begin, block.size()));
}

}  // namespace fmk::detail
