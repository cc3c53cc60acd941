// A subject's matrices are too small to vectorise. So several subjects are worked on side by side,
// each in one lane of every entry.
#pragma once

#include <algorithm>
#include <vector>

#include "fmk/types.hpp"

namespace fmk::detail {

/// The number of subjects in a tile. It is the same for every instruction set, and so are the sums.
inline constexpr Index kTileSubjects = 16;
using Lanes = Eigen::Array<double, kTileSubjects, 1>;

/// Where an entry lies among those of a symmetric matrix's lower triangle, taken row by row.
constexpr Index packed(Index row, Index column) {
  return std::max(row, column) * (std::max(row, column) + 1) / 2 + std::min(row, column);
}

/// The number of entries in that triangle.
constexpr Index packed_size(Index size) { return size * (size + 1) / 2; }

class LaneMatrix {
 public:
  explicit LaneMatrix(Index rows, Index columns = 1)
      : rows_(rows), columns_(columns), entries_(rows * columns, Lanes::Zero()) {}

  Lanes& operator()(Index row, Index column = 0) { return entries_[row * columns_ + column]; }
  const Lanes& operator()(Index row, Index column = 0) const {
    return entries_[row * columns_ + column];
  }

  /// The sum over the lanes.
  [[nodiscard]] Matrix total() const {
    return Matrix::NullaryExpr(
        rows_, columns_, [this](Index row, Index column) { return (*this)(row, column).sum(); });
  }

 private:
  Index rows_;
  Index columns_;
  std::vector<Lanes> entries_;
};

}  // namespace fmk::detail
