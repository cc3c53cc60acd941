// A model's contents, checked, with all that can be worked out before a curve arrives.
#pragma once

#include <limits>
#include <optional>
#include <string>
#include <utility>

#include "fmk/detail/features/shape.hpp"
#include "fmk/detail/io/migration.hpp"
#include "fmk/detail/model/detector.hpp"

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

/// The members are views of one another, in this order, so it stays where it is made.
struct ModelState {
  const Contents contents;
  const Facts& facts = contents.facts;
  const std::optional<ShapeFeatures> shape = read_shape();
  /// Of what the distance compares: a curve's values, or its features.
  const Index size = shape ? shape->scales.size() : facts.size();
  const Embedding embedding = embedding_in(contents, size);
  const MatrixView centres = contents.matrix("centres", kAnyLength, size);
  const MatrixView duals = contents.matrix("duals", centres.rows(), size);
  const MatrixView centre_curves =
      contents.matrix(shape ? "shape.medoids" : "centres", centres.rows(), facts.size());
  const CurveAssigner assigner{embedding.origin, centres, duals};
  const Labels labels = read_labels();
  const Matrix embedded_centres = embedding(centres);
  const Memberships memberships{
      assigner, facts.variance ? *facts.variance
                               : variance_of_version_1(contents, embedding, assigner, labels)};
  std::optional<Detector> detector;

  explicit ModelState(Contents all) : contents(std::move(all)) {
    expect(facts.n_points >= 2, "a curve has fewer than 2 points");
    if (facts.has_detector) detector.emplace(contents, centres.rows());
  }
  ModelState(const ModelState&) = delete;
  ModelState& operator=(const ModelState&) = delete;

  void check_length(Index length) const {
    const bool is_whole = length > 0 && length % facts.n_channels == 0;
    if (shape ? is_whole : length == facts.size()) return;
    throw std::invalid_argument("a curve has " + std::to_string(length) +
                                " values, but the model's have " + std::to_string(facts.n_points) +
                                " points of " + std::to_string(facts.n_channels) +
                                " channel(s); give a curve a row");
  }

  /// What the distance compares. A curve that is not finite gets NaN.
  [[nodiscard]] Matrix describe(const Matrix& curves) const {
    if (!shape) return curves;
    Matrix features(curves.rows(), size);
    ShapeCounter counter(*shape);
    const Channels channels{facts.n_channels, facts.channels_first};
    for (Index i = 0; i < curves.rows(); ++i) {
      if (counter.describe(channels.of(&curves(i, 0), curves.cols()), &features(i, 0))) continue;
      features.row(i).setConstant(std::numeric_limits<double>::quiet_NaN());
    }
    return features;
  }

 private:
  [[nodiscard]] std::optional<ShapeFeatures> read_shape() const {
    if (!facts.has_step("shape")) return std::nullopt;
    ShapeFeatures features{
        contents.integers("shape.kernels", {kAnyLength, ShapeFeatures::kColumns}),
        contents.matrix("shape.thresholds", kAnyLength, 2),
        contents.vector("shape.scales", kAnyLength)};
    features.check(facts.n_channels);
    return features;
  }

  [[nodiscard]] Labels read_labels() const {
    Labels found = contents.integers("labels", {kAnyLength});
    expect(found.size() > 0, "it has no labels");
    check_labels(found, centres.rows());
    return found;
  }
};

}  // namespace fmk::detail
