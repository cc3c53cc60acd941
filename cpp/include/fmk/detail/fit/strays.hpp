// Learns the screen for strays, once, before anything else is estimated.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/fit/precision.hpp"
#include "fmk/detail/fit/screen.hpp"
#include "fmk/detail/kernels/medians.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

/// Up to `count` of n rows. They depend on no seed, and so neither do the strays.
inline std::vector<Index> typical_rows(Index n, Index count) {
  return spread_rows(n, count, Random(0, 0));
}

/// For each channel, the spread that rounding could explain in a curve like the median one.
/// Averaging two values would hide their precision, so the sample's plainest curve shows it.
inline Vector rounding_by_channel(const Matrix& sample, const Matrix& deviations,
                                  Channels channels) {
  Index plainest = 0;
  double least = std::numeric_limits<double>::infinity();
  for (Index i = 0; i < sample.rows(); ++i) {
    double largest = 0.0;
    for (const double deviation : deviations.row(i)) largest = std::max(largest, deviation);
    if (largest < least) plainest = i;
    least = std::min(least, largest);
  }
  return rounding_of(Matrix(channels.of(&sample(plainest, 0), sample.cols())));
}

/// The mean of a channel's finite deviations.
inline double mean_deviation(const Matrix& deviations, Channels channels, Index channel) {
  double sum = 0.0;
  double count = 0.0;
  for (Index i = 0; i < deviations.rows(); ++i) {
    for (const double deviation : channels.of(&deviations(i, 0), deviations.cols()).col(channel)) {
      sum += std::isfinite(deviation) ? deviation : 0.0;
      count += std::isfinite(deviation) ? 1.0 : 0.0;
    }
  }
  return sum / std::max(count, 1.0);
}

inline Vector sensitivities_about(const Vector& median, const Matrix& sample, Channels channels,
                                  const VectorView& channel_weights) {
  // A constant channel's rounding must stay well below the other channels' offsets.
  constexpr double kClearOfRounding = 100.0;
  const Index n_points = median.size() / channels.count;
  const Matrix deviations = (sample.rowwise() - median.transpose()).cwiseAbs();
  const Vector usual = column_medians(deviations);
  const Vector rounding = rounding_by_channel(sample, deviations, channels);
  Vector sensitivities = Vector::Zero(median.size());
  for (Index channel = 0; channel < channels.count; ++channel) {
    double typical = channels.of(usual.data(), usual.size()).col(channel).mean();
    // Where most curves equal the median, as sparse counts do, the mean deviation serves.
    if (typical <= rounding[channel]) typical = mean_deviation(deviations, channels, channel);
    if (typical <= rounding[channel]) typical = kClearOfRounding * rounding[channel];
    if (channel_weights[channel] == 0.0 || !std::isnormal(typical)) continue;
    for (Index point = 0; point < n_points; ++point) {
      const Index at = channels.position(point, channel, n_points);
      sensitivities[at] = 1.0 / std::max(usual[at], kLeastOfChannelDeviation * typical);
    }
  }
  return sensitivities;
}

/// Sets the level and the spread of one measure, from its logarithms on ordinary and stray curves.
inline void learn_measure(std::vector<double> logarithms, Index measure, Screen& screen) {
  constexpr double kMadToDeviation = 1.4826;
  if (logarithms.empty()) logarithms.push_back(0.0);
  const auto n = static_cast<Index>(logarithms.size());
  const double level = median_of(logarithms);
  const auto n_rare = static_cast<Index>(kCommonShare * static_cast<double>(n));
  const double common = value_at_rank(logarithms, n - 1 - n_rare) - level;
  for (double& logarithm : logarithms) logarithm = std::abs(logarithm - level);
  screen.levels[measure] = level;
  const double least = measure == kAmplitude ? kLeastSpreadOfAmplitudes : kLeastSpreadOfSizes;
  const double spread = std::max(kMadToDeviation * median_of(logarithms), common / kScoreOfCommon);
  const double beyond = measure == kShortness ? kBeyondAnyCommonLength : kBeyondAnyCommon;
  screen.spreads[measure] = std::clamp(spread, least, (common + beyond) / kGrossScore);
}

