// Large products, in tiles that threads share. No sum depends on the number of threads.
#pragma once

#include <algorithm>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

inline void add_tiled_product(const Strided<double>& left, const Strided<double>& right,
                              Matrix& out, Entries entries, ThreadPool& pool) {
  const Index n_across = ceil_div(right.cols, kProductRows);
  pool.run(ceil_div(left.rows, kProductRows) * n_across, [&](Index tile) {
    const Block rows = block_at(tile / n_across, left.rows, kProductRows);
    const Block columns = block_at(tile % n_across, right.cols, kProductRows);
    if (entries == Entries::lower && columns.begin > rows.begin) return;
    add_product(left.block(rows.begin, 0, rows.size(), left.cols),
                right.block(0, columns.begin, right.rows, columns.size()),
                &out(rows.begin, columns.begin), out.cols(),
                columns.begin == rows.begin ? entries : Entries::all);
  });
}

inline Matrix product(const Strided<double>& left, const Strided<double>& right, ThreadPool& pool) {
  Matrix out = Matrix::Zero(left.rows, right.cols);
  add_tiled_product(left, right, out, Entries::all, pool);
  return out;
}

/// Copies the lower triangle onto the upper one.
inline void mirror(Matrix& square) {
  constexpr Index kStrip = 16;  // rows, whose cache lines then serve several columns
  for (Index top = 0; top < square.rows(); top += kStrip) {
    const Index end = std::min(top + kStrip, square.rows());
    for (Index j = 0; j < end; ++j) {
      for (Index i = std::max(top, j + 1); i < end; ++i) square(j, i) = square(i, j);
    }
  }
}

/// The inner product of each row with each other.
inline Matrix inner_products(const Strided<double>& rows, ThreadPool& pool) {
  Matrix out = Matrix::Zero(rows.rows, rows.rows);
  add_tiled_product(rows, rows.transposed(), out, Entries::lower, pool);
  mirror(out);
  return out;
}

}  // namespace fmk::detail
