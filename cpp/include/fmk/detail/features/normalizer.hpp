// Puts each channel of each curve on a common scale: the step behind Python's `normalize`.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "fmk/detail/base/channels.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

enum class Normalization : std::uint8_t { center, zscore, mean, max };

inline Normalization normalization_named(const std::string& name) {
  if (name == "center") return Normalization::center;
  if (name == "zscore") return Normalization::zscore;
  if (name == "mean") return Normalization::mean;
  require(name == "max", "the normalisation must be center, zscore, mean or max");
  return Normalization::max;
}

/// A channel's values become (value - offset) * factor.
struct Scaling {
  double offset = 0.0;
  double factor = 1.0;
};

/// One thread's workspace, for curves of one length. Only finite values count; the others stay.
class Normalizer {
 public:
  /// `point_weights` are those of the trapezoid rule. If empty, the points are evenly spaced.
  Normalizer(Normalization kind, const VectorView& point_weights, Channels channels, Index size)
      : kind_(kind), size_(size), n_interleaved_(channels.come_first ? 1 : channels.count) {
    require(channels.count >= 1 && size >= 1 && size % channels.count == 0,
            "a curve must have a value for each point and channel");
    const Index n_points = size / channels.count;
    Vector weights = point_weights;
    if (weights.size() == 0) {
      weights.setOnes(n_points);
      weights[0] = weights[n_points - 1] = 0.5;
    }
    require(weights.size() == n_points && weights.minCoeff() > 0.0,
            "the normaliser needs a positive weight a point");
    const double total = weights.sum();
    weights_.resize(n_points * n_interleaved_);
    for (Index at = 0; at < run(); ++at) weights_[at] = weights[at / n_interleaved_] / total;
    scalings_.resize(channels.count);
    for (Index at = 0; at < kLine * n_interleaved_; ++at)
      channel_at_.push_back(at % n_interleaved_);
    means_.setZero(kLine * n_interleaved_);
    spreads_ = offsets_ = factors_ = lanes_ = means_;
  }

  [[nodiscard]] Index size() const { return size_; }

  /// What was done to each channel of the last curve.
  [[nodiscard]] const std::vector<Scaling>& scalings() const { return scalings_; }

  /// `upcoming` is a curve to fetch into the cache meanwhile.
  template <class Scalar>
  void apply(const Scalar* curve, double* out, const Scalar* upcoming) {
    Scaling* scalings = scalings_.data();
    for (Index first = 0; first < size_; first += run(), scalings += n_interleaved_) {
      apply_to_run(curve + first, out + first, upcoming + first, scalings);
    }
  }

 private:
  static constexpr Index kLine = 8;
  using Line = Eigen::Array<double, kLine, 1>;
  /// A deviation or a mean counts as 0 if it is below this share of the channel's magnitude.
  static constexpr double kRounding = 1e-13;

  /// A run is a whole curve whose channels are interleaved, or else one channel.
  [[nodiscard]] Index run() const { return weights_.size(); }
  /// The number of values after which each SIMD lane meets the same channel again.
  [[nodiscard]] Index period() const { return means_.size(); }

  template <class Scalar>
  static Line line_at(const Scalar* values) {
    return Eigen::Array<Scalar, kLine, 1>::Map(values).template cast<double>();
  }

  /// Folds term(values, weights, means) over each channel with `combine`, from 0. The results are
  /// repeated through `out`, so that each lane finds that of its channel.
  template <class Scalar, class Term, class Combine>
  void fold(const Scalar* values, Term term, Combine combine, Eigen::ArrayXd& out,
            const Scalar* upcoming) {
    using One = Eigen::Array<double, 1, 1>;
    const Index whole = run() / kLine * kLine;
    for (Index column = 0; column < period(); column += kLine) {
      const Line means = line_at(&means_[column]);
      Line total = Line::Zero();
      for (Index at = column; at < whole; at += period()) {
        prefetch_far(upcoming + at / 2);
        total = combine(total, term(line_at(values + at), line_at(&weights_[at]), means));
      }
      Line::Map(&lanes_[column]) = total;
    }
    for (Index at = whole, lane = whole % period(); at < run(); ++at, ++lane) {
      const One last =
          term(One(static_cast<double>(values[at])), One(weights_[at]), One(means_[lane]));
      lanes_[lane] = combine(One(lanes_[lane]), last)[0];
    }
    for (Index channel = 0; channel < n_interleaved_; ++channel) {
      One total(0.0);
      for (Index lane = channel; lane < period(); lane += n_interleaved_) {
        total = combine(total, One(lanes_[lane]));
      }
      for (Index lane = channel; lane < period(); lane += n_interleaved_) out[lane] = total[0];
    }
  }

