// The parameters of a distance between curves. They mean what they do in Python.
#pragma once

#include <cstdint>

#include "fmk/types.hpp"

namespace fmk {

enum class Metric : std::uint8_t { mahalanobis, truncated, l2 };

struct Distance {
  /// Ascending or descending. If empty, the points are evenly spaced on [0, 1].
  Vector grid;
  Index n_channels = 1;
  Metric metric = Metric::mahalanobis;
  /// It has units, and so no default: `mahalanobis` needs a positive one. Python can choose it.
  double p = 0.0;
  /// For `truncated`.
  Index n_components = 3;
  /// Empty, or each channel's factor in the inner product.
  Vector channel_weights;
};

}  // namespace fmk
