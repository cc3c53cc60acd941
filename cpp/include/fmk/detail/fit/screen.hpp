// Judges whether a curve is a stray: grossly far from the rest, and like no group of curves. A fit
// learns the screen in strays.hpp, and its model keeps it. See docs/method/outliers.md.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmk/detail/base/channels.hpp"
#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/base/stripes.hpp"

namespace fmk::detail {

/// The root mean square, the largest value and the largest step of a curve's offsets; one over its
/// length, since the shape features of a short curve are mostly noise; and its amplitude, which
/// shows a wrong gain even where the classes lie at very different distances from the median.
inline constexpr Index kScreenMeasures = 5;
inline constexpr Index kShortness = 3;
inline constexpr Index kAmplitude = 4;
using ScreenMeasures = std::array<double, kScreenMeasures>;
using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// A curve's difference from the median curve, in each point's deviations. NaN marks a gap.
using Offsets = Eigen::ArrayXd;

/// Wherever it takes `lengths`, those are the numbers of points that the curves had before they
/// were stretched onto the grid. They are empty if no curve was.
struct Screen {
  Channels channels;
  Vector median;
  /// One over each value's deviation, or 0 on a channel that does not count.
  Vector sensitivities;
  /// The median and the robust deviation of each measure's logarithm.
  Vector levels;
  Vector spreads;
  double cut = kGrossScore;
  /// The mean curve of each group that lies far out, but is a real cluster.
  Matrix groups;

  /// The offsets of a flat curve at the median's level, with their sign changed. See `finish`.
  Offsets pattern{};  // NOLINT(readability-redundant-member-init): lets an initialiser omit it

  /// Checks the arrays above, and works out `pattern`.
  void finish() {
    require(channels.count >= 1 && median.size() % channels.count == 0 &&
                median.size() >= 2 * channels.count && sensitivities.size() == median.size() &&
                groups.cols() == median.size() && levels.size() == kScreenMeasures &&
                spreads.size() == kScreenMeasures && spreads.minCoeff() > 0.0,
            "the screen's arrays make no sense");
    const auto by_point = channels.of(median.data(), median.size());
    pattern.resize(median.size());
    for (Index channel = 0; channel < channels.count; ++channel) {
      const double level = by_point.col(channel).mean();
      for (Index point = 0; point < by_point.rows(); ++point) {
        const Index at = channels.position(point, channel, by_point.rows());
        pattern[at] = (median[at] - level) * sensitivities[at];
      }
    }
  }

  template <class Scalar>
  void find_offsets(const Scalar* curve, Offsets& offsets) const {
    offsets.resize(median.size());
    const double* middle = median.data();
    const double* factors = sensitivities.data();
    double* out = offsets.data();
    for (Index at = 0; at < median.size(); ++at) out[at] = (curve[at] - middle[at]) * factors[at];
  }

  template <class Scalar>
  [[nodiscard]] Offsets offsets_of(const Scalar* curve) const {
    Offsets offsets;
    find_offsets(curve, offsets);
    return offsets;
  }

  [[nodiscard]] ScreenMeasures measures(const Offsets& offsets, const VectorView& lengths,
                                        Index row) const {
    const Index size = offsets.size();
    const Index n_points = size / channels.count;
    const double shortness =
        1.0 / (lengths.size() == 0 ? static_cast<double>(n_points) : lengths[row]);
    const double squares = offsets.square().sum();
    if (std::isnan(squares)) return measures_with_gaps(offsets, shortness);
    // Channels that come first are runs of their own. Otherwise, one run holds them all.
    const Index run = channels.come_first ? n_points : size;
    const Index stride = channels.come_first ? 1 : channels.count;
    double step = 0.0;
    for (Index first = 0; first < size; first += run) {
      const auto later = offsets.segment(first + stride, run - stride);
      step = std::max(step, (later - offsets.segment(first, run - stride)).abs().maxCoeff());
    }
    const double share = 1.0 / static_cast<double>(size);
    return {std::sqrt(squares * share), offsets.abs().maxCoeff(), step, shortness,
            std::sqrt((offsets + pattern).square().sum() * share)};
  }

