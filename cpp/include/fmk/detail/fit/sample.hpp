// The one random sample of a fit. Each stage takes as long a prefix of it as it needs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/fit/source.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

/// The number of curves on which k clusters are searched, if there are many more.
inline Index searched_size(Index k) { return std::max(kSampleSize, kSampledPerCluster * k); }

/// The number of curves in a fit's sample. Few curves are their own sample.
inline Index sample_size(Index population, Index k) {
  return population <= 2 * searched_size(k) ? population : searched_size(k);
}

/// Curves that were drawn without replacement, in proportion to their weights.
struct Draw {
  /// Positions, as they were drawn. A longer draw begins with the same ones.
  Positions order;
  /// What ordered them, if the weights are unequal. Otherwise it is empty.
  std::vector<double> keys;

  /// The same draw, without the curves whose weight has become 0.
  [[nodiscard]] Draw among_weighted(const Vector& weights) const {
    Draw kept;
    for (std::size_t at = 0; at < order.size(); ++at) {
      if (weights.size() != 0 && weights[order[at]] == 0.0) continue;
      kept.order.push_back(order[at]);
      if (!keys.empty()) kept.keys.push_back(keys[at]);
    }
    return kept;
  }
};

inline Positions draw_evenly(Index n, Index count, Random& random) {
  Positions order;
  std::vector<bool> is_drawn(n);
  while (static_cast<Index>(order.size()) < count) {
    const auto next = static_cast<Index>(random.uniform() * static_cast<double>(n));
    if (!is_drawn[next]) order.push_back(next);
    is_drawn[next] = true;
  }
  return order;
}

/// `size` is the most curves that a stage is going to ask for, short of all. As many again are
/// drawn, since outliers may leave the sample.
inline Draw draw_sample(Index n, const VectorView& weights, std::uint64_t seed, Index size) {
  constexpr Index kStream = -1000;  // Starts count up from 0, and the rungs of p down.
  Random random(seed, kStream);
  const Index wanted = 2 * std::max(size, kSampleSize);
  if (weights.size() == 0) return {draw_evenly(n, std::min(wanted, n), random), {}};
  const Positions candidates = weighted_positions(weights, n);
  const auto n_candidates = static_cast<Index>(candidates.size());
  const Index count = std::min(wanted, n_candidates);
  Draw draw;
  if ((weights.array() == weights.maxCoeff()).count() == n_candidates) {
    for (const Index at : draw_evenly(n_candidates, count, random))
      draw.order.push_back(candidates[at]);
    return draw;
  }
  // Weighted sampling without replacement (Efraimidis and Spirakis): keep the smallest keys
  // Exp(1) / weight.
  std::vector<std::pair<double, Index>> keyed;
  keyed.reserve(n_candidates);
  for (const Index i : candidates) {
    keyed.emplace_back(std::min(-std::log1p(-random.uniform()) / weights[i], 1e200), i);
  }
  std::partial_sort(keyed.begin(), keyed.begin() + count, keyed.end());
  for (Index at = 0; at < count; ++at) {
    draw.keys.push_back(keyed[at].first);
    draw.order.push_back(keyed[at].second);
  }
  return draw;
}

/// Divides each weight by the curve's chance of being drawn (Horvitz and Thompson). `key` is that
/// of the first curve that was not drawn.
inline Vector standing_for_all(Vector weights, double key) {
  for (double& weight : weights) {
    const double scaled = std::max(weight * key, 1e-300);
    weight = scaled / -std::expm1(-scaled);
  }
  return weights;
}

/// Some of a source's curves, and their ascending positions in it.
struct Taken {
  Positions positions;
  Rows rows;
};

class Sample {
 public:
  /// Loads the sample for k clusters at once, since each load may read a Dask array.
  Sample(const Source& source, Draw draw, Index k)
      : source_(source),
        draw_(std::move(draw)),
        population_(source.weights().size() == 0 ? source.size()
                                                 : (source.weights().array() > 0.0).count()) {
    loaded_.positions = positions(sample_size(population_, k));
    loaded_.rows = source.take(loaded_.positions);
  }

  /// The number of curves whose weight is above 0.
  [[nodiscard]] Index population() const { return population_; }

  /// The first `size` curves drawn, weighted so that they stand for the whole source.
  [[nodiscard]] Taken first(Index size) const {
    Taken taken{positions(size), {}};
    taken.rows = taken.positions.size() <= loaded_.positions.size()
                     ? loaded_.rows.take(places_among(loaded_.positions, taken.positions))
                     : source_.take(taken.positions);
    if (size >= population_) return taken;
    Vector weights;
    if (!draw_.keys.empty()) {
      const double key = draw_.keys[std::min<std::size_t>(size, draw_.keys.size() - 1)];
      weights = standing_for_all(values_at(source_.weights(), taken.positions), key);
    }
    taken.rows = taken.rows.weighted(std::move(weights));
    return taken;
  }

  /// Where each of `some` lies among `all`. Both ascend.
  static Positions places_among(const Positions& all, const Positions& some) {
    Positions places(some.size());
    Index place = 0;
    for (std::size_t at = 0; at < some.size(); ++at) {
      while (all[place] < some[at]) ++place;
      places[at] = place;
    }
    return places;
  }

 private:
  [[nodiscard]] Positions positions(Index size) const {
    if (size == static_cast<Index>(loaded_.positions.size())) return loaded_.positions;
    if (size >= population_) return weighted_positions(source_.weights(), source_.size());
    const auto count = std::min(size, static_cast<Index>(draw_.order.size()));
    Positions positions(draw_.order.begin(), draw_.order.begin() + count);
    std::sort(positions.begin(), positions.end());
    return positions;
  }

  const Source& source_;
  Draw draw_;
  Index population_;
  Taken loaded_;
};

}  // namespace fmk::detail
