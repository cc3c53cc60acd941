// Normalising that a gap does not bias: a curve's offset and gain are those of the filled curve.
//
// A curve arrives normalised by its observed values. Its filling is linear in those values, so the
// filled curve is linear in a further offset and gain for each channel. Newton's method finds the
// ones that leave it normalised.
#pragma once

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
    const double total = point_weights.sum();
    for (Index channel = 0; channel < channels.count; ++channel) {
      for (Index point = 0; point < n_points; ++point) {
        averages(channel, channels.position(point, channel, n_points)) =
            point_weights[point] / total;
      }
    }
  }
};

/// The ways in which one curve with gaps can be shifted and stretched.
class GapScaling {
 public:
  /// `observed` is the curve, with 0 in its gap.
  GapScaling(const GapNormalization& rule, const Embedding& embedding, const GapMetric& metric,
             const GapBlock& block, const Vector& observed)
      : rule_(&rule),
        embedding_(&embedding),
        gap_(&block.gap()),
        directions_(Matrix::Zero(2 * rule.averages.rows(), observed.size())) {
    for (Index channel = 0; channel < rule.averages.rows(); ++channel) {
      const Vector weights = observed_weights(channel);
      const auto is_own = [&](Index at) { return rule.averages(channel, at) > 0.0; };
      if (std::none_of(gap_->begin(), gap_->end(), is_own) || weights.sum() == 0.0) continue;
      const auto add_unknown = [&](bool is_gain) {
        for (Index at = 0; at < width(); ++at) {
          if (weights[at] > 0.0) directions_(count(), at) = is_gain ? observed[at] : 1.0;
        }
        unknowns_.push_back({channel, is_gain});
      };
      if (rule.kind == Normalization::center || rule.kind == Normalization::zscore) {
        add_unknown(false);
      }
      if (was_divided(observed, weights)) add_unknown(true);
    }
    Matrix pulls(count(), block.size());
    for (Index i = 0; i < count(); ++i) metric.pull(&directions_(i, 0), *gap_, &pulls(i, 0));
    const Matrix fillings = block.solve(std::move(pulls));
    for (Index i = 0; i < count(); ++i) {
      for (Index j = 0; j < block.size(); ++j) directions_(i, block.gap()[j]) = -fillings(i, j);
    }
  }

  /// Rescales a curve that was filled as suits `centre`. Writes a shift and a gain for each
  /// channel to `scalings`: an observed value has become value * gain + shift.
  void rescale(double* filled, const double* centre, double* scalings) const {
    Vector steps = rule_->kind == Normalization::max ? for_hidden_peaks(centre) : solve(filled);
    if (!is_sound(steps)) steps = nearest(filled, centre);
    if (!is_sound(steps)) steps.setZero();
    for (Index channel = 0; channel < rule_->averages.rows(); ++channel) {
      scalings[2 * channel] = 0.0;
      scalings[2 * channel + 1] = 1.0;
    }
    take_steps(steps, filled);
    for (Index i = 0; i < count(); ++i) {
      scalings[2 * unknowns_[i].channel + (unknowns_[i].is_gain ? 1 : 0)] += steps[i];
    }
  }

 private:
  struct Unknown {
    Index channel;
    bool is_gain;
  };

  [[nodiscard]] Index count() const { return static_cast<Index>(unknowns_.size()); }
  [[nodiscard]] Index width() const { return directions_.cols(); }

  /// A channel's weights in its mean, with 0 in the gap.
  [[nodiscard]] Vector observed_weights(Index channel) const {
    Vector weights(width());
    copy_row(rule_->averages, channel, weights.data());
    set_zero_in(*gap_, weights);
    return weights;
  }

  /// The normaliser leaves out a division by 0, and such a channel has no gain to mend.
  [[nodiscard]] bool was_divided(const Vector& values, const Vector& weights) const {
    double sum = 0.0;
    double squares = 0.0;
    double largest = 0.0;
    for (Index at = 0; at < width(); ++at) {
      if (weights[at] == 0.0) continue;
      sum += weights[at] * values[at];
      squares += weights[at] * values[at] * values[at];
      largest = std::max(largest, std::abs(values[at]));
    }
    switch (rule_->kind) {
      case Normalization::zscore:
        return squares / weights.sum() > 0.5;
      case Normalization::mean:
        return std::abs(sum / weights.sum() - 1.0) < 1e-3;
      case Normalization::max:
        return largest > 0.5;
      default:
        return false;
    }
  }

