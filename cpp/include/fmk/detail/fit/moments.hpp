// The sums over all curves behind a mean and a covariance. Those of two blocks add up.
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "fmk/detail/fit/deviations.hpp"

namespace fmk::detail {

/// Which second moments are wanted, beyond each value's own square.
enum class Products : std::uint8_t {
  none,
  of_values,
  along_axes,
  /// The scores are taken in float, so the quadrature must bring the deviations near 1.
  roughly_along_axes,
};

struct MomentsRequest {
  /// A curve near the mean, which keeps large offsets harmless.
  Vector origin;
  Quadrature quadrature;
  Products products = Products::none;
  /// One in each row, if the products are along axes.
  Matrix axes;
};

/// Weighted sums of the weighed deviations, of their squares, and of their products. Only the
/// lower triangle of the last counts.
struct Moments {
  Vector sums;
  Vector squares;
  Matrix products;

  static Moments zero(Index width, Index n_products) {
    return {Vector::Zero(width), Vector::Zero(width), Matrix::Zero(n_products, n_products)};
  }

  template <class Scalar>
  void add_values(const Strided<Scalar>& piece, const Rows& rows, Index top, Index left) {
    double* own_sums = &sums[left];
    double* own_squares = &squares[left];
    for (Index i = 0; i < piece.rows; ++i) {
      const Scalar* values = piece.at(i, 0);
      const double root = std::sqrt(rows.weight(top + i));
      for (Index at = 0; at < piece.cols; ++at) {
        const double value = values[at];
        own_sums[at] += root * value;
        own_squares[at] += value * value;
      }
    }
  }

  void add_products(const Strided<double>& rows) {
    add_product(rows.transposed(), rows, products.data(), products.cols(), Entries::lower);
  }
};

/// Threads take stripes of curves, each with sums of its own, to which add_block(block, buffer,
/// sums) adds.
template <class Scalar, class AddBlock>
Moments moments_in_stripes(const Rows& rows, Index n_products, ThreadPool& pool,
                           AddBlock add_block) {
  const Index n_sums = 2 * rows.width() + n_products * n_products;
  const Stripes stripes(rows.size(), rows.width() * (n_products / 4 + 4), 8 * n_sums);
  std::vector<Moments> partial(stripes.count(), Moments::zero(rows.width(), n_products));
  pool.run(stripes.count(), [&](Index stripe) {
    PieceBuffer<Scalar> buffer;
    stripes.for_each_block(stripe, pool, [&](Block b) { add_block(b, buffer, partial[stripe]); });
  });
  for (Index stripe = 1; stripe < stripes.count(); ++stripe) {
    partial[0].sums += partial[stripe].sums;
    partial[0].squares += partial[stripe].squares;
    partial[0].products += partial[stripe].products;
  }
  return std::move(partial[0]);
}

/// For curves that are short, or whose products are not wanted.
inline Moments small_moments(const Deviations& deviations, bool has_products, ThreadPool& pool) {
  const Rows& rows = deviations.rows;
  const auto add_block = [&](Block block, PieceBuffer<double>& buffer, Moments& moments) {
    for_each_piece(block, Deviations::kPieceRows, [&](Block curves) {
      for_each_piece(deviations.all_columns(), Deviations::kPieceColumns, [&](Block columns) {
        const Strided<double> piece = deviations.piece(curves, columns, buffer);
        moments.add_values(piece, rows, curves.begin, columns.begin);
        if (has_products) moments.add_products(piece);
      });
    });
  };
  return moments_in_stripes<double>(rows, has_products ? rows.width() : 0, pool, add_block);
}

inline Moments rough_moments(const Deviations& deviations, const Matrix& axes, ThreadPool& pool) {
  const RowMatrix<float> columns_of_axes = transposed(axes).cast<float>();
  const Index n_axes = axes.rows();
  const auto add_block = [&](Block block, PieceBuffer<float>& buffer, Moments& moments) {
    RowMatrix<float> scores = RowMatrix<float>::Zero(block.size(), n_axes);
    for_each_piece(deviations.all_columns(), Deviations::kPieceColumns, [&](Block columns) {
      const Strided<float> piece = deviations.piece(block, columns, buffer);
      moments.add_values(piece, deviations.rows, block.begin, columns.begin);
      add_product(piece, strided(columns_of_axes).block(columns.begin, 0, columns.size(), n_axes),
                  scores.data(), n_axes);
    });
    const Matrix precise = scores.cast<double>();
    moments.add_products(strided(precise));
  };
  return moments_in_stripes<float>(deviations.rows, n_axes, pool, add_block);
}

/// The products are too large for a copy in each stripe, so threads share their tiles.
inline Moments large_moments(const Deviations& deviations, const Matrix& axes, ThreadPool& pool) {
  constexpr Index kCurvesAtOnce = 512;
  const Index width = deviations.rows.width();
  Moments moments = Moments::zero(width, axes.size() == 0 ? width : axes.rows());
  PieceBuffer<double> buffer;
  Matrix scores;
  for_each_piece(deviations.all_rows(), kCurvesAtOnce, [&](Block curves) {
    Strided<double> piece = deviations.piece(curves, deviations.all_columns(), buffer, pool);
    share_blocks(width, kProductRows, pool, [&](Block columns) {
      moments.add_values(piece.block(0, columns.begin, piece.rows, columns.size()), deviations.rows,
                         curves.begin, columns.begin);
    });
    if (axes.size() != 0) {
      scores = product(piece, strided(axes).transposed(), pool);
      piece = strided(scores);
    }
    add_tiled_product(piece.transposed(), piece, moments.products, Entries::lower, pool);
  });
  return moments;
}

inline Moments moments_of(const Rows& rows, const MomentsRequest& request, ThreadPool& pool) {
  const Deviations deviations{rows, request.origin, request.quadrature};
  if (request.products == Products::none) return small_moments(deviations, false, pool);
  if (request.products == Products::roughly_along_axes) {
    return rough_moments(deviations, request.axes, pool);
  }
  if (request.products == Products::of_values && rows.width() <= Deviations::kPieceColumns) {
    return small_moments(deviations, true, pool);
  }
  return large_moments(deviations, request.axes, pool);
}

}  // namespace fmk::detail
