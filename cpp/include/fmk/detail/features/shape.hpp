// Shape features, after MiniRocket (Dempster, Schmidt and Webb, 2021): the share of positions at
// which a small dilated kernel's convolution with the curve exceeds a threshold.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/base/large_array.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

struct ShapeFeatures {
  /// The columns of `kernels`. Three taps weigh 2, and the other six -1.
  enum Column : std::uint8_t { kChannel, kDilation, kKind, kFirstHeavyTap, kColumns = 6 };
  /// A padded kernel visits every position, and sees zeros beyond the curve's ends. The others stay
  /// inside, unless the curve is shorter than they are.
  ///
  /// The last two are for curves of unequal length, where zeros would let in both the length and
  /// the level. They see a short curve's end values beyond it. A level kernel has only its heavy
  /// taps, each of weight 3.
  enum Kind : std::uint8_t { kInside, kPadded, kHeld, kLevel };
  static constexpr Index kTaps = 9;

  /// One row for each convolution. Adjacent rows with the same channel and dilation share most of
  /// their work.
  RowMatrix<std::int32_t> kernels;
  /// Two thresholds for each convolution.
  Matrix thresholds;
  /// A factor for each feature.
  Vector scales;

  void check(Index n_channels) const {
    require(kernels.rows() > 0 && kernels.cols() == kColumns &&
                thresholds.rows() == kernels.rows() && thresholds.cols() == 2 &&
                scales.size() == thresholds.size(),
            "kernels, thresholds and scales must agree in shape");
    require(kernels.minCoeff() >= 0 && kernels.col(kChannel).maxCoeff() < n_channels &&
                kernels.col(kDilation).minCoeff() >= 1 &&
                kernels.col(kDilation).maxCoeff() <= kMaxWidth &&
                kernels.rightCols(3).maxCoeff() < kTaps,
            "a kernel must have a channel of the curves, a dilation and three of nine taps");
    require(kernels.col(kKind).maxCoeff() <= kLevel &&
                (!holds_ends() || kernels.col(kKind).minCoeff() >= kHeld),
            "the kernels must all be for equal lengths, or all for unequal ones");
  }

  [[nodiscard]] bool holds_ends() const { return kernels.col(kKind).maxCoeff() >= kHeld; }
};

/// One thread's workspace. No step can be fused or reordered, so a curve's features are the same on
/// every instruction set.
class ShapeCounter {
 public:
  explicit ShapeCounter(const ShapeFeatures& features)
      : scales_(&features.scales),
        holds_ends_(features.holds_ends()),
        rows_(kTaps * kStride),
        counts_(features.scales.size()),
        n_positions_(features.scales.size()) {
    for (Index number = 0; number < features.kernels.rows(); ++number) {
      const auto kernel = features.kernels.row(number);
      const Index channel = kernel[ShapeFeatures::kChannel];
      const Index dilation = kernel[ShapeFeatures::kDilation];
      const bool is_level = kernel[ShapeFeatures::kKind] == ShapeFeatures::kLevel;
      if (groups_.empty() || groups_.back().is_level != is_level ||
          groups_.back().channel != channel || groups_.back().dilation != dilation) {
        groups_.push_back({channel, dilation, is_level, {}, {}});
      }
      const auto heavy = kernel.tail(3).cast<Index>() * kStride;
      const auto thirds = features.thresholds.row(number) / 3.0;
      Group& group = groups_.back();
      (kernel[ShapeFeatures::kKind] == ShapeFeatures::kPadded ? group.padded : group.inside)
          .push_back({2 * number, {heavy[0], heavy[1], heavy[2]}, thirds[0], thirds[1]});
    }
  }

  /// `curve` has shape (n_points, n_channels). Returns false if it is not finite.
  template <class Curve>
  bool count_in(const Curve& curve, double* out) {
    if (!(curve.array().template cast<double>().abs() < kLargestValue).all()) return false;
    if (curve.rows() != length_) set_length(curve.rows());
    counts_.setZero();
    Index channel = -1;
    for (const Group& group : groups_) {
      if (std::exchange(channel, group.channel) != group.channel) {
        padded_.segment(length_, length_) = curve.col(channel).template cast<double>();
        if (holds_ends_) {
          padded_.head(length_).setConstant(padded_[length_]);
          padded_.tail(length_ + kLine).setConstant(padded_[2 * length_ - 1]);
        }
      }
      for (Index tile = 0; tile < length_; tile += kTile) {
        stage(tile, group);
        count(group.padded, -tile, length_ - tile);
        count(group.inside, reach(group) - tile, length_ - reach(group) - tile);
      }
    }
    Eigen::ArrayXd::Map(out, counts_.size()) = counts_ / n_positions_ * scales_->array();
    return true;
  }