  /// Whether `other` lies near a suspect, and much nearer than the median curve does.
  [[nodiscard]] bool is_companion(const Offsets& suspect, double size, const Offsets& other) const {
    constexpr Index kCheckedEvery = 32;
    const double reach = std::min(kReachOfCompanions * std::exp(levels[0]), size / 2);
    const double most = reach * reach * static_cast<double>(suspect.size());
    double squares = 0.0;
    double n_shared = 0.0;
    for (Index first = 0; first < suspect.size(); first += kCheckedEvery) {
      for (Index at = first; at < std::min(first + kCheckedEvery, suspect.size()); ++at) {
        const double difference = suspect[at] - other[at];
        squares += std::isnan(difference) ? 0.0 : difference * difference;
        n_shared += std::isnan(difference) ? 0.0 : 1.0;
      }
      if (squares > most) return false;
    }
    return n_shared > 0.0 && squares <= reach * reach * n_shared;
  }

  /// The robust z-score of each curve's measures.
  template <class Curves>
  [[nodiscard]] Matrix z_scores(const Curves& curves, const VectorView& lengths) const {
    check_shapes(curves.rows(), curves.cols(), lengths);
    Matrix scores(curves.rows(), kScreenMeasures);
    for (Index i = 0; i < curves.rows(); ++i) {
      const ScreenMeasures own = measures(offsets_of(curves.row(i).data()), lengths, i);
      for (Index at = 0; at < kScreenMeasures; ++at) {
        scores(i, at) = (std::log(std::clamp(own[at], 1e-150, 1e150)) - levels[at]) / spreads[at];
      }
    }
    return scores;
  }

  template <class Curves>
  [[nodiscard]] Mask strays(const Curves& curves, const VectorView& lengths,
                            const Execution& execution) const {
    check_shapes(curves.rows(), curves.cols(), lengths);
    ScreenMeasures limits{};
    for (Index at = 0; at < kScreenMeasures; ++at) {
      limits[at] = std::exp(levels[at] + cut * spreads[at]);
    }
    Mask is_stray(curves.rows());
    const Stripes stripes(curves.rows(), 8 * curves.cols());
    ThreadPool pool(execution);
    pool.run(stripes.count(), [&](Index stripe) {
      Offsets offsets;
      stripes.for_each_block(stripe, pool, [&](Block block) {
        for (Index i = block.begin; i < block.end; ++i) {
          find_offsets(curves.row(i).data(), offsets);
          const ScreenMeasures own = measures(offsets, lengths, i);
          const bool is_usual =
              std::equal(own.begin(), own.end(), limits.begin(), std::less_equal());
          is_stray[i] = !is_usual && !is_in_group(offsets, own[0]);
        }
      });
    });
    return is_stray;
  }

  [[nodiscard]] bool is_in_group(const Offsets& suspect, double size) const {
    for (Index group = 0; group < groups.rows(); ++group) {
      if (is_companion(suspect, size, offsets_of(groups.row(group).data()))) return true;
    }
    return false;
  }

  void check_shapes(Index n_curves, Index size, const VectorView& lengths) const {
    require(size == median.size() && (lengths.size() == 0 || lengths.size() == n_curves),
            "the curves, their lengths and the screen must agree in shape");
  }

 private:
  [[nodiscard]] ScreenMeasures measures_with_gaps(const Offsets& offsets, double shortness) const {
    const auto values = channels.of(offsets.data(), offsets.size());
    double squares = 0.0;
    double amplitude = 0.0;
    double n_observed = 0.0;
    double peak = 0.0;
    double step = 0.0;
    for (Index channel = 0; channel < values.cols(); ++channel) {
      for (Index point = 0; point < values.rows(); ++point) {
        const double value = values(point, channel);
        if (std::isnan(value)) continue;
        squares += value * value;
        amplitude += std::pow(value + pattern[channels.position(point, channel, values.rows())], 2);
        n_observed += 1.0;
        peak = std::max(peak, std::abs(value));
        if (point > 0) step = std::fmax(step, std::abs(value - values(point - 1, channel)));
      }
    }
    const double share = 1.0 / std::max(n_observed, 1.0);
    return {std::sqrt(squares * share), peak, step, shortness, std::sqrt(amplitude * share)};
  }
};

}  // namespace fmk::detail
