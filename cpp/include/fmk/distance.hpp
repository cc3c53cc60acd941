// The parameters of a distance between curves. They mean what they do in Python.
#pragma once

#include <cstdint>

#include "fmk/types.hpp"

namespace fmk {

enum class Metric : std::uint8_t { mahalanobis, truncated, l2 };

struct Distance {
  /// The positions of the points, ascending or descending. If empty, the points are evenly spaced
  /// on [0, 1].
  Vector grid;
  Index n_channels = 1;
  Metric metric = Metric::mahalanobis;
  /// The parameter of the `mahalanobis` distance. If it is left at 0, `fit` chooses it from the
  /// curves, and `FittedModel::p()` reports it.
  double p = 0.0;
  /// The number of principal components that `truncated` keeps.
  Index n_components = 3;
  /// Each channel's factor in the inner product. If it is empty, and p is chosen too, `fit` finds
  /// weights that no unit changes. Otherwise they are all 1.
  Vector channel_weights;
};

}  // namespace fmk
