#pragma once

#include "fmk/types.hpp"

namespace fmk::detail {

/// Where each channel's points lie in a flattened curve.
struct Channels {
  Index count = 1;
  bool come_first = false;

  [[nodiscard]] Index position(Index point, Index channel, Index n_points) const {
    return come_first ? channel * n_points + point : point * count + channel;
  }

  /// Views a flattened curve as a matrix of shape (n_points, n_channels).
  template <class Scalar>
  [[nodiscard]] auto of(const Scalar* curve, Index size) const {
    using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
    const Strides strides = come_first ? Strides(1, size / count) : Strides(count, 1);
    return Eigen::Map<const RowMatrix<Scalar>, 0, Strides>(curve, size / count, count, strides);
  }
};

}  // namespace fmk::detail
