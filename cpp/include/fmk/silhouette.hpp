// Silhouettes (Rousseeuw, 1987) in O(n) memory, with each pair measured once.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/kernels/distance_block.hpp"
#include "fmk/types.hpp"

namespace fmk {
namespace detail {

/// Sorts the rows by cluster. Each cluster in turn is then measured against itself and the later
/// ones, which completes every mean distance that involves it.
class Silhouettes {
 public:
  Silhouettes(const MatrixView& points, const LabelsView& labels)
      : length_(points.cols()),
        order_(points.rows()),
        rows_(points.rows()),
        cluster_end_(points.rows()),
        own_sum_(Vector::Zero(points.rows())),
        nearest_other_(Vector::Constant(points.rows(), std::numeric_limits<double>::infinity())) {
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(),
              [&](Index a, Index b) { return std::pair(labels[a], a) < std::pair(labels[b], b); });
    for (Index i = n() - 1; i >= 0; --i) {
      const bool last = i + 1 == n() || labels[order_[i]] != labels[order_[i + 1]];
      cluster_end_[i] = last ? i + 1 : cluster_end_[i + 1];
      rows_[i] = points.row(order_[i]).data();
    }
    require(n() > 0 && cluster_end_[0] < n(), "silhouettes need at least two clusters");
  }

  Vector compute(ThreadPool& pool) {
    Vector silhouettes = Vector::Zero(n());
    for (Index begin = 0; begin < n(); begin = cluster_end_[begin]) {
      const Index end = cluster_end_[begin];
      const auto size = static_cast<double>(end - begin);
      const Vector sums = sums_to_cluster(begin, end, pool);
      nearest_other_.tail(n() - end) =
          nearest_other_.tail(n() - end).cwiseMin(sums.tail(n() - end) / size);
      for (Index i = begin; i < end && size > 1; ++i) {
        const double own = (own_sum_[i] + sums[i]) / (size - 1);
        const double larger = std::max(own, nearest_other_[i]);
        if (larger > 0.0) silhouettes[order_[i]] = (nearest_other_[i] - own) / larger;
      }
    }
    return silhouettes;
  }

 private:
  static constexpr Index kWave = 16;

  [[nodiscard]] Index n() const { return static_cast<Index>(order_.size()); }

  /// For each row, its summed distance to the cluster's rows in its own or an earlier block.
  Vector sums_to_cluster(Index begin, Index end, ThreadPool& pool) {
    const Index n_blocks = 2 * ceil_div(end - begin, 2 * DistanceBlock::kCapacity);
    const Index size =
        ceil_div(ceil_div(end - begin, n_blocks), DistanceBlock::kWidth) * DistanceBlock::kWidth;
    Vector sums = Vector::Zero(n());
    for (Index first = begin; first < end; first += kWave * size) {
      Matrix partial = Matrix::Zero(std::min(kWave, ceil_div(end - first, size)), n());
      pool.run(partial.rows(), [&](Index b) {
        const Index top = first + b * size;
        measure_block(top, std::min(size, end - top), &partial(b, 0), pool);
      });
      for (const auto& row : partial.rowwise()) sums += row.transpose();
      const Index left = n() - std::min(end, first + kWave * size);
      pool.set_progress(n() * n() - left * left, n() * n());
    }
    return sums;
  }

  void measure_block(Index top, Index count, double* sums, ThreadPool& pool) {
    DistanceBlock block(&rows_[top], count, length_);
    Vector running = Vector::Zero(count);
    Index run_start = top;
    block.measure(&rows_[top], n() - top, [&](Index offset, const auto& distances) {
      const Index j = top + offset;
      if (offset % 256 == 0) pool.checkpoint();
      sums[j] = distances.sum();
      if (offset >= count) running += distances.transpose();
      if (j + 1 != cluster_end_[j]) return;
      if (run_start == top) {
        own_sum_.segment(top, count) = running;
      } else {
        auto nearest = nearest_other_.segment(top, count);
        nearest = nearest.cwiseMin(running / static_cast<double>(j + 1 - run_start));
      }
      running.setZero();
      run_start = j + 1;
    });
  }

  Index length_;
  std::vector<Index> order_;
  std::vector<const double*> rows_;
  std::vector<Index> cluster_end_;
  /// Each row's summed distance to the later blocks of its own cluster.
  Vector own_sum_;
  Vector nearest_other_;
};

}  // namespace detail

/// Each point's silhouette under the Euclidean distance; 0 for a point alone in its cluster.
inline Vector silhouettes(const MatrixView& points, const LabelsView& labels,
                          const Execution& execution = {}) {
  detail::require(labels.size() == points.rows(), "labels need one value a point");
  detail::require(points.cols() >= 1 && points.allFinite(), "the points must be finite");
  detail::ThreadPool pool(execution);
  return detail::Silhouettes(points, labels).compute(pool);
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