 private:
  static constexpr Index kTaps = ShapeFeatures::kTaps;
  /// A tile's rows fit the first-level cache, and a spare line keeps them in different sets.
  static constexpr Index kTile = 256;
  static constexpr Index kLine = 8;
  static constexpr Index kStride = kTile + kLine;
  static constexpr double kLargestValue = 1e300;
  static constexpr double kBelowAll = -std::numeric_limits<double>::infinity();

  struct Convolution {
    Index first_feature;
    /// Where the rows of its heavy taps start.
    std::array<Index, 3> heavy;
    /// A third of each threshold.
    double low, high;
  };

  /// Convolutions that see the same nine rows.
  struct Group {
    Index channel, dilation;
    bool is_level;
    std::vector<Convolution> padded, inside;
  };

  /// The positions left out at each end. A curve that is shorter than the kernel is always padded.
  [[nodiscard]] Index reach(const Group& group) const {
    return (kTaps - 1) * group.dilation < length_ ? kTaps / 2 * group.dilation : 0;
  }

  void set_length(Index length) {
    length_ = length;
    padded_.setZero(3 * length + kLine);
    n_positions_.setConstant(static_cast<double>(length));
    for (const Group& group : groups_) {
      for (const Convolution& one : group.inside) {
        n_positions_.segment<2>(one.first_feature) -= static_cast<double>(2 * reach(group));
      }
    }
  }

  /// Writes a row for each tap: what it sees, less the mean of all nine unless the kernels are
  /// level ones. Any three rows add up to a third of the convolution whose heavy taps they are.
  void stage(Index tile, const Group& group) {
    const Index dilation = group.dilation;
    std::array<const double*, kTaps> seen{};
    for (Index tap = 0; tap < kTaps; ++tap) {
      seen[tap] =
          &padded_[length_ + tile + std::clamp((tap - kTaps / 2) * dilation, -length_, length_)];
    }
    double* rows = rows_.data();
    const Index size = std::min(kTile, length_ - tile);
    for (Index at = 0; at < size; at += kLanes<double>) {
      Packet<double> values[kTaps];
      FMK_UNROLL for (Index tap = 0; tap < kTaps; ++tap) values[tap] = load(seen[tap] + at);
      const auto three = [&](Index tap) {
        return add(add(values[tap], values[tap + 1]), values[tap + 2]);
      };
      const Packet<double> sum = add(add(three(0), three(3)), three(6));
      const Packet<double> less =
          group.is_level ? broadcast(0.0) : divide(sum, broadcast(-static_cast<double>(kTaps)));
      FMK_UNROLL for (Index tap = 0; tap < kTaps; ++tap)
          store(rows + tap * kStride + at, add(values[tap], less));
    }
  }

  /// Counts the positions from `begin` to `end`. The loop takes whole lines, so the other positions
  /// in those lines are first set to minus infinity, where they stay until the next tile.
  void count(const std::vector<Convolution>& convolutions, Index begin, Index end) {
    begin = std::max<Index>(begin, 0);
    end = std::min(end, kTile);
    if (begin >= end) return;
    const Index first = begin / kLine * kLine;
    const Index last = ceil_div(end, kLine) * kLine;
    double* rows = rows_.data();
    for (const auto& [from, to] : {std::pair(first, begin), std::pair(end, last)}) {
      for (Index at = from; at < to; ++at) {
        for (Index tap = 0; tap < kTaps; ++tap) rows[tap * kStride + at] = kBelowAll;
      }
    }
    for (const Convolution& one : convolutions) {
      const double* a = rows + one.heavy[0];
      const double* b = rows + one.heavy[1];
      const double* c = rows + one.heavy[2];
      TwoCounts counts(one.low, one.high);
      for (Index line = first; line < last; line += kLine) {
        FMK_UNROLL for (Index i = 0; i < kLine; i += kLanes<double>) {
          counts.add(add(add(load(a + line + i), load(b + line + i)), load(c + line + i)));
        }
      }
      counts.add_to(&counts_[one.first_feature]);
    }
  }

  const Vector* scales_;
  bool holds_ends_;
  std::vector<Group> groups_;
  LargeArray<double> rows_;
  Eigen::ArrayXd counts_, n_positions_;
  /// The current channel, padded with zeros or with its end values.
  Vector padded_;
  Index length_ = 0;
};

/// Fills a row of `out` for each curve_at(i). Returns whether all the curves were finite.
template <class CurveAt>
bool count_shapes(const ShapeFeatures& features, CurveAt curve_at, Eigen::Ref<Matrix> out,
                  const Execution& execution) {
  constexpr Index kCurvesATask = 32;
  std::atomic<bool> are_finite{true};
  ThreadPool pool(execution);
  pool.run(ceil_div(out.rows(), kCurvesATask), [&](Index task) {
    ShapeCounter counter(features);
    for (Index i = task * kCurvesATask; i < std::min(out.rows(), (task + 1) * kCurvesATask); ++i) {
      pool.checkpoint();
      if (!counter.count_in(curve_at(i), &out(i, 0))) are_finite = false;
    }
  });
  return are_finite;
}

}  // namespace fmk::detail
