// Medians of many columns at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/types.hpp"

namespace fmk::detail {

/// Leaves the lesser of each pair in `low`, and the greater in `high`.
inline void order_pairs(double* __restrict low, double* __restrict high, Index size) {
  for (Index at = 0; at < size; ++at) {
    const double one = low[at];
    const double other = high[at];
    low[at] = std::min(one, other);
    high[at] = std::max(one, other);
  }
}

/// Batcher's odd-even merge sort. Its comparisons do not depend on the values, so whole rows take
/// each of them together, in vector instructions.
inline void sort_columns(Matrix& rows) {
  const Index n = rows.rows();
  for (Index run = 1; run < n; run *= 2) {
    for (Index gap = run; gap >= 1; gap /= 2) {
      for (Index first = gap % run; first + gap < n; first += 2 * gap) {
        for (Index i = first; i < std::min(first + gap, n - gap); ++i) {
          const bool is_one_merge = i / (2 * run) == (i + gap) / (2 * run);
          if (is_one_merge) order_pairs(&rows(i, 0), &rows(i + gap, 0), rows.cols());
        }
      }
    }
  }
}

/// The median of each column's finite values, or 0 if it has none. Of an odd number, it averages
/// the two beside the middle one, so that a model which keeps it holds no value of any one curve.
inline Vector column_medians(const MatrixView& rows) {
  constexpr Index kColumnsInCache = 64;
  constexpr double kSortsLast = std::numeric_limits<double>::infinity();
  Vector medians(rows.cols());
  for (Index first = 0; first < rows.cols(); first += kColumnsInCache) {
    Matrix tile = rows.middleCols(first, std::min(kColumnsInCache, rows.cols() - first));
    for (Index at = 0; at < tile.size(); ++at) {
      tile(at) = std::isfinite(tile(at)) ? tile(at) : kSortsLast;
    }
    sort_columns(tile);
    for (Index at = 0; at < tile.cols(); ++at) {
      Index n = tile.rows();
      while (n > 0 && tile(n - 1, at) == kSortsLast) --n;
      const Index above = std::min((n + 1) / 2, n - 1);
      medians[first + at] = n == 0 ? 0.0 : tile(n - 1 - above, at) / 2 + tile(above, at) / 2;
    }
  }
  return medians;
}

/// The value that would stand at `rank`, counted from 0, if the values were sorted.
inline double value_at_rank(std::vector<double>& values, Index rank) {
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

inline double median_of(std::vector<double>& values) {
  const auto n = static_cast<Index>(values.size());
  return value_at_rank(values, (n - 1) / 2) / 2 + value_at_rank(values, n / 2) / 2;
}

}  // namespace fmk::detail
