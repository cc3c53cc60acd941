// A model's contents, checked, with all that can be worked out before a curve arrives.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "fmk/detail/fit/screen.hpp"
#include "fmk/detail/io/migration.hpp"
#include "fmk/detail/model/detector.hpp"
#include "fmk/detail/model/steps.hpp"
#include "fmk/detail/predict/memberships.hpp"

namespace fmk::detail {

/// A view of the contents. `size` is that of what the distance compares.
inline Embedding embedding_in(const Contents& contents, Index size) {
  const Facts& facts = contents.facts;
  const auto upper = contents.vector("metric.upper", kAnyLength);
  const char* name = contents.has("metric.basis") ? "metric.basis" : "spectrum.basis";
  const auto basis = contents.matrix(name, kAnyLength, size);
  expect(upper.size() == 0 || upper.size() == size, "metric.upper has the wrong shape");
  expect(basis.rows() > 0 || facts.rest_scale > 0.0, "the metric is empty");
  return {contents.vector("origin", size),
          contents.vector("metric.main", size),
          upper,
          facts.channels_first ? 1 : facts.n_channels,
          basis,
          contents.vector("metric.scales", basis.rows()),
          facts.rest_scale};
}

inline Screen screen_in(const Contents& contents) {
  const Facts& facts = contents.facts;
  Screen screen{{facts.n_channels, facts.channels_first},
                contents.vector("screen.median", facts.size()),
                contents.vector("screen.sensitivities", facts.size()),
                contents.vector("screen.levels", kScreenMeasures),
                contents.vector("screen.spreads", kScreenMeasures),
                contents.vector("screen.cut", 1)[0],
                contents.matrix("screen.groups", kAnyLength, facts.size())};
  screen.finish();
  return screen;
}

/// Each member holds views of those before it, so the object must not be copied or moved.
struct ModelState {
  const Contents contents;
  const Facts& facts = contents.facts;
  const Steps steps{contents};
  /// The length of what the distance compares, which is a curve's values or its features.
  const Index size = steps.n_features();
  const Embedding embedding = embedding_in(contents, size);
  const MatrixView centres = contents.matrix("centres", kAnyLength, size);
  const MatrixView duals = contents.matrix("duals", centres.rows(), size);
  const MatrixView centre_curves = contents.matrix(
      steps.has_shape() ? shape_curves_name(contents) : "centres", centres.rows(), facts.size());
  const CurveAssigner assigner{embedding.origin, centres, duals};
  const Labels labels = read_labels();
  const Matrix embedded_centres = embedding(centres);
  const Memberships memberships{
      assigner, facts.variance ? *facts.variance
                               : variance_of_version_1(contents, embedding, assigner, labels)};
  std::optional<Detector> detector;
  std::optional<Screen> screen;
  std::optional<GapMetric> gap_metric;
  std::optional<GapModel> gaps;

  explicit ModelState(Contents all) : contents(std::move(all)) {
    expect(facts.n_points >= 2, "a curve has fewer than 2 points");
    if (facts.has_detector) detector.emplace(contents, centres.rows());
    if (contents.has("screen.median")) screen = screen_in(contents);
    if (steps.fills_gaps()) {
      const GapMetric& metric = gap_metric.emplace(embedding);
      gaps.emplace(GapModel{embedding, metric, centres, duals, steps.gap_normalization()});
    }
  }
  ModelState(const ModelState&) = delete;
  ModelState& operator=(const ModelState&) = delete;

  void check_length(Index length) const {
    const bool is_whole = length > 0 && length % facts.n_channels == 0;
    if (steps.has_shape() ? is_whole : length == facts.size()) return;
    throw std::invalid_argument("a curve has " + std::to_string(length) +
                                " values, but the model's have " + std::to_string(facts.n_points) +
                                " points of " + std::to_string(facts.n_channels) +
                                " channel(s); give one curve in each row");
  }

 private:
  [[nodiscard]] Labels read_labels() const {
    Labels found = contents.integers("labels", {kAnyLength});
    expect(found.size() > 0, "it has no labels");
    // From version 4 on, a training curve may have been skipped.
    const Label least = facts.version >= 4 ? kUnassigned : 0;
    expect(found.minCoeff() >= least && found.maxCoeff() < centres.rows(),
           "a label has no cluster");
    return found;
  }
};

}  // namespace fmk::detail
