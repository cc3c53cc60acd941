// The eigenpairs of a symmetric matrix. The choice of p waits for them in every default fit, and
// Eigen's solver, which rotates whole columns one pair at a time, takes several times as long.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/kernels/tridiagonal.hpp"

namespace fmk::detail {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

struct Eigenpairs {
  /// In descending order.
  Vector values;
  /// Orthonormal, with one in each row.
  Matrix vectors;
};

/// A few columns of the eigenvectors. They stay in the cache through every transformation.
class EigenvectorStrip {
 public:
  static constexpr Index kPackets = 4;
  static constexpr Index kWidth = kPackets * kLanes<double>;

  /// Begins as those columns of the identity.
  EigenvectorStrip(Index n, Block columns) : rows_(Panel<double, kWidth>::Zero(n, kWidth)) {
    for (Index j = columns.begin; j < columns.end; ++j) rows_(j, j - columns.begin) = 1.0;
  }

  [[nodiscard]] const double* row(Index i) const { return &rows_(i, 0); }

  /// Applies I - u u' to the rows from `first` on.
  void reflect(const double* u, Index first) {
    const Index n = rows_.rows();
    double* rows = rows_.data();
    Packet<double> along[kPackets];
    FMK_UNROLL for (auto& sum : along) sum = broadcast(0.0);
    for (Index i = first; i < n; ++i) {
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        along[p] = multiply_add(broadcast(u[i]), load(at(rows, i, p)), along[p]);
      }
    }
    for (Index i = n - 1; i >= first; --i) {
      const Packet<double> share = broadcast(-u[i]);
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        store(at(rows, i, p), multiply_add(share, along[p], load(at(rows, i, p))));
      }
    }
  }

  void rotate(const Sweep& sweep) {
    double* rows = rows_.data();
    Index i = sweep.rows.end - 1;
    Packet<double> lower[kPackets];
    FMK_UNROLL for (Index p = 0; p < kPackets; ++p) lower[p] = load(at(rows, i, p));
    for (const Rotation turn : sweep.rotations) {
      const Packet<double> cosine = broadcast(turn.cosine);
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        const Packet<double> upper = load(at(rows, i - 1, p));
        store(at(rows, i, p),
              multiply_add(cosine, lower[p], multiply(broadcast(turn.sine), upper)));
        lower[p] = multiply_add(broadcast(-turn.sine), lower[p], multiply(cosine, upper));
      }
      --i;
    }
    FMK_UNROLL for (Index p = 0; p < kPackets; ++p) store(at(rows, i, p), lower[p]);
  }

 private:
  static double* at(double* rows, Index i, Index packet) {
    return rows + i * kWidth + packet * kLanes<double>;
  }

  Panel<double, kWidth> rows_;
};

inline std::vector<Index> descending_order(const Vector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  const auto comes_first = [&](Index a, Index b) {
    return values[a] != values[b] ? values[a] > values[b] : a < b;
  };
  std::sort(order.begin(), order.end(), comes_first);
  return order;
}

/// The matrix must be finite.
inline Eigenpairs eigenpairs(const Matrix& matrix, ThreadPool& pool) {
  // Smaller problems end before a second thread has woken.
  constexpr Index kLeastForThreads = 112;
  const Index n = matrix.rows();
  const double largest = largest_magnitude(matrix.data(), matrix.size());
  const double scale = largest > 0.0 ? largest : 1.0;
  Tridiagonal form = tridiagonal_form(matrix, scale, pool);
  const std::vector<Sweep> sweeps = diagonalise(form.diagonal, form.beside, pool);
  const std::vector<Index> order = descending_order(form.diagonal);
  Eigenpairs pairs{values_at(form.diagonal, order) * scale, Matrix(n, n)};
  share_blocks(n, n < kLeastForThreads ? n : EigenvectorStrip::kWidth, pool, [&](Block share) {
    for_each_piece(share, EigenvectorStrip::kWidth, [&](Block columns) {
      EigenvectorStrip strip(n, columns);
      for (Index j = 0; j + 1 < n; ++j) strip.reflect(&form.reflections(j, 0), j + 1);
      for (const Sweep& sweep : sweeps) strip.rotate(sweep);
      for (Index i = 0; i < n; ++i) {
        std::copy_n(strip.row(order[i]), columns.size(), &pairs.vectors(i, columns.begin));
      }
    });
  });
  return pairs;
}

}  // namespace fmk::detail
