// Plain loops over arrays, for which Eigen's expressions would be slow to compile.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/types.hpp"

namespace fmk::detail {

inline bool all_finite(const double* values, Index size) {
  // A product with 0 is NaN unless the value is finite, and this sum has no branch.
  return (Eigen::ArrayXd::Map(values, size) * 0.0).sum() == 0.0;
}

/// For a vector, or a matrix whose entries are contiguous.
template <class Contiguous>
bool all_finite(const Contiguous& values) {
  return all_finite(values.data(), values.size());
}

inline double largest_magnitude(const double* values, Index size) {
  return size == 0 ? 0.0 : Eigen::ArrayXd::Map(values, size).abs().maxCoeff();
}

/// The Euclidean norm, even where the squares would overflow or underflow.
inline double scaled_norm(const double* values, Index size) {
  const double unit = largest_magnitude(values, size);
  if (unit == 0.0 || !std::isfinite(unit)) return unit;
  double sum = 0.0;
  for (Index at = 0; at < size; ++at) sum += (values[at] / unit) * (values[at] / unit);
  return unit * std::sqrt(sum);
}

/// The rows at the given positions, in double.
template <class Rows, class Positions>
Matrix rows_at(const Rows& rows, const Positions& positions) {
  Matrix chosen(static_cast<Index>(positions.size()), rows.cols());
  for (Index i = 0; i < chosen.rows(); ++i) {
    std::copy_n(rows.row(positions[i]).data(), rows.cols(), chosen.row(i).data());
  }
  return chosen;
}

template <class Values, class Positions>
Eigen::Matrix<typename Values::Scalar, Eigen::Dynamic, 1> values_at(const Values& values,
                                                                    const Positions& positions) {
  Eigen::Matrix<typename Values::Scalar, Eigen::Dynamic, 1> chosen(positions.size());
  for (Index i = 0; i < chosen.size(); ++i) chosen[i] = values[positions[i]];
  return chosen;
}

inline void copy_row(const MatrixView& from, Index row, double* to) {
  std::copy_n(from.row(row).data(), from.cols(), to);
}

}  // namespace fmk::detail
