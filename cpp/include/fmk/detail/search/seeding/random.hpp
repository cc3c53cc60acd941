// Random draws that are the same with every standard library, which <random>'s are not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <queue>
#include <utility>
#include <vector>

#include "fmk/detail/base/weights.hpp"

namespace fmk::detail {

/// SplitMix64 (Steele, Lea and Flood, 2014). Each start has a stream of its own.
class Random {
 public:
  Random(std::uint64_t seed, Index stream)
      : state_(mix(mix(seed) + static_cast<std::uint64_t>(stream))) {}

  std::uint64_t bits() { return mix(state_ += 0x9E3779B97F4A7C15U); }

  /// In [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

  /// An index below `count`, in proportion to mass(index); any index if there is no mass.
  template <class Mass>
  Index pick(Index count, Mass mass) {
    double total = 0.0;
    for (Index i = 0; i < count; ++i) total += mass(i);
    const double draw = uniform();
    double remaining = draw * total;
    auto picked = static_cast<Index>(draw * static_cast<double>(count));
    for (Index i = 0; i < count && remaining >= 0.0; ++i) {
      if (mass(i) > 0.0) picked = i;
      remaining -= mass(i);
    }
    return picked;
  }

  /// The same as `pick`, for many draws from one distribution, whose running totals are given.
  Index pick_from_cumulative(const std::vector<double>& cumulative) {
    const double draw = uniform();
    const double total = cumulative.back();
    if (!(total > 0.0)) return static_cast<Index>(draw * static_cast<double>(cumulative.size()));
    const auto last = std::lower_bound(cumulative.begin(), cumulative.end(), total);
    return std::upper_bound(cumulative.begin(), last, draw * total) - cumulative.begin();
  }

  /// k different rows, by weighted sampling without replacement (Efraimidis and Spirakis): keep the
  /// smallest keys Exp(1) / weight.
  std::vector<Index> distinct_rows(Index n, Index k, const Weights& weights) {
    std::priority_queue<std::pair<double, Index>> earliest;
    for (Index i = 0; i < n; ++i) {
      const double draw = uniform();
      const bool full = static_cast<Index>(earliest.size()) == k;
      // -log(1 - draw) >= draw, which spares nearly every logarithm.
      if (full && draw >= earliest.top().first * weights[i]) continue;
      earliest.emplace(-std::log1p(-draw) / weights[i], i);
      if (full) earliest.pop();
    }
    std::vector<Index> rows;
    for (; !earliest.empty(); earliest.pop()) rows.push_back(earliest.top().second);
    return rows;
  }

 private:
  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31U);
  }

  std::uint64_t state_;
};

/// Rows of values between -1 and 1.
inline Matrix random_rows(Index n_rows, Index width, Random random) {
  Matrix rows(n_rows, width);
  for (Index at = 0; at < rows.size(); ++at) rows.data()[at] = 2.0 * random.uniform() - 1.0;
  return rows;
}

/// Greedy k-means++ keeps the best of this many draws for each centre.
inline Index greedy_trials(Index k) {
  return 2 + static_cast<Index>(std::log(static_cast<double>(k)));
}

/// The ascending positions of `count` of n rows, or of all if there are no more. One is drawn from
/// each run of equal length, since a fixed stride could fall in step with the order of the rows.
inline std::vector<Index> spread_rows(Index n, Index count, Random random) {
  count = std::min(n, count);
  std::vector<Index> rows(count);
  for (Index i = 0; i < count; ++i) {
    const Index first = i * n / count;
    const Index length = (i + 1) * n / count - first;
    rows[i] = first + static_cast<Index>(random.uniform() * static_cast<double>(length));
  }
  return rows;
}

/// The curves that `span_variance` is to be given. A few thousand are enough for one number, and
/// one thousand if they are long.
inline std::vector<Index> variance_rows(Index n, Index width) {
  constexpr Index kValues = 1U << 21U;
  return spread_rows(n, std::clamp<Index>(kValues / width, 1024, 4096), Random(0, 0));
}

}  // namespace fmk::detail
