// The scale on which a saved mixture models its values, as Python's _trajectories/links.py has it.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/types.hpp"

namespace fmk::detail {

struct Link {
  /// 1 for the distance above the origin, and -1 for that below it.
  double sign = 1.0;
  /// 1 for the identity, and 0 for the logarithm.
  double power = 1.0;
  Vector origins;
  /// Nearer than this to its origin, the link goes on straight.
  Vector least;

  [[nodiscard]] double operator()(double value, Index channel) const {
    if (power == 1.0) return value;
    const double distance = sign * (value - origins[channel]);
    const double held = std::max(distance, least[channel]);
    const double bent = power == 0.0 ? std::log(held) : std::pow(held, power);
    const double slope = (power == 0.0 ? 1.0 : power) * std::pow(held, power - 1.0);
    return sign * (bent + (distance - held) * slope);
  }
};

}  // namespace fmk::detail
