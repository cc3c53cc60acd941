// Tells a channel that varies from one that only carries rounding errors.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "fmk/types.hpp"

namespace fmk::detail {

/// For each column, the spread that rounding alone could explain. NaN is passed over.
inline Vector rounding_of(const MatrixView& samples) {
  // A sum, a mean or an interpolation leaves a few units in the last place.
  constexpr double kRoundings = 4.0;
  constexpr double kDouble = std::numeric_limits<double>::epsilon();
  constexpr double kSingle = std::numeric_limits<float>::epsilon();
  Vector rounding(samples.cols());
  Eigen::ArrayXi n_zeros = Eigen::ArrayXi::Zero(samples.cols());
  double highest = 0.0;
  for (Index column = 0; column < samples.cols(); ++column) {
    double level = 0.0;
    bool fits_single = true;
    bool is_whole = true;
    for (Index row = 0; row < samples.rows(); ++row) {
      const double size = std::abs(samples(row, column));
      if (!std::isfinite(size)) continue;
      level = std::max(level, size);
      fits_single = fits_single && size <= std::numeric_limits<float>::max() &&
                    static_cast<float>(size) == size;
      is_whole = is_whole && size == std::floor(size);
      n_zeros[column] += static_cast<int>(size == 0.0);
    }
    rounding[column] = kRoundings * level * (fits_single && !is_whole ? kSingle : kDouble);
    highest = std::max(highest, level);
  }
  // Zeros have no level of their own: what a cancellation leaves is small beside the others'.
  for (Index column = 0; column < samples.cols(); ++column) {
    if (Index{2} * n_zeros[column] <= samples.rows()) continue;
    rounding[column] = std::max(rounding[column], kDouble * std::min(highest, 1.0));
  }
  return rounding;
}

}  // namespace fmk::detail