  void take_steps(const Vector& steps, double* curve) const {
    for (Index i = 0; i < count(); ++i) add_scaled(steps[i], &directions_(i, 0), width(), curve);
  }

  [[nodiscard]] bool is_sound(const Vector& steps) const {
    for (Index i = 0; i < count(); ++i) {
      if (!std::isfinite(steps[i]) || (unknowns_[i].is_gain && steps[i] <= -1.0)) return false;
    }
    return true;
  }

  /// The steps that bring the curve nearest to the centre. They serve where none normalise it, as
  /// when the centre's values in the gap already have all of the variance.
  [[nodiscard]] Vector nearest(const double* filled, const double* centre) const {
    Matrix rows(count() + 1, width());
    std::copy_n(directions_.data(), count() * width(), rows.data());
    for (Index at = 0; at < width(); ++at) rows(count(), at) = centre[at] - filled[at];
    const Matrix points = embedding_->of_differences(std::move(rows));
    const MatrixView moves = points.topRows(count());
    return solve_square(row_products(moves, moves), dots_with(moves, &points(count(), 0)));
  }

  /// The steps that normalise the filled curve, or NaN if there are none.
  [[nodiscard]] Vector solve(const double* filled) const {
    constexpr int kMostSteps = 30;
    const double wanted_mean = rule_->kind == Normalization::mean ? 1.0 : 0.0;
    Vector steps = Vector::Zero(count());
    if (count() == 0) return steps;
    Vector errors(count());
    Matrix slopes(count(), count());
    Vector curve(width());
    Vector weights(width());
    for (int step = 0; step < kMostSteps; ++step) {
      std::copy_n(filled, width(), curve.data());
      take_steps(steps, curve.data());
      for (Index i = 0; i < count(); ++i) {
        copy_row(rule_->averages, unknowns_[i].channel, weights.data());
        const bool is_variance = unknowns_[i].is_gain && rule_->kind == Normalization::zscore;
        if (is_variance) weights.array() *= curve.array();
        errors[i] = dot(weights.data(), curve.data(), width()) - (is_variance ? 1.0 : wanted_mean);
        for (Index j = 0; j < count(); ++j) {
          slopes(i, j) =
              (is_variance ? 2.0 : 1.0) * dot(weights.data(), &directions_(j, 0), width());
        }
      }
      const Vector change = solve_square(slopes, errors);
      add_scaled(-1.0, change.data(), count(), steps.data());
      if (!all_finite(steps)) break;
      if (change.norm() <= 1e-7 * (1.0 + steps.norm())) return steps;
    }
    return Vector::Constant(count(), std::numeric_limits<double>::quiet_NaN());
  }

  /// The largest value is not linear in the curve. Where the gap hides the centre's peak, the
  /// observed values are shrunk to the size of the centre's.
  [[nodiscard]] Vector for_hidden_peaks(const double* centre) const {
    Vector steps = Vector::Zero(count());
    for (Index i = 0; i < count(); ++i) {
      const Index channel = unknowns_[i].channel;
      const Vector weights = observed_weights(channel);
      Index peak = -1;
      double centre_size = 0.0;
      double curve_size = 0.0;
      for (Index at = 0; at < width(); ++at) {
        if (rule_->averages(channel, at) == 0.0) continue;
        if (peak < 0 || std::abs(centre[at]) > std::abs(centre[peak])) peak = at;
        centre_size += weights[at] * std::abs(centre[at]);
        curve_size += weights[at] * std::abs(directions_(i, at));
      }
      const double gain = centre_size / curve_size;
      if (weights[peak] == 0.0 && gain > 0.0) steps[i] = std::min(gain, 1.0) - 1.0;
    }
    return steps;
  }

  const GapNormalization* rule_;
  const Embedding* embedding_;
  const Gap* gap_;
  std::vector<Unknown> unknowns_;
  /// For each unknown, how the filled curve changes with it. Any further rows are unused.
  Matrix directions_;
};

}  // namespace fmk::detail
