// Euclidean distances from a block of rows to any number of others, in double.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmk/detail/kernels/panel_dots.hpp"
#include "fmk/types.hpp"

namespace fmk::detail {

class DistanceBlock {
 public:
  static constexpr Index kWidth = 3 * kLanes<double>;
  static constexpr Index kCapacity = 192;
  static constexpr Index kBatch = 24;

  /// The block is rows[0], ..., rows[count - 1], with count at most kCapacity.
  DistanceBlock(const double* const* rows, Index count, Index length)
      : rows_(rows),
        count_(count),
        length_(length),
        panels_(ceil_div(count, kWidth), Panel<double, kWidth>::Zero(length, kWidth)),
        norms_(Eigen::RowVectorXd::Zero(kCapacity)),
        distances_(kBatch, kCapacity) {
    for (Index i = 0; i < count; ++i) {
      panels_[i / kWidth].col(i % kWidth) = vector_at(rows[i]);
      norms_[i] = vector_at(rows[i]).squaredNorm();
    }
  }

  /// Calls visit(j, distances) for each of `others`, in order, with its distances to the block.
  template <class Visit>
  void measure(const double* const* others, Index n_others, Visit visit) {
    for (Index first = 0; first < n_others; first += kBatch) {
      const Index count = std::min(kBatch, n_others - first);
      std::array<double, kBatch> norms{};
      for (Index r = 0; r < count; ++r) norms[r] = vector_at(others[first + r]).squaredNorm();
      for (Index at = 0; at < count_; at += kWidth) {
        const auto keep = [&](Index r, const auto& dots) {
          distances_.row(r).segment<kWidth>(at) =
              (norms_.segment<kWidth>(at).array() + norms[r] - 2.0 * dots).matrix();
        };
        panel_dots<double, kWidth>(others + first, count, panels_[at / kWidth], keep);
      }
      for (Index r = 0; r < count; ++r) {
        finish(others[first + r], norms[r], &distances_(r, 0));
        visit(first + r, distances_.row(r).head(count_));
      }
    }
  }

 private:
  [[nodiscard]] Eigen::Map<const Vector> vector_at(const double* row) const {
    return {row, length_};
  }

  /// Takes square roots. Pairs that are so close that their norms cancel are first recomputed from
  /// their differences.
  void finish(const double* other, double norm, double* squared) const {
    constexpr double kCancelled = 1e-5;
    Eigen::Map<Eigen::ArrayXd> values(squared, count_);
    if (values.minCoeff() <= kCancelled * norm) {
      for (Index i = 0; i < count_; ++i) {
        if (squared[i] > kCancelled * norm) continue;
        squared[i] = (vector_at(other) - vector_at(rows_[i])).squaredNorm();
      }
    }
    // Eigen's AVX-512 square root is an approximation.
    for (Index i = 0; i < count_; ++i) squared[i] = std::sqrt(squared[i]);
  }

  const double* const* rows_;
  Index count_;
  Index length_;
  std::vector<Panel<double, kWidth>> panels_;
  Eigen::RowVectorXd norms_;
  Matrix distances_;
};

inline std::vector<const double*> row_pointers(const MatrixView& rows) {
  std::vector<const double*> pointers(rows.rows());
  for (Index i = 0; i < rows.rows(); ++i) pointers[i] = rows.row(i).data();
  return pointers;
}

}  // namespace fmk::detail
