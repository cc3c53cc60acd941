// How far a curve strays from a template, in the ways that broken curves do.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/base/channels.hpp"
#include "fmk/detail/base/require.hpp"

namespace fmk::detail {

inline constexpr Index kResidualSizes = 4;

/// Returns four measures for each curve. The first three describe its residual from the template of
/// its label, in units of the usual deviation: the root mean square, the largest value and the
/// largest step. The fourth is the share of the time for which its stillest channel is stuck.
template <class Curves>
Matrix residual_sizes(const Curves& curves, const LabelsView& labels, const MatrixView& templates,
                      const VectorView& sensitivities, Channels channels) {
  // Added to that share, so that the few repeats which rounding makes count for little.
  constexpr double kStillByChance = 0.3;
  const Index size = curves.cols();
  require(labels.size() == curves.rows(), "labels need one value a curve");
  check_labels(labels, templates.rows());
  require(templates.cols() == size && sensitivities.size() == size && channels.count >= 1 &&
              size % channels.count == 0 && size / channels.count >= 2,
          "curves, templates and sensitivities must agree in shape");
  const Index n_steps = size / channels.count - 1;
  const auto counts = channels.of(sensitivities.data(), size).row(0);
  Matrix sizes(curves.rows(), kResidualSizes);
  Eigen::ArrayXd residual(size);
  for (Index i = 0; i < curves.rows(); ++i) {
    // A block cannot be resized, which spares users a false warning from GCC 12.
    residual.head(size) =
        (curves.row(i).template cast<double>() - templates.row(labels[i])).array();
    residual *= sensitivities.array();
    const auto values = channels.of(curves.row(i).data(), size);
    const auto offsets = channels.of(residual.data(), size);
    double step = 0.0;
    Index most_still = 0;
    for (Index channel = 0; channel < channels.count; ++channel) {
      Index n_still = 0;
      for (Index at = 0; at < n_steps; ++at) {
        step = std::max(step, std::abs(offsets(at + 1, channel) - offsets(at, channel)));
        n_still += static_cast<Index>(values(at + 1, channel) == values(at, channel));
      }
      if (counts[channel] > 0.0) most_still = std::max(most_still, n_still);
    }
    sizes.row(i) << std::sqrt(residual.square().mean()), residual.abs().maxCoeff(), step,
        kStillByChance + static_cast<double>(most_still) / static_cast<double>(n_steps + 1);
  }
  return sizes;
}

}  // namespace fmk::detail
