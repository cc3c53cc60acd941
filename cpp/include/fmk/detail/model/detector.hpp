// How unusual a curve is: the greatest robust z-score of five measures. See
// docs/method/outliers.md.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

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

  /// `curve` lies on the training grid, and `distance` is to the curve's own centre.
  template <class Curve>
  [[nodiscard]] double score(const Curve& curve, Label label, double distance) const {
    constexpr double kTiny = 1e-150;  // Stands for a size of 0, which has no logarithm.
    const Matrix sizes =
        residual_sizes(curve, Labels::Constant(1, label), templates_, sensitivities_, channels_);
    double greatest = -std::numeric_limits<double>::infinity();
    for (Index at = 0; at < kMeasures; ++at) {
      const double measure = at < kResidualSizes ? sizes(0, at) : distance;
      if (!std::isfinite(measure)) return std::numeric_limits<double>::infinity();
      greatest = std::max(greatest,
                          (std::log(measure + kTiny) - levels_(label, at)) / spreads_(label, at));
    }
    return greatest;
  }

  /// A curve that scores higher is an outlier.
  [[nodiscard]] double cut() const { return cut_; }

 private:
  static constexpr Index kMeasures = kResidualSizes + 1;

  Channels channels_;
  MatrixView templates_;
  VectorView sensitivities_;
  MatrixView levels_;
  Matrix spreads_;
  double cut_;
};

}  // namespace fmk::detail
