// The one kernel behind every large product of matrices, in float or double.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "fmk/detail/kernels/panel_dots.hpp"

namespace fmk::detail {

/// A view of a matrix whose entry (i, j) is values[i * down + j * across].
template <class Scalar>
struct Strided {
  const Scalar* values;
  Index rows;
  Index cols;
  Index down;
  Index across;

  [[nodiscard]] const Scalar* at(Index i, Index j) const { return values + i * down + j * across; }
  [[nodiscard]] Strided transposed() const { return {values, cols, rows, across, down}; }
  [[nodiscard]] Strided block(Index top, Index left, Index n_rows, Index n_cols) const {
    return {at(top, left), n_rows, n_cols, down, across};
  }
};

template <class RowMajor>
Strided<typename RowMajor::Scalar> strided(const RowMajor& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.outerStride(), 1};
}

/// So many rows of a left factor stay in the second-level cache while the panels pass.
inline constexpr Index kProductRows = 192;

/// Of a symmetric product, the lower triangle will do. Some entries above it are written too.
enum class Entries : std::uint8_t { all, lower };

template <class Scalar, Index Width>
void pack_panel(const Strided<Scalar>& from, Panel<Scalar, Width>& panel) {
  panel.resize(from.rows, Width);
  if (from.across == 1 && from.cols == Width) {
    for (Index i = 0; i < from.rows; ++i) {
      panel.row(i) = Eigen::Matrix<Scalar, 1, Width>::Map(from.at(i, 0));
    }
    return;
  }
  if (from.cols < Width) panel.setZero();
  for (Index j = 0; j < from.cols; ++j) {
    for (Index i = 0; i < from.rows; ++i) panel(i, j) = *from.at(i, j);
  }
}

/// Adds left * right to the rows at `out`. Panels of zeros are skipped, so that a triangular right
/// factor costs half.
template <class Scalar>
void add_product(const Strided<Scalar>& left, const Strided<Scalar>& right, Scalar* out,
                 Index out_stride, Entries entries = Entries::all) {
  constexpr Index kWidth = 3 * kLanes<Scalar>;
  constexpr Index kDepth = 128;  // at which a panel fits the first-level cache
  Panel<Scalar, kWidth> panel;
  std::array<const Scalar*, kProductRows> rows{};
  for (Index top = 0; top < left.rows; top += kProductRows) {
    const Index n_rows = std::min(kProductRows, left.rows - top);
    for (Index inner = 0; inner < left.cols; inner += kDepth) {
      const Index depth = std::min(kDepth, left.cols - inner);
      for (Index r = 0; r < n_rows; ++r) rows[r] = left.at(top + r, inner);
      for (Index first = 0; first < right.cols; first += kWidth) {
        const Index skipped = entries == Entries::lower ? std::max<Index>(first - top, 0) : 0;
        if (skipped >= n_rows) break;
        const Index count = std::min(kWidth, right.cols - first);
        pack_panel<Scalar, kWidth>(right.block(inner, first, depth, count), panel);
        const auto is_zero = [](Scalar value) { return value == 0; };
        if (std::all_of(panel.data(), panel.data() + panel.size(), is_zero)) continue;
        const auto add_dots = [&](Index r, const auto& dots) {
          Scalar* sums = out + (top + skipped + r) * out_stride + first;
          if (count == kWidth) {
            Eigen::Array<Scalar, 1, kWidth>::Map(sums) += dots;
          } else {
            for (Index j = 0; j < count; ++j) sums[j] += dots[j];
          }
        };
        panel_dots<Scalar, kWidth>(&rows[skipped], n_rows - skipped, panel, add_dots, left.across);
      }
    }
  }
}

}  // namespace fmk::detail