  template <class Scalar>
  void apply_to_run(const Scalar* values, double* out, const Scalar* upcoming, Scaling* scalings) {
    const auto sum = [](const auto& a, const auto& b) { return (a + b).eval(); };
    const auto larger = [](const auto& a, const auto& b) { return a.max(b).eval(); };
    const auto weighted = [](const auto& x, const auto& w, const auto&) { return (w * x).eval(); };
    // Half of the upcoming curve is fetched in this first pass, and half in the last.
    fold(values, weighted, sum, means_, upcoming);
    if (kind_ == Normalization::zscore) {
      const auto squared = [](const auto& x, const auto& w, const auto& mean) {
        return (w * (x - mean).square()).eval();
      };
      fold(values, squared, sum, spreads_, values);
    } else if (kind_ == Normalization::center) {
      spreads_.setOnes();
    } else {
      const auto absolute = [](const auto& x, const auto&, const auto&) { return x.abs().eval(); };
      fold(values, absolute, larger, spreads_, values);
    }
    for (Index channel = 0; channel < n_interleaved_; ++channel) {
      const double spread = spreads_[channel];
      const bool is_ordinary = std::isfinite(means_[channel]) && spread > 1e-280 && spread < 1e280;
      scalings[channel] =
          is_ordinary ? scaling_from(means_[channel], spread) : careful_scaling(values, channel);
    }
    for (Index lane = 0; lane < period(); ++lane) {
      offsets_[lane] = scalings[channel_at_[lane]].offset;
      factors_[lane] = scalings[channel_at_[lane]].factor;
    }
    Index at = 0;
    Index lane = 0;
    for (; at + kLine <= run(); at += kLine, lane = lane + kLine < period() ? lane + kLine : 0) {
      prefetch_far(upcoming + (run() + at) / 2);
      Line::Map(out + at) =
          (line_at(values + at) - line_at(&offsets_[lane])) * line_at(&factors_[lane]);
    }
    for (; at < run(); ++at, ++lane) out[at] = (values[at] - offsets_[lane]) * factors_[lane];
  }

  /// `spread` is the variance for a z-score, and otherwise the largest absolute value. If the
  /// divisor is 0, the division is left out.
  [[nodiscard]] Scaling scaling_from(double mean, double spread) const {
    switch (kind_) {
      case Normalization::zscore:
        return {mean,
                std::sqrt(spread) > kRounding * std::abs(mean) ? 1.0 / std::sqrt(spread) : 1.0};
      case Normalization::mean:
        return {0.0, std::abs(mean) > kRounding * spread ? 1.0 / mean : 1.0};
      case Normalization::max:
        return {0.0, 1.0 / spread};
      default:
        return {mean, 1.0};
    }
  }

  /// The slow path, for a channel that has gaps, is flat, or whose squares leave the range of a
  /// double.
  template <class Scalar>
  [[nodiscard]] Scaling careful_scaling(const Scalar* values, Index channel) const {
    const auto for_each_observed = [&](auto visit) {
      for (Index at = channel; at < run(); at += n_interleaved_) {
        if (std::isfinite(values[at])) visit(static_cast<double>(values[at]), weights_[at]);
      }
    };
    double unit = 0.0;
    double total = 0.0;
    for_each_observed([&](double value, double weight) {
      unit = std::max(unit, std::abs(value));
      total += weight;
    });
    if (!std::isnormal(unit)) return {};
    double mean = 0.0;
    for_each_observed(
        [&](double value, double weight) { mean += weight / total * (value / unit); });
    double variance = 0.0;
    for_each_observed([&](double value, double weight) {
      variance += weight / total * (value / unit - mean) * (value / unit - mean);
    });
    const bool is_zscore = kind_ == Normalization::zscore;
    const bool is_flat = is_zscore && !(std::sqrt(variance) > kRounding * std::abs(mean));
    const bool has_no_mean = kind_ == Normalization::mean && !(std::abs(mean) > kRounding);
    const Scaling in_units = scaling_from(mean, is_zscore ? variance : 1.0);
    const bool divides = kind_ != Normalization::center && !is_flat && !has_no_mean;
    return {in_units.offset * unit, divides ? in_units.factor / unit : 1.0};
  }

  Normalization kind_;
  Index size_;
  Index n_interleaved_;
  /// A weight for each value of a run. Those of a channel sum to 1.
  Eigen::ArrayXd weights_;
  /// These have an entry for each lane of a period.
  std::vector<Index> channel_at_;
  Eigen::ArrayXd means_, spreads_, offsets_, factors_, lanes_;
  std::vector<Scaling> scalings_;
};

}  // namespace fmk::detail
