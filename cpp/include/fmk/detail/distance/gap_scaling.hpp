// Normalising that a gap does not bias: a curve's offset and gain are those of the filled curve.
//
// A curve arrives normalised by its observed values. Its filling is linear in those values, so the
// filled curve is linear in a further offset and gain for each channel. Newton's method finds the
// ones that leave it normalised.
#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/distance/gap_metric.hpp"
#include "fmk/detail/features/normalizer.hpp"

namespace fmk::detail {

/// What a model's `normalize` means for a curve with gaps.
struct GapNormalization {
  Normalization kind;
  /// A row for each channel, whose inner product with a curve is that channel's mean.
  Matrix averages;

  GapNormalization(Normalization normalization, const VectorView& point_weights, Channels channels)
      : kind(normalization) {
    require(channels.count >= 1 && point_weights.size() >= 1 && point_weights.minCoeff() > 0.0,
            "the normaliser needs a positive weight a point");
    const Index n_points = point_weights.size();
    averages.setZero(channels.count, n_points * channels.count);
    const Vector shares = point_weights / point_weights.sum();
    for (Index channel = 0; channel < channels.count; ++channel) {
      for (Index point = 0; point < n_points; ++point) {
        const Index at =
            channels.come_first ? channel * n_points + point : point * channels.count + channel;
        averages(channel, at) = shares[point];
      }
    }
  }
};

/// The ways in which one curve with gaps can be shifted and stretched.
class GapScaling {
 public:
  /// `observed` is the curve, with 0 in its gap.
  GapScaling(const GapNormalization& rule, const Embedding& embedding, const GapMetric& metric,
             const GapBlock& block, const RowVector& observed)
      : rule_(&rule), embedding_(&embedding), gap_(&block.gap()) {
    std::vector<RowVector> directions;
    for (Index channel = 0; channel < rule.averages.rows(); ++channel) {
      RowVector weights = rule.averages.row(channel);
      const bool has_gap = weights(block.gap()).sum() > 0.0;
      weights(block.gap()).setZero();
      if (!has_gap || weights.sum() == 0.0) continue;
      const RowVector is_seen = (weights.array() > 0.0).cast<double>();
      if (rule.kind == Normalization::center || rule.kind == Normalization::zscore) {
        unknowns_.push_back({channel, false});
        directions.push_back(is_seen);
      }
      if (was_divided(observed.cwiseProduct(is_seen), weights / weights.sum())) {
        unknowns_.push_back({channel, true});
        directions.emplace_back(observed.cwiseProduct(is_seen));
      }
    }
    directions_.resize(count(), observed.size());
    Eigen::MatrixXd pulls(block.size(), count());
    for (Index i = 0; i < count(); ++i) {
      directions_.row(i) = directions[i];
      metric.pull(directions[i], block.gap(), pulls.col(i));
    }
    if (count() > 0) directions_(Eigen::indexing::all, *gap_) = -block.solve(pulls).transpose();
  }

  /// Rescales a curve that was filled as suits `centre`. Returns a shift and a gain for each
  /// channel: an observed value has become value * gain + shift.
  [[nodiscard]] RowVector rescale(Eigen::Ref<RowVector> filled, const RowVector& centre) const {
    Vector steps = rule_->kind == Normalization::max ? for_hidden_peaks(centre) : solve(filled);
    if (!is_sound(steps)) steps = nearest(filled - centre);
    if (!is_sound(steps)) steps.setZero();
    RowVector scalings = RowVector::LinSpaced(2, 0.0, 1.0).replicate(1, rule_->averages.rows());
    for (Index i = 0; i < count(); ++i) {
      filled += steps[i] * directions_.row(i);
      scalings[2 * unknowns_[i].channel + (unknowns_[i].is_gain ? 1 : 0)] += steps[i];
    }
    return scalings;
  }

 private:
  struct Unknown {
    Index channel;
    bool is_gain;
  };

  [[nodiscard]] Index count() const { return static_cast<Index>(unknowns_.size()); }

