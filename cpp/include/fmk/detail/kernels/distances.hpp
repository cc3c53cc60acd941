// A full matrix of Euclidean distances.
#pragma once

#include <algorithm>

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/kernels/distance_block.hpp"

namespace fmk::detail {

/// out(i, j) = |left.row(i) - right.row(j)|.
inline void distances(const MatrixView& left, const MatrixView& right, Eigen::Ref<Matrix> out,
                      const Execution& execution) {
  constexpr Index kDown = 1024;
  constexpr Index kAcross = DistanceBlock::kCapacity;
  require(left.cols() == right.cols() && left.cols() >= 1, "the rows must have the same length");
  require(out.rows() == left.rows() && out.cols() == right.rows(),
          "the output has the wrong shape");
  const auto left_rows = row_pointers(left);
  const auto right_rows = row_pointers(right);
  const Index n_across = ceil_div(right.rows(), kAcross);
  ThreadPool pool(execution);
  pool.run(ceil_div(left.rows(), kDown) * n_across, [&](Index tile) {
    const Index top = tile / n_across * kDown;
    const Index first = tile % n_across * kAcross;
    DistanceBlock block(&right_rows[first], std::min(kAcross, right.rows() - first), right.cols());
    block.measure(
        &left_rows[top], std::min(kDown, left.rows() - top),
        [&](Index i, const auto& row) { out.row(top + i).segment(first, row.size()) = row; });
  });
}

}  // namespace fmk::detail