/// A screen that knows no groups yet. A channel whose weight is 0 does not count.
template <class Curves>
Screen learn_screen(const Curves& sample, const VectorView& lengths, Channels channels,
                    const VectorView& channel_weights) {
  require(sample.rows() > 0 && channels.count >= 1 && channels.count == channel_weights.size() &&
              sample.cols() % channels.count == 0 && sample.cols() >= 2 * channels.count,
          "the screen needs curves of at least 2 points, and a weight for each channel");
  const Matrix few = rows_at(sample, typical_rows(sample.rows(), kCurvesForMedian));
  Screen screen;
  screen.channels = channels;
  screen.median = column_medians(few);
  screen.sensitivities = sensitivities_about(screen.median, few, channels, channel_weights);
  screen.levels = screen.spreads = Vector::Ones(kScreenMeasures);
  screen.groups.resize(0, sample.cols());
  screen.finish();
  screen.check_shapes(sample.rows(), sample.cols(), lengths);

  std::array<std::vector<double>, kScreenMeasures> logarithms;
  Offsets offsets;
  for (const Index i : typical_rows(sample.rows(), kCurvesForScales)) {
    screen.find_offsets(sample.row(i).data(), offsets);
    const ScreenMeasures own = screen.measures(offsets, lengths, i);
    for (Index at = 0; at < kScreenMeasures; ++at) {
      // A curve that equals the median tells nothing of the scale on which others differ from it.
      if (own[at] > 0.0) logarithms[at].push_back(std::log(std::min(own[at], 1e150)));
    }
  }
  for (Index at = 0; at < kScreenMeasures; ++at) learn_measure(logarithms[at], at, screen);
  return screen;
}

/// The mean of the members' observed values, and the median curve's where they have none.
inline Vector observed_mean(const MatrixView& curves, const std::vector<Index>& members,
                            const Vector& median) {
  Vector mean = median;
  Vector counts = Vector::Zero(median.size());
  for (const Index member : members) {
    for (Index at = 0; at < mean.size(); ++at) {
      if (std::isfinite(curves(member, at)))
        mean[at] += (curves(member, at) - mean[at]) / ++counts[at];
    }
  }
  return mean;
}

/// Whether a curve would be of a common size without its few largest offsets.
inline bool has_only_a_spike(Offsets offsets, const Screen& screen) {
  const Index width = std::clamp<Index>(offsets.size() / kValuesPerSpike, 1, kWidestSpike);
  for (Index n_removed = 0; n_removed < width; ++n_removed) {
    double* largest = offsets.data();
    for (double& offset : offsets) {
      if (std::isnan(*largest) || std::abs(offset) > std::abs(*largest)) largest = &offset;
    }
    *largest = 0.0;
  }
  const double size = screen.measures(offsets, Vector(), 0)[0];
  return std::log(size) <= screen.levels[0] + kScoreOfCommon * screen.spreads[0];
}

/// Adds the groups that these suspects form. A weight above 1 counts as so many copies.
inline void add_groups(const MatrixView& suspects, const VectorView& weights, Screen& screen) {
  screen.check_shapes(suspects.rows(), suspects.cols(), weights);
  std::vector<Offsets> offsets(suspects.rows());
  for (Index i = 0; i < suspects.rows(); ++i)
    screen.find_offsets(suspects.row(i).data(), offsets[i]);
  for (Index i = 0; i < suspects.rows(); ++i) {
    const double size = screen.measures(offsets[i], Vector(), i)[0];
    if (screen.is_in_group(offsets[i], size)) continue;
    std::vector<Index> members;
    double n_copies = 0.0;
    for (Index other = 0; other < suspects.rows(); ++other) {
      if (!screen.is_companion(offsets[i], size, offsets[other])) continue;
      members.push_back(other);
      n_copies += std::max(Weights(weights)[other], 1.0);
    }
    if (n_copies < kSmallestCluster) continue;
    const bool is_few = n_copies < kLeastShareWithOneSpike * static_cast<double>(suspects.rows());
    if (is_few && has_only_a_spike(offsets[i], screen)) continue;
    const Index n_kept = std::min(screen.groups.rows(), kMostGroups - 1);
    Matrix groups(n_kept + 1, suspects.cols());
    groups.topRows(n_kept) = screen.groups.bottomRows(n_kept);
    groups.row(n_kept) = observed_mean(suspects, members, screen.median);
    screen.groups = std::move(groups);
  }
}

}  // namespace fmk::detail
