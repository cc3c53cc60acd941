// The dense kernel for few centres: inner products vectorised along the coordinates.
#pragma once

#include <algorithm>

#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

inline constexpr Index kTileRows = 4;
inline constexpr Index kTileCentres = kRegisters == 32 ? 6 : 3;

/// One register tile. It can prefetch `upcoming`: scattered rows defeat the hardware's guess.
template <Index Centres, bool Prefetch>
void row_tile(const float* const* rows, const float* const* upcoming, const float* centres,
              Index stride, Index length, float* out, Index out_stride) {
  Packet<float> sums[Centres][kTileRows];
  FMK_UNROLL for (auto& of_centre : sums) {
    FMK_UNROLL for (auto& sum : of_centre) sum = broadcast(0.0F);
  }
  for (Index at = 0; at < length; at += kLanes<float>) {
    Packet<float> centre[Centres];
    FMK_UNROLL for (Index c = 0; c < Centres; ++c) centre[c] = load(centres + c * stride + at);
    FMK_UNROLL for (Index r = 0; r < kTileRows; ++r) {
      const Packet<float> row = load(rows[r] + at);
      if constexpr (Prefetch) prefetch(upcoming[r] + at);
      FMK_UNROLL for (Index c = 0; c < Centres; ++c) {
        sums[c][r] = multiply_add(row, centre[c], sums[c][r]);
      }
    }
  }
  FMK_UNROLL for (Index c = 0; c < Centres; ++c) store_four_totals(out + c * out_stride, sums[c]);
}

template <bool Prefetch, Index Widest = kTileCentres, class... Arguments>
void row_tile_of_width(Index width, Arguments... arguments) {
  if constexpr (Widest > 1) {
    if (width < Widest) return row_tile_of_width<Prefetch, Widest - 1>(width, arguments...);
  }
  row_tile<Widest, Prefetch>(arguments...);
}

/// out(c, r) = <centres.row(c), rows[r]> over the first `length` values, which are whole packets.
/// `out` has whole tiles of columns.
/// `Cold` says that the rows may not be in the cache yet.
template <bool Cold = true>
void row_dots(const float* const* rows, Index n_rows, const RowMatrix<float>& centres, Index length,
              RowMatrix<float>& out) {
  const Index n_tiles = ceil_div(centres.rows(), kTileCentres);
  const Index width = ceil_div(centres.rows(), n_tiles);
  for (Index first = 0; first < n_rows; first += kTileRows) {
    const float* window[2 * kTileRows];
    for (Index r = 0; r < 2 * kTileRows; ++r) window[r] = rows[std::min(first + r, n_rows - 1)];
    row_tile_of_width<Cold>(width, &window[0], &window[kTileRows], centres.data(), centres.cols(),
                            length, &out(0, first), out.cols());
    for (Index c = width; c < centres.rows(); c += width) {
      row_tile_of_width<false>(std::min(width, centres.rows() - c), &window[0], &window[kTileRows],
                               &centres(c, 0), centres.cols(), length, &out(c, first), out.cols());
    }
  }
}

/// The longest chain of additions behind one of `row_dots`' results.
constexpr Index row_dots_chain(Index length) { return ceil_div(length, kLanes<float>) + 4; }

}  // namespace fmk::detail
