// What a model does to raw curves before it measures them: normalising, gaps and shape features.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "fmk/detail/distance/gaps.hpp"
#include "fmk/detail/features/normalizer.hpp"
#include "fmk/detail/features/shape.hpp"
#include "fmk/detail/io/contents.hpp"

namespace fmk::detail {

/// A block of curves, after a model's steps.
struct Prepared {
  /// The curves as the detector sees them: on the training grid, normalised and filled.
  Matrix curves;
  /// The same before any gaps were filled, as the screen sees them. Empty if none were.
  Matrix unfilled;
  /// With shape features, each curve's own number of points, or 1 if it is flat.
  Vector lengths;
  /// What the distance compares. A curve that cannot be measured has NaN here.
  Matrix features;
  /// The rows that had gaps, with their labels and distances on what was observed.
  std::vector<Index> gappy;
  FilledGaps on_observed;
  /// The rows that cannot be measured, because they are all missing or otherwise not finite.
  std::vector<Index> invalid;
};

class Steps {
 public:
  explicit Steps(const Contents& contents)
      : channels_{contents.facts.n_channels, contents.facts.channels_first},
        n_points_(contents.facts.n_points),
        fills_gaps_(contents.facts.has_step("fill_gaps")) {
    const Facts& facts = contents.facts;
    std::vector<std::string> known;
    for (const char* name : {"normalize", "fill_gaps", "shape"}) {
      if (facts.has_step(name)) known.emplace_back(name);
    }
    expect(known == facts.steps && !(fills_gaps_ && facts.has_step("shape")),
           "its steps are unknown, or out of order");
    if (facts.has_step("shape")) {
      shape_ = {contents.integers("shape.kernels", {kAnyLength, ShapeFeatures::kColumns}),
                contents.matrix("shape.thresholds", kAnyLength, 2),
                contents.vector("shape.scales", kAnyLength)};
      shape_->check(facts.n_channels);
    }
    if (facts.has_step("normalize")) {
      normalization_ = normalization_named(facts.normalization);
      point_weights_ = contents.vector("normalize.weights", shape_ ? 0 : n_points_);
      expect((point_weights_.array() > 0.0).all(), "normalize.weights are not all positive");
      if (fills_gaps_ && facts.normalizes_filled) {
        gap_normalization_.emplace(*normalization_, point_weights_, channels_);
      }
    }
  }

  [[nodiscard]] bool is_empty() const { return !normalization_ && !fills_gaps_ && !shape_; }
  [[nodiscard]] bool has_shape() const { return shape_.has_value(); }
  [[nodiscard]] bool fills_gaps() const { return fills_gaps_; }
  /// Null unless the model both normalises and fills gaps.
  [[nodiscard]] const GapNormalization* gap_normalization() const {
    return gap_normalization_ ? &*gap_normalization_ : nullptr;
  }
  /// The number of values that the distance compares.
  [[nodiscard]] Index n_features() const {
    return shape_ ? shape_->scales.size() : n_points_ * channels_.count;
  }

  /// `gaps` is null unless the model fills gaps. `measures` asks for their distances.
  [[nodiscard]] Prepared apply(Matrix curves, const GapModel* gaps, bool measures) const {
    if (shape_) return by_shape(curves, *shape_);
    Prepared prepared;
    for (Index i = 0; i < curves.rows(); ++i) {
      const double* values = &curves(i, 0);
      if (all_finite(values, curves.cols())) continue;
      const bool is_measurable = gaps != nullptr && !is_missing(values, curves.cols()) &&
                                 std::none_of(values, values + curves.cols(),
                                              [](double value) { return std::isinf(value); });
      (is_measurable ? prepared.gappy : prepared.invalid).push_back(i);
    }
    normalize(curves);
    if (!prepared.gappy.empty()) {
      prepared.unfilled = curves;
      Matrix gappy = rows_at(curves, prepared.gappy);
      prepared.on_observed = fill_gaps(gappy, *gaps, measures, {});
      for (Index i = 0; i < gappy.rows(); ++i) copy_row(gappy, i, &curves(prepared.gappy[i], 0));
    }
    prepared.features = prepared.curves = std::move(curves);
    return prepared;
  }

 private:
  static bool is_missing(const double* values, Index size) {
    return std::all_of(values, values + size, [](double value) { return std::isnan(value); });
  }

  void normalize(Matrix& curves) const {
    if (!normalization_) return;
    Normalizer normalizer(*normalization_, point_weights_, channels_, curves.cols());
    for (Index i = 0; i < curves.rows(); ++i) {
      normalizer.apply(&curves(i, 0), &curves(i, 0), &curves(i, 0));
    }
  }

  [[nodiscard]] Prepared by_shape(const Matrix& curves, const ShapeFeatures& shape) const {
    Prepared prepared;
    prepared.curves.resize(curves.rows(), n_points_ * channels_.count);
    prepared.features.resize(curves.rows(), n_features());
    prepared.lengths.resize(curves.rows());
    ShapeCounter counter(shape);
    for (Index i = 0; i < curves.rows(); ++i) {
      // NaN at the end is padding, and not part of the curve.
      const Matrix padded = channels_.of(&curves(i, 0), curves.cols());
      Index length = padded.rows();
      while (length > 1 && is_missing(&padded(length - 1, 0), padded.cols())) --length;
      Matrix curve = flattened(padded, length);
      if (!all_finite(curve)) prepared.invalid.push_back(i);
      normalize(curve);
      const Matrix by_point = channels_.of(curve.data(), curve.size());
      const bool is_flat = std::equal(by_point.data() + by_point.cols(),
                                      by_point.data() + by_point.size(), by_point.data());
      prepared.lengths[i] = is_flat ? 1.0 : static_cast<double>(length);
      copy_row(flattened(stretched(by_point), n_points_), 0, &prepared.curves(i, 0));
      if (!counter.count_in(by_point, &prepared.features(i, 0))) {
        std::fill_n(&prepared.features(i, 0), n_features(), std::nan(""));
      }
    }
    return prepared;
  }

  /// The first points of a curve of shape (n_points, n_channels), as one row in the model's order.
  [[nodiscard]] Matrix flattened(const Matrix& by_point, Index length) const {
    Matrix row(1, length * channels_.count);
    for (Index point = 0; point < length; ++point) {
      for (Index channel = 0; channel < channels_.count; ++channel) {
        row(0, channels_.position(point, channel, length)) = by_point(point, channel);
      }
    }
    return row;
  }

  /// Resamples a curve onto the training grid by linear interpolation.
  [[nodiscard]] Matrix stretched(const Matrix& from) const {
    if (from.rows() == n_points_) return from;
    const Index last = from.rows() - 1;
    Matrix to(n_points_, channels_.count);
    const double step = 1.0 / static_cast<double>(n_points_ - 1);
    for (Index at = 0; at < n_points_; ++at) {
      const double share = at + 1 == n_points_ ? 1.0 : static_cast<double>(at) * step;
      const double along = static_cast<double>(last) * share;
      const auto before = static_cast<Index>(along);
      for (Index channel = 0; channel < channels_.count; ++channel) {
        const double rise = from(std::min(before + 1, last), channel) - from(before, channel);
        to(at, channel) = from(before, channel) + (along - std::floor(along)) * rise;
      }
    }
    return to;
  }

  Channels channels_;
  Index n_points_;
  std::optional<Normalization> normalization_;
  Vector point_weights_;
  bool fills_gaps_;
  std::optional<GapNormalization> gap_normalization_;
  std::optional<ShapeFeatures> shape_;
};

}  // namespace fmk::detail
