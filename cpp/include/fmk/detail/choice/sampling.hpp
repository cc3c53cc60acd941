// Which curves a choice is made on.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "fmk/detail/base/heuristics.hpp"

namespace fmk::detail {

/// The size of the first sample, and that of a second and harder look if there is one. The cost is
/// cubic in the sample, and a few hundred curves show all but faint clusters.
inline std::vector<Index> choice_sample_sizes(Index population, Index most_clusters) {
  constexpr Index kUsual = 512;
  constexpr Index kLargest = 2048;
  const Index first = std::max(kUsual, 4 * most_clusters);
  // Leaving out a third of the curves or less would save little, and let the seed decide more.
  if (2 * population <= 3 * first) return {std::min(population, kLargest)};
  return {std::min(first, kLargest), std::min({2 * first, kLargest, population})};
}

/// The positions of the rows to survey, and the number of distinct rows.
///
/// A few copies of a curve would pass for a perfect cluster, so they count once. Copies that are
/// enough to make a cluster, such as the days of one schedule, all stay.
inline std::pair<std::vector<Index>, Index> without_copies(const MatrixView& rows,
                                                           Index most_clusters) {
  // If the middle of a row tells it from the others, the rest need not be read.
  static constexpr std::size_t kHashedBytes = 512;
  struct Hash {
    std::size_t operator()(std::string_view row) const {
      const std::size_t first = (row.size() - std::min(row.size(), kHashedBytes)) / 2;
      return std::hash<std::string_view>()(row.substr(first, kHashedBytes));
    }
  };
  std::unordered_map<std::string_view, std::vector<Index>, Hash> copies;
  for (Index i = 0; i < rows.rows(); ++i) {
    const auto* bytes = reinterpret_cast<const char*>(rows.row(i).data());
    copies[{bytes, rows.cols() * sizeof(double)}].push_back(i);
  }
  const Index enough =
      std::max(kSmallestCluster, ceil_div(rows.rows(), 2 * std::max<Index>(most_clusters, 1)));
  std::vector<Index> kept;
  for (const auto& [row, positions] : copies) {
    const bool is_cluster = static_cast<Index>(positions.size()) >= enough;
    kept.insert(kept.end(), is_cluster ? positions.begin() : positions.end() - 1, positions.end());
  }
  std::sort(kept.begin(), kept.end());
  return {std::move(kept), static_cast<Index>(copies.size())};
}

}  // namespace fmk::detail