  /// The normaliser leaves out a division by 0, and such a channel has no gain to mend.
  [[nodiscard]] bool was_divided(const RowVector& values, const RowVector& weights) const {
    switch (rule_->kind) {
      case Normalization::zscore:
        return weights.dot(values.cwiseAbs2()) > 0.5;
      case Normalization::mean:
        return std::abs(weights.dot(values) - 1.0) < 1e-3;
      case Normalization::max:
        return values.cwiseAbs().maxCoeff() > 0.5;
      default:
        return false;
    }
  }

  [[nodiscard]] bool is_sound(const Vector& steps) const {
    for (Index i = 0; i < count(); ++i) {
      if (!std::isfinite(steps[i]) || (unknowns_[i].is_gain && steps[i] <= -1.0)) return false;
    }
    return true;
  }

  /// The steps that bring the curve nearest to the centre. They serve where none normalise it, as
  /// when the centre's values in the gap already have all of the variance.
  [[nodiscard]] Vector nearest(const RowVector& difference) const {
    Matrix rows(count() + 1, difference.size());
    rows << directions_, difference;
    const Matrix points = embedding_->stretch(embedding_->weigh_differences(rows));
    const Eigen::MatrixXd products = points * points.transpose();
    const Eigen::MatrixXd normal = products.topLeftCorner(count(), count());
    return -normal.partialPivLu().solve(Vector(products.col(count()).head(count())));
  }

  /// The steps that normalise the filled curve, or NaN if there are none.
  [[nodiscard]] Vector solve(const RowVector& filled) const {
    constexpr int kMostSteps = 30;
    const double wanted_mean = rule_->kind == Normalization::mean ? 1.0 : 0.0;
    Vector steps = Vector::Zero(count());
    if (count() == 0) return steps;
    Vector errors(count());
    Eigen::MatrixXd slopes(count(), count());
    for (int step = 0; step < kMostSteps; ++step) {
      const RowVector curve = filled + steps.transpose() * directions_;
      for (Index i = 0; i < count(); ++i) {
        RowVector weights = rule_->averages.row(unknowns_[i].channel);
        const bool is_variance = unknowns_[i].is_gain && rule_->kind == Normalization::zscore;
        if (is_variance) weights.array() *= curve.array();
        errors[i] = weights.dot(curve) - (is_variance ? 1.0 : wanted_mean);
        slopes.row(i) = (is_variance ? 2.0 : 1.0) * weights * directions_.transpose();
      }
      const Vector change = slopes.partialPivLu().solve(errors);
      steps -= change;
      if (!steps.allFinite()) break;
      if (change.norm() <= 1e-7 * (1.0 + steps.norm())) return steps;
    }
    return Vector::Constant(count(), std::numeric_limits<double>::quiet_NaN());
  }

  /// The largest value is not linear in the curve. Where the gap hides the centre's peak, the
  /// observed values are shrunk to the size of the centre's.
  [[nodiscard]] Vector for_hidden_peaks(const RowVector& centre) const {
    Vector steps = Vector::Zero(count());
    for (Index i = 0; i < count(); ++i) {
      RowVector weights = rule_->averages.row(unknowns_[i].channel);
      Index peak = 0;
      (weights.array() > 0.0).select(centre.cwiseAbs(), -1.0).maxCoeff(&peak);
      if (!std::binary_search(gap_->begin(), gap_->end(), peak)) continue;
      weights(*gap_).setZero();
      const double gain =
          weights.dot(centre.cwiseAbs()) / weights.dot(directions_.row(i).cwiseAbs());
      if (gain > 0.0) steps[i] = std::min(gain, 1.0) - 1.0;
    }
    return steps;
  }

  const GapNormalization* rule_;
  const Embedding* embedding_;
  const Gap* gap_;
  std::vector<Unknown> unknowns_;
  /// For each unknown, how the filled curve changes with it.
  Matrix directions_;
};

}  // namespace fmk::detail
