// How unusual a curve is: the greatest robust z-score of five measures. See docs/outliers.md.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/io/migration.hpp"
#include "fmk/detail/predict/residuals.hpp"

namespace fmk::detail {

class Detector {
 public:
  Detector(const Contents& contents, Index k)
      : channels_{contents.facts.n_channels, contents.facts.channels_first},
        templates_(contents.matrix("detector.templates", k, contents.facts.size())),
        sensitivities_(contents.vector("detector.sensitivities", contents.facts.size())),
        levels_(contents.matrix("detector.levels", k, kMeasures)),
        spreads_(detector_spreads(contents, k, kMeasures)),
        cut_(contents.vector("detector.cut", 1)[0]) {
    expect(spreads_.minCoeff() > 0.0, "the detector's spreads make no sense");
  }

  /// `distance` is to the curve's own centre.
  [[nodiscard]] bool flags(const MatrixView& curve, Label label, double distance) const {
    constexpr double kTiny = 1e-150;  // Stands for a size of 0, which has no logarithm.
    Eigen::Array<double, 1, kMeasures> measures;
    measures << residual_sizes(on_grid(curve), Labels::Constant(1, label), templates_,
                               sensitivities_, channels_),
        distance;
    const auto scores =
        ((measures + kTiny).log() - levels_.row(label).array()) / spreads_.row(label).array();
    return !measures.allFinite() || scores.maxCoeff() > cut_;
  }

 private:
  static constexpr Index kMeasures = kResidualSizes + 1;

  /// A curve of another length is stretched, by straight lines.
  [[nodiscard]] Matrix on_grid(const MatrixView& curve) const {
    if (curve.size() == templates_.cols()) return curve;
    const auto from = channels_.of(curve.data(), curve.size());
    const Index last = from.rows() - 1;
    Matrix to(templates_.cols() / channels_.count, channels_.count);
    const double step = 1.0 / static_cast<double>(to.rows() - 1);
    for (Index at = 0; at < to.rows(); ++at) {
      const double share = at + 1 == to.rows() ? 1.0 : static_cast<double>(at) * step;
      const double along = static_cast<double>(last) * share;
      const auto before = static_cast<Index>(along);
      const auto rise = from.row(std::min(before + 1, last)) - from.row(before);
      to.row(at) = from.row(before) + (along - std::floor(along)) * rise;
    }
    if (channels_.come_first) to.transposeInPlace();
    return Matrix::Map(to.data(), 1, to.size());
  }

  Channels channels_;
  MatrixView templates_;
  VectorView sensitivities_;
  MatrixView levels_;
  Matrix spreads_;
  double cut_;
};

}  // namespace fmk::detail
