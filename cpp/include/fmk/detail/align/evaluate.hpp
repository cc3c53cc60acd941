// A curve's values between its points.
#pragma once

#include <algorithm>

#include "fmk/detail/align/shift.hpp"

namespace fmk::detail {

/// Each curve at its own row of `positions`, which count points from 0. Beyond its ends, a curve
/// keeps its end values. Rows hold a channel's points side by side.
///
/// The interpolation is Catmull and Rom's cubic. Straight lines would shave every peak.
inline Matrix evaluate_at(const MatrixView& curves, const MatrixView& positions, Index n_channels,
                          const Execution& execution) {
  require(n_channels >= 1 && curves.cols() % n_channels == 0 && curves.cols() >= 2 * n_channels &&
              positions.rows() == curves.rows() && positions.allFinite(),
          "each curve needs at least 2 points, and a row of finite positions");
  const Index n_points = curves.cols() / n_channels;
  const Index last = n_points - 1;
  Matrix out(curves.rows(), n_channels * positions.cols());
  const auto evaluate = [&](Index i) {
    for (Index at = 0; at < positions.cols(); ++at) {
      const double position = std::clamp(positions(i, at), 0.0, static_cast<double>(last));
      const auto left = static_cast<Index>(position);
      const Index right = std::min(left + 1, last);
      const double t = position - static_cast<double>(left);
      for (Index channel = 0; channel < n_channels; ++channel) {
        const double* values = curves.row(i).data() + channel * n_points;
        const double rise = values[right] - values[left];
        const double first = left > 0 ? 0.5 * (values[right] - values[left - 1]) : rise;
        const double second = right < last ? 0.5 * (values[right + 1] - values[left]) : rise;
        const double bend = (1.0 - t) * (first - rise) - t * (second - rise);
        out(i, channel * positions.cols() + at) = values[left] + t * (rise + (1.0 - t) * bend);
      }
    }
  };
  for_each_curve(curves.rows(), execution, [&] { return evaluate; });
  return out;
}

}  // namespace fmk::detail
