// The dense kernel for many centres: inner products vectorised across a panel of them.
#pragma once

#include <algorithm>
#include <type_traits>

#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

/// `Width` vectors, stored coordinate by coordinate.
template <class Scalar, Index Width>
using Panel = Eigen::Matrix<Scalar, Eigen::Dynamic, Width, Eigen::RowMajor>;

/// Calls `finish(r, dots)` with the `Width` inner products of each rows[r] with the panel. A row's
/// values lie `step` apart.
template <class Scalar, Index Width, class Finish, class Step = std::integral_constant<Index, 1>>
void panel_dots(const Scalar* const* rows, Index n_rows, const Panel<Scalar, Width>& panel,
                Finish finish, Step step = {}) {
  constexpr Index kPackets = Width / kLanes<Scalar>;
  constexpr Index kRows = std::clamp<Index>((kRegisters - kPackets - 1) / kPackets, 1, 8);
  for (Index first = 0; first < n_rows; first += kRows) {
    const Scalar* tile[kRows];
    Packet<Scalar> sums[kRows][kPackets];
    FMK_UNROLL for (Index r = 0; r < kRows; ++r) {
      tile[r] = rows[std::min(first + r, n_rows - 1)];
      FMK_UNROLL for (auto& sum : sums[r]) sum = broadcast(Scalar{0});
    }
    for (Index at = 0; at < panel.rows(); ++at) {
      Packet<Scalar> across[kPackets];
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        across[p] = load(&panel(at, p * kLanes<Scalar>));
      }
      FMK_UNROLL for (Index r = 0; r < kRows; ++r) {
        const Packet<Scalar> value = broadcast(tile[r][at * step]);
        FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
          sums[r][p] = multiply_add(value, across[p], sums[r][p]);
        }
      }
    }
    Eigen::Array<Scalar, kRows, Width, Eigen::RowMajor> dots;
    FMK_UNROLL for (Index r = 0; r < kRows; ++r) {
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        store(&dots(r, p * kLanes<Scalar>), sums[r][p]);
      }
    }
    for (Index r = 0; r < std::min(kRows, n_rows - first); ++r) finish(first + r, dots.row(r));
  }
}

}  // namespace fmk::detail
