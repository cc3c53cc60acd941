// Shape features, after MiniRocket (Dempster, Schmidt and Webb, 2021): the share of positions at
// which a small dilated kernel's convolution with the curve exceeds a threshold.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <vector>

#include "fmk/detail/base/large_array.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

struct ShapeFeatures {
  /// The columns of `kernels`. Three taps weigh 2, and the other six -1.
  enum Column : std::uint8_t { kChannel, kDilation, kIsPadded, kFirstHeavyTap, kColumns = 6 };
  static constexpr Index kTaps = 9;

  /// A row a convolution. Neighbours with one channel and dilation share most of their work.
  RowMatrix<std::int32_t> kernels;
  /// Two for each convolution.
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
  }
};

/// One thread's workspace. It only adds and compares in a fixed order, so a curve's features are
/// the same on every instruction set.
class ShapeCounter {
 public:
  explicit ShapeCounter(const ShapeFeatures& features)
      : features_(&features), rows_((kTaps + 2) * kStride), counts_(features.scales.size()) {}

  /// `curve` has a row a point and a column a channel. False if it is not finite.
  template <class Curve>
  bool describe(const Curve& curve, double* out) {
    const auto& kernels = features_->kernels;
    length_ = curve.rows();
    if (!(curve.array().template cast<double>().abs() < kLargestValue).all()) return false;
    std::fill(counts_.begin(), counts_.end(), 0);
    for (Index first = 0, end = 0; first < kernels.rows(); first = end) {
      while (end < kernels.rows() && kernels.row(end).head(2) == kernels.row(first).head(2)) ++end;
      const Index channel = kernels(first, ShapeFeatures::kChannel);
      if (first == 0 || channel != kernels(first - 1, ShapeFeatures::kChannel)) {
        padded_.setZero(3 * length_ + kTile);
        padded_.segment(length_, length_) = curve.col(channel).template cast<double>();
      }
      for (Index tile = 0; tile < length_; tile += kTile) {
        stage(tile, kernels(first, ShapeFeatures::kDilation));
        for (Index kernel = first; kernel < end; ++kernel) count(tile, kernel);
      }
    }
    for (Index kernel = 0; kernel < kernels.rows(); ++kernel) {
      const auto n_positions = static_cast<double>(length_ - 2 * margin(kernel));
      for (const Index at : {2 * kernel, 2 * kernel + 1}) {
        out[at] = static_cast<double>(counts_[at]) / n_positions * features_->scales[at];
      }
    }
    return true;
  }

 private:
  static constexpr Index kTaps = ShapeFeatures::kTaps;
  /// A tile's rows fit the first-level cache, and a spare line keeps them in different sets.
  static constexpr Index kTile = 256;
  static constexpr Index kLine = 8;
  static constexpr Index kStride = kTile + kLine;
  static constexpr double kLargestValue = 1e300;
  static constexpr double kThird = 1.0 / 3.0;

  double* row(Index number) { return rows_.data() + number * kStride; }

  /// The positions left out at each end. A curve that is shorter than the kernel is always padded.
  [[nodiscard]] Index margin(Index kernel) const {
    const bool is_padded = features_->kernels(kernel, ShapeFeatures::kIsPadded) != 0;
    return is_padded ? 0 : reach(features_->kernels(kernel, ShapeFeatures::kDilation));
  }
  [[nodiscard]] Index reach(Index dilation) const {
    return (kTaps - 1) * dilation < length_ ? kTaps / 2 * dilation : 0;
  }

  /// Aligns what each tap sees, and then a third of their sum, twice: for padded kernels and for
  /// the others. Where a position does not count, that third is infinite.
  void stage(Index tile, Index dilation) {
    const Index size = ceil_div(std::min(kTile, length_ - tile), kLine) * kLine;
    for (Index tap = 0; tap < kTaps; ++tap) {
      const Index shift = std::clamp((tap - kTaps / 2) * dilation, -length_, length_);
      std::copy_n(&padded_[length_ + tile + shift], size, row(tap));
    }
    double* rows = row(0);
    for (Index at = 0; at < size; ++at) {
      double sum = rows[at];
      for (Index tap = 1; tap < kTaps; ++tap) sum += rows[tap * kStride + at];
      rows[kTaps * kStride + at] = rows[(kTaps + 1) * kStride + at] = sum * kThird;
    }
    const auto leave_out = [&](double* third, Index begin, Index end) {
      std::fill(third + std::clamp<Index>(begin - tile, 0, size),
                third + std::clamp<Index>(end - tile, 0, size),
                std::numeric_limits<double>::infinity());
    };
    leave_out(row(kTaps), length_, length_ + kTile);
    leave_out(row(kTaps + 1), 0, reach(dilation));
    leave_out(row(kTaps + 1), length_ - reach(dilation), length_ + kTile);
  }

  /// A third of the convolution is the sum of the heavy taps, less a third of the sum of all.
  void count(Index tile, Index kernel) {
    const Index skipped = margin(kernel);
    const Index first = std::max<Index>(skipped - tile, 0) / kLine * kLine;
    const Index end = std::clamp<Index>(length_ - skipped - tile, 0, kTile);
    if (first >= end) return;
    const std::int32_t* taps = &features_->kernels(kernel, ShapeFeatures::kFirstHeavyTap);
    const double* a = row(taps[0]) + first;
    const double* b = row(taps[1]) + first;
    const double* c = row(taps[2]) + first;
    const double* third = row(skipped == 0 ? kTaps : kTaps + 1) + first;
    const double low = features_->thresholds(kernel, 0) * kThird;
    const double high = features_->thresholds(kernel, 1) * kThird;
    std::int64_t n_low = 0;
    std::int64_t n_high = 0;
    const Index size = ceil_div(end - first, kLine) * kLine;
    FMK_UNROLL_FOUR for (Index at = 0; at < size; ++at) {
      const double value = (a[at] + b[at]) + (c[at] - third[at]);
      n_low += static_cast<std::int64_t>(value > low);
      n_high += static_cast<std::int64_t>(value > high);
    }
    counts_[2 * kernel] += n_low;
    counts_[2 * kernel + 1] += n_high;
  }

  const ShapeFeatures* features_;
  LargeArray<double> rows_;
  std::vector<std::int64_t> counts_;
  /// The channel in hand, between zeros.
  Vector padded_;
  Index length_ = 0;
};

/// Fills a row of `out` for each curve_at(i). Returns whether all the curves were finite.
template <class CurveAt>
bool describe_shapes(const ShapeFeatures& features, CurveAt curve_at, Eigen::Ref<Matrix> out,
                     const Execution& execution) {
  constexpr Index kCurvesATask = 16;
  std::atomic<bool> are_finite{true};
  ThreadPool pool(execution);
  pool.run(ceil_div(out.rows(), kCurvesATask), [&](Index task) {
    ShapeCounter counter(features);
    for (Index i = task * kCurvesATask; i < std::min(out.rows(), (task + 1) * kCurvesATask); ++i) {
      pool.checkpoint();
      if (!counter.describe(curve_at(i), &out(i, 0))) are_finite = false;
    }
  });
  return are_finite;
}

}  // namespace fmk::detail
