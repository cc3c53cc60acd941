// The matrix A whose rows are the curves' weighed deviations from an origin, each times the root of
// its weight. A'A is their scatter. It is made a piece at a time, and never held whole.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/distance/quadrature.hpp"
#include "fmk/detail/fit/rows.hpp"
#include "fmk/detail/kernels/threaded_products.hpp"

namespace fmk::detail {

/// Room for one piece after another.
template <class Scalar>
class PieceBuffer {
 public:
  void reshape(Index n_rows, Index n_cols) {
    // With an odd number of cache lines in a row, a column spreads over every set of the cache.
    constexpr Index kLine = 64 / sizeof(Scalar);
    const Index stride = (ceil_div(n_cols, kLine) / 2 * 2 + 1) * kLine;
    if (values_.size() < n_rows * stride) values_.resize(n_rows * stride);
    view_ = {values_.data(), n_rows, n_cols, stride, 1};
  }
  [[nodiscard]] Scalar* row(Index i) { return values_.data() + i * view_.down; }
  [[nodiscard]] const Strided<Scalar>& view() const { return view_; }

 private:
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> values_;
  Strided<Scalar> view_{};
};

struct Deviations {
  /// A piece of these sizes stays in the second-level cache.
  static constexpr Index kPieceRows = 128;
  static constexpr Index kPieceColumns = 384;

  const Rows& rows;
  const Vector& origin;
  const Quadrature& quadrature;

  [[nodiscard]] Block all_rows() const { return {0, rows.size()}; }
  [[nodiscard]] Block all_columns() const { return {0, rows.width()}; }

  template <class Scalar>
  Strided<Scalar> piece(Block curves, Block columns, PieceBuffer<Scalar>& buffer) const {
    buffer.reshape(curves.size(), columns.size());
    write(curves, columns, buffer.row(0), buffer.view().down);
    return buffer.view();
  }

  /// The same for a large piece, on threads.
  Strided<double> piece(Block curves, Block columns, PieceBuffer<double>& buffer,
                        ThreadPool& pool) const {
    buffer.reshape(curves.size(), columns.size());
    share_blocks(curves.size(), kPieceRows, pool, [&](Block some) {
      write({curves.begin + some.begin, curves.begin + some.end}, columns, buffer.row(some.begin),
            buffer.view().down);
    });
    return buffer.view();
  }

  /// The lower triangle of A A'.
  [[nodiscard]] Matrix gram(ThreadPool& pool) const {
    Matrix products = Matrix::Zero(rows.size(), rows.size());
    PieceBuffer<double> buffer;
    for_each_piece(all_columns(), 2 * kPieceColumns, [&](Block columns) {
      const Strided<double> part = piece(all_rows(), columns, buffer, pool);
      add_tiled_product(part, part.transposed(), products, Entries::lower, pool);
    });
    return products;
  }

  /// A * axes, for axes in columns.
  template <class Scalar>
  [[nodiscard]] RowMatrix<Scalar> project(const RowMatrix<Scalar>& axes, ThreadPool& pool) const {
    RowMatrix<Scalar> scores = RowMatrix<Scalar>::Zero(rows.size(), axes.cols());
    const Stripes stripes(rows.size(), axes.size());
    pool.run(stripes.count(), [&](Index stripe) {
      PieceBuffer<Scalar> buffer;
      stripes.for_each_block(stripe, pool, [&](Block block) {
        for_each_piece(all_columns(), kPieceColumns, [&](Block columns) {
          add_product(piece(block, columns, buffer),
                      strided(axes).block(columns.begin, 0, columns.size(), axes.cols()),
                      scores.data() + block.begin * scores.cols(), scores.cols());
        });
      });
    });
    return scores;
  }

  /// shares * A: each row of the result is a mix of the curves.
  template <class Scalar>
  [[nodiscard]] RowMatrix<Scalar> mix(const Strided<Scalar>& shares, ThreadPool& pool) const {
    RowMatrix<Scalar> mixes = RowMatrix<Scalar>::Zero(shares.rows, rows.width());
    if (shares.rows == 0) return mixes;
    // Narrow curves are cut finer, so that every thread has a share.
    const Index width = rows.width() < 8 * kPieceColumns ? kPieceColumns / 2 : kPieceColumns;
    share_blocks(rows.width(), width, pool, [&](Block columns) {
      PieceBuffer<Scalar> buffer;
      for_each_piece(all_rows(), kPieceRows, [&](Block curves) {
        pool.checkpoint();
        add_product(shares.block(0, curves.begin, shares.rows, curves.size()),
                    piece(curves, columns, buffer), &mixes(0, columns.begin), mixes.cols());
      });
    });
    return mixes;
  }

 private:
  template <class Scalar>
  void write(Block curves, Block columns, Scalar* out, Index stride) const {
    rows.visit([&](const auto& list) {
      // Short runs from rows far apart defeat the hardware's guess of what comes next.
      constexpr Index kRowsAhead = 4;
      constexpr Index kLine = 64 / sizeof(*list.values);
      for (Index i = curves.begin; i < curves.end; ++i, out += stride) {
        const auto* upcoming = list.row(std::min(i + kRowsAhead, list.rows() - 1)).data();
        for (Index at = columns.begin; at < columns.end; at += kLine) prefetch_far(upcoming + at);
        const double root = std::sqrt(rows.weight(i));
        quadrature.weigh(list.row(i).data(), origin.data(), root, columns, out);
        if (root == 0.0) std::fill_n(out, columns.size(), Scalar{0});  // even if it overflowed
      }
    });
  }
};

}  // namespace fmk::detail
