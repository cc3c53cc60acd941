// The weighted scores, kept so that float and double views together cost one double each.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

#include "fmk/detail/base/large_array.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/kernels/simd.hpp"
#include "fmk/detail/search/cuts.hpp"

namespace fmk::detail {

/// Each score is split in two: its float rounding, which the hot loops read, and the 29 bits that
/// the rounding dropped, which restore the double exactly.
///
/// Everything is multiplied by a power of two, `scale()`, to sit well inside float's range.
class ScoreTable {
 public:
  /// `magnitude` is a typical row's norm, to within many orders.
  ScoreTable(Index n_rows, Index width, double magnitude)
      : n_rows_(checked_rows(n_rows, width)),
        width_(width),
        cuts_(width),
        scale_(std::isnormal(magnitude) ? std::ldexp(1.0, -std::ilogb(magnitude)) : 1.0),
        rounded_(n_rows * padded(width)),
        dropped_(n_rows * padded(width)),
        squared_norms_(Eigen::VectorXf::Constant(n_rows, -1.0F)),
        tail_norms_(cuts_.last(), n_rows) {}

  /// Adds rows, which are still to be stored.
  void extend(Index count) {
    require(count >= 0 && count <= std::numeric_limits<Label>::max(),
            "the rows do not fit the table");
    ScoreTable longer(n_rows_ + count, width_, 1.0 / scale_);
    std::copy_n(rounded_.data(), n_rows_ * padded(width_), longer.rounded_.data());
    std::copy_n(dropped_.data(), n_rows_ * padded(width_), longer.dropped_.data());
    std::copy_n(squared_norms_.data(), n_rows_, longer.squared_norms_.data());
    for (Index cut = 0; cut < cuts_.last(); ++cut) {
      std::copy_n(&tail_norms_(cut, 0), n_rows_, &longer.tail_norms_(cut, 0));
    }
    *this = std::move(longer);
  }

  /// Threads may store different rows at the same time.
  void store(Index first, const MatrixView& scores) {
    require(scores.cols() == width_ && first >= 0 && first <= n_rows_ - scores.rows(),
            "the scores do not fit the table");
    for (Index i = 0; i < scores.rows(); ++i) {
      const double squared_norm = (scores.row(i) * scale_).squaredNorm();
      require(squared_norm < kLargestSquaredNorm,
              "a curve is not finite, or lies over 1e15 times further out than the others");
      squared_norms_[first + i] = static_cast<float>(squared_norm);
      const Cuts::Tails tails = cuts_.tails(scores.row(i) * scale_);
      for (Index cut = 0; cut < cuts_.last(); ++cut) tail_norms_(cut, first + i) = tails[cut];
      split(scores.row(i).data(), first + i);
    }
  }

  [[nodiscard]] bool is_filled() const { return squared_norms_.minCoeff() >= 0; }
  [[nodiscard]] Index rows() const { return n_rows_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] const Cuts& cuts() const { return cuts_; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] const Eigen::VectorXf& squared_norms() const { return squared_norms_; }

  [[nodiscard]] float tail_norm(Index cut, Index row) const {
    return cut < tail_norms_.rows() ? tail_norms_(cut, row) : 0.0F;
  }

  void read_tail_norms(Index cut, Index first, Index count, float* out) const {
    if (cut < tail_norms_.rows()) {
      std::copy_n(&tail_norms_(cut, first), count, out);
    } else {
      std::fill_n(out, count, 0.0F);
    }
  }

  /// The row in float, padded with zeros.
  [[nodiscard]] const float* rounded(Index row) const {
    return rounded_.data() + row * padded(width_);
  }

  void read(Index row, double* out) const { read(row, 0, width_, out); }

  /// `count` scores from `first` on, which may reach into the padding.
  void read(Index row, Index first, Index count, double* out) const {
    for_each_exact(row, first, count, [out](Index at, double value) { out[at] = value; });
  }

  void add_to(Index row, double factor, double* sum) const {
    for_each_exact(row, 0, width_,
                   [factor, sum](Index at, double value) { sum[at] += factor * value; });
  }

  void prefetch_exact(Index row, Index first, Index count) const {
    for (Index at = first; at < first + count; at += kFloatsInLine) {
      prefetch(rounded(row) + at);
      prefetch(dropped(row) + at);
    }
  }

  [[nodiscard]] RowVector exact(Index row) const {
    RowVector values(width_);
    read(row, values.data());
    return values;
  }

 private:
  static constexpr double kLargestSquaredNorm = 1e32;
  // Below this a float would be subnormal, and the dropped bits would not fit their integer.
  static constexpr double kSmallest = 2.0 * std::numeric_limits<float>::min();

  static Index checked_rows(Index n_rows, Index width) {
    require(n_rows >= 1 && n_rows <= std::numeric_limits<Label>::max(),
            "there must be 1 to 2^31 - 1 curves");
    require(width >= 1 && width <= kMaxWidth, "a curve must have 1 to 2^22 scores");
    return n_rows;
  }

  template <class To, class From>
  static To bit_cast(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
  }

  void split(const double* scores, Index row) {
    const Index width = width_;
    const double scale = scale_;
    float* rounded = rounded_.data() + row * padded(width);
    std::int32_t* dropped = dropped_.data() + row * padded(width);
    for (Index at = 0; at < width; ++at) {
      const double scaled = scores[at] * scale;
      const double value = std::abs(scaled) < kSmallest ? 0.0 : scaled;
      const auto nearest = static_cast<float>(value);
      rounded[at] = nearest;
      dropped[at] = static_cast<std::int32_t>(bit_cast<std::int64_t>(value) -
                                              bit_cast<std::int64_t>(double{nearest}));
    }
    std::fill(rounded + width, rounded + padded(width), 0.0F);
    std::fill(dropped + width, dropped + padded(width), 0);
  }

  [[nodiscard]] const std::int32_t* dropped(Index row) const {
    return dropped_.data() + row * padded(width_);
  }

  template <class Visit>
  void for_each_exact(Index row, Index first, Index count, Visit visit) const {
    const float* nearest = rounded(row) + first;
    const std::int32_t* rest = dropped(row) + first;
    FMK_KEEP_LOOP for (Index at = 0; at < count; ++at) {
      visit(at, bit_cast<double>(bit_cast<std::int64_t>(double{nearest[at]}) + rest[at]));
    }
  }

  Index n_rows_;
  Index width_;
  Cuts cuts_;
  double scale_;
  LargeArray<float> rounded_;
  LargeArray<std::int32_t> dropped_;
  Eigen::VectorXf squared_norms_;
  RowMatrix<float> tail_norms_;
};

}  // namespace fmk::detail
