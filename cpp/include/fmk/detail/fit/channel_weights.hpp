// Channel weights that no unit changes. See docs/method/distance.md.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/fit/strays.hpp"

namespace fmk::detail {

/// For each channel, the deviation between curves of its values, and of its steps from point to
/// point. Each is the root of a variance that is averaged over the points.
struct ChannelDeviations {
  Vector of_values;
  Vector of_steps;
};

template <class Curves>
ChannelDeviations channel_deviations(const Curves& curves, const std::vector<Index>& rows,
                                     Channels channels) {
  const Index size = curves.cols();
  const Index stride = channels.come_first ? 1 : channels.count;
  const auto n = static_cast<double>(rows.size());
  // Sums about the first curve leave exact zeros for a constant.
  const RowVector first = curves.row(rows[0]).template cast<double>();
  RowVector mean = RowVector::Zero(size);
  for (const Index i : rows) mean += (curves.row(i).template cast<double>() - first) / n;
  RowVector offsets(size);
  RowVector squares = RowVector::Zero(size);
  RowVector step_squares = squares;
  for (const Index i : rows) {
    offsets = curves.row(i).template cast<double>() - first - mean;
    squares += offsets.cwiseAbs2();
    const Index n_steps = size - stride;
    step_squares.head(n_steps) += (offsets.tail(n_steps) - offsets.head(n_steps)).cwiseAbs2();
  }
  const Matrix values = channels.of(squares.data(), size);
  const Matrix steps = channels.of(step_squares.data(), size).topRows(values.rows() - 1);
  return {(values.colwise().mean() / n).cwiseSqrt(), (steps.colwise().mean() / n).cwiseSqrt()};
}

/// One over the product of each channel's two deviations, so that a noisy channel counts less than
/// a smooth one. The weights of the channels that vary have a geometric mean of 1.
template <class Curves>
Vector automatic_channel_weights(const Curves& curves, Channels channels) {
  // The most that a constant channel's rounding may count, beside a channel that varies.
  constexpr double kNegligible = 1e-24;
  require(curves.rows() > 0 && channels.count >= 1 && curves.cols() % channels.count == 0 &&
              curves.cols() >= 2 * channels.count,
          "a curve must hold at least 2 points of each channel");
  const std::vector<Index> rows = typical_rows(curves.rows(), kCurvesForScales);
  const auto [of_values, of_steps] = channel_deviations(curves, rows, channels);
  const RowVector first = curves.row(rows[0]).template cast<double>();
  const Vector rounding = rounding_of(Matrix(channels.of(first.data(), first.size())));
  const Mask varies = of_values.array() > rounding.array();
  if (!varies.any() || !all_finite(of_values)) return Vector::Ones(channels.count);
  // A channel without steps, which holds one level for each curve, counts as a straight line does.
  const Index n_points = curves.cols() / channels.count;
  const Eigen::ArrayXd products =
      of_values.array() * of_steps.array().max(of_values.array() / static_cast<double>(n_points));
  const double typical =
      std::exp(varies.select(products.log(), 0.0).sum() / static_cast<double>(varies.count()));
  return varies.select(typical / products, (kNegligible * typical / products).min(1.0));
}

}  // namespace fmk::detail
