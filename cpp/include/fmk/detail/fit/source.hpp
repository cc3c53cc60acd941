// All that a fit asks of its training curves. They may lie in an array or a mapped file, or answer
// through Python from a Dask cluster, with the same kernels on each block.
#pragma once

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/fit/centres.hpp"
#include "fmk/detail/fit/moments.hpp"

namespace fmk::detail {

/// The covariance's divisor: the total weight less min(1, the least positive weight).
///
/// It is n - 1 without weights. Weights of 2, 1 and 1 give 3, as four curves would, and weights of
/// 0.5, 0.25 and 0.25 give 0.75, which makes the same covariance.
inline double degrees_of_freedom(const VectorView& weights, Index n) {
  if (weights.size() == 0) return static_cast<double>(std::max<Index>(n - 1, 1));
  const double copy = (weights.array() > 0.0).select(weights, 1.0).cwiseMin(1.0).minCoeff();
  return std::max(weights.sum() - copy, copy);
}

/// Only the thread that began the fit calls these methods.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  [[nodiscard]] virtual Index size() const = 0;
  [[nodiscard]] virtual Index width() const = 0;
  /// Empty weights stand for ones. A curve of weight 0 gets a label, and has no other part.
  [[nodiscard]] virtual const Vector& weights() const = 0;

  /// The curves at ascending positions.
  [[nodiscard]] virtual Rows take(const Positions& positions) const = 0;
  [[nodiscard]] virtual Moments moments(const MomentsRequest& request, ThreadPool& pool) const = 0;
  [[nodiscard]] virtual Pass pass(const Centres& centres, const Matrix& probes,
                                  ThreadPool& pool) const = 0;
  /// Each curve's squared distance to its nearest centre. This takes a projection, and is rare.
  [[nodiscard]] virtual Vector squares(const Centres& centres, const Embedding& embedding,
                                       ThreadPool& pool) const = 0;

  [[nodiscard]] double weight(Index i) const { return weights().size() == 0 ? 1.0 : weights()[i]; }
  [[nodiscard]] double total_weight() const {
    return weights().size() == 0 ? static_cast<double>(size()) : weights().sum();
  }
  [[nodiscard]] double freedom() const { return degrees_of_freedom(weights(), size()); }
};

class ArraySource final : public Source {
 public:
  explicit ArraySource(Rows rows) : rows_(std::move(rows)) {}

  [[nodiscard]] Index size() const override { return rows_.size(); }
  [[nodiscard]] Index width() const override { return rows_.width(); }
  [[nodiscard]] const Vector& weights() const override { return rows_.weights(); }
  [[nodiscard]] Rows take(const Positions& positions) const override {
    return rows_.take(positions);
  }
  [[nodiscard]] Moments moments(const MomentsRequest& request, ThreadPool& pool) const override {
    return moments_of(rows_, request, pool);
  }
  [[nodiscard]] Pass pass(const Centres& centres, const Matrix& probes,
                          ThreadPool& pool) const override {
    return pass_over(rows_, centres, probes, pool);
  }
  [[nodiscard]] Vector squares(const Centres& centres, const Embedding& embedding,
                               ThreadPool& pool) const override {
    return nearest_squares(rows_, centres, embedding, pool);
  }

 private:
  Rows rows_;
};

/// The ascending positions of the `count` least values, among the curves whose weight is above 0.
template <class ValueOf>
Positions least_among_weighted(const Source& source, Index count, ValueOf value_of) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  std::vector<std::pair<double, Index>> least;
  double bar = std::numeric_limits<double>::infinity();
  const auto keep_least = [&] {
    if (static_cast<Index>(least.size()) <= count) return;
    std::nth_element(least.begin(), least.begin() + (count - 1), least.end());
    least.resize(count);
    bar = least.back().first;
  };
  const Weights weights(source.weights());
  for (Index i = 0, n = source.size(); i < n; ++i) {
    const double given = value_of(i);
    const double value = given < kLargest ? given : kLargest;  // NaN too
    if (value >= bar || weights[i] == 0.0) continue;
    least.emplace_back(value, i);
    if (static_cast<Index>(least.size()) == 2 * count) keep_least();
  }
  keep_least();
  Positions positions(least.size());
  for (std::size_t at = 0; at < least.size(); ++at) positions[at] = least[at].second;
  std::sort(positions.begin(), positions.end());
  return positions;
}

}  // namespace fmk::detail
