// The inner product, as a map R that turns it into a dot product: <a, b> = (Ra) . (Rb).
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/base/channels.hpp"
#include "fmk/detail/base/stripes.hpp"
#include "fmk/distance.hpp"

namespace fmk::detail {

/// R has the diagonal `main` and, with derivatives, the diagonal `upper`, `stride` places above it.
struct Quadrature {
  Vector main;
  Vector upper;
  Index stride = 1;

  /// Writes some columns of factor * R (curve - origin).
  template <class In, class Out>
  void weigh(const In* curve, const double* origin, double factor, Block columns, Out* out) const {
    const double* roots = main.data();
    const auto own = [&](Index at) { return (curve[at] - origin[at]) * roots[at]; };
    const Index end_of_linked = std::clamp(upper.size() - stride, columns.begin, columns.end);
    for (Index at = columns.begin; at < end_of_linked; ++at) {
      const double linked = (curve[at + stride] - origin[at + stride]) * upper[at];
      out[at - columns.begin] = static_cast<Out>((own(at) + linked) * factor);
    }
    for (Index at = end_of_linked; at < columns.end; ++at) {
      out[at - columns.begin] = static_cast<Out>(own(at) * factor);
    }
  }

  /// The curve that R maps to these values. It is zero on a channel of weight 0.
  [[nodiscard]] Vector unweighed(Vector values) const {
    for (Index at = values.size() - 1; at >= 0; --at) {
      if (at + stride < upper.size()) values[at] -= upper[at] * values[at + stride];
      values[at] = main[at] > 0.0 ? values[at] / main[at] : 0.0;
    }
    return values;
  }

  [[nodiscard]] Quadrature scaled(double factor) const {
    return {main * factor, upper * factor, stride};
  }

  void weigh_channels(const Vector& weights, Channels channels) {
    const Index n_points = main.size() / channels.count;
    for (Index channel = 0; channel < channels.count; ++channel) {
      const double root = std::sqrt(weights[channel]);
      for (Index point = 0; point < n_points; ++point) {
        const Index at = channels.position(point, channel, n_points);
        main[at] *= root;
        if (upper.size() != 0) upper[at] *= root;
      }
    }
  }
};

inline Vector checked_grid(const Distance& distance, Index size) {
  require(distance.n_channels >= 1 && size % distance.n_channels == 0 &&
              size / distance.n_channels >= 2 && size <= kMaxWidth,
          "a row must hold n_channels values for each of at least 2 points, and at most 2^22");
  const Index n = size / distance.n_channels;
  if (distance.grid.size() == 0) return Vector::LinSpaced(n, 0.0, 1.0);
  require(distance.grid.size() == n, "the grid needs one value a point; check n_channels");
  const Eigen::ArrayXd steps = distance.grid.tail(n - 1) - distance.grid.head(n - 1);
  require(steps.allFinite() && ((steps > 0.0).all() || (steps < 0.0).all()),
          "the grid must be finite, and strictly ascending or strictly descending");
  return distance.grid;
}

/// The given weights, or ones.
inline Vector checked_channel_weights(const Distance& distance) {
  const Vector& given = distance.channel_weights;
  Vector weights = given.size() == 0 ? Vector::Ones(distance.n_channels) : given;
  require(weights.size() == distance.n_channels && weights.allFinite() &&
              weights.minCoeff() >= 0.0 && weights.maxCoeff() > 0.0,
          "channel_weights needs a finite value a channel, none negative and not all 0");
  return weights;
}

/// The trapezoid rule for a C++ program's curves, in which the channel varies fastest.
inline Quadrature trapezoid_rule(const Vector& grid, const Vector& channel_weights) {
  const Index n_steps = grid.size() - 1;
  const Index n_channels = channel_weights.size();
  const Vector halves = 0.5 * (grid.tail(n_steps) - grid.head(n_steps)).cwiseAbs();
  Vector points = Vector::Zero(grid.size());
  points.head(n_steps) += halves;
  points.tail(n_steps) += halves;
  Quadrature rule{Vector(grid.size() * n_channels), Vector(), n_channels};
  for (Index at = 0; at < rule.main.size(); ++at)
    rule.main[at] = std::sqrt(points[at / n_channels]);
  rule.weigh_channels(channel_weights, {n_channels});
  return rule;
}

}  // namespace fmk::detail
