// The tuning constants of a fit's stages, each with its reason. `make bench BENCH=outliers` and
// `make accuracy` show what a change does.
#pragma once

#include "fmk/types.hpp"

namespace fmk::detail {

/// Fewer curves than this are too few to be a cluster.
inline constexpr Index kSmallestCluster = 7;

// Strays.

/// A suspect's robust z-score is above this. Sound real curves pass 4 too often for a default.
inline constexpr double kGrossScore = 6.0;
/// In logarithms. However alike the others are, a suspect lies about 2.5 times as far out as they.
inline constexpr double kLeastSpreadOfSizes = 0.15;
/// Sound curves differ in amplitude more often than in anything else, so it takes six times theirs.
inline constexpr double kLeastSpreadOfAmplitudes = 0.3;
/// What over a tenth of the curves do is common, and scores at most 2.5. So a widely spread cluster
/// widens the screen, and does not fall through it.
inline constexpr double kCommonShare = 0.1;
inline constexpr double kScoreOfCommon = 2.5;
/// In logarithms. However widely the sizes range, twenty times a common one is gross.
inline constexpr double kBeyondAnyCommon = 3.0;
/// The same for a third of a common length.
inline constexpr double kBeyondAnyCommonLength = 1.1;
/// A point's deviation is at least this share of its channel's. Otherwise a small difference would
/// look huge wherever the curves happen to agree.
inline constexpr double kLeastOfChannelDeviation = 0.5;
/// Two ordinary curves lie 1.4 usual sizes apart. Companions may lie four times as far apart, which
/// admits a cluster with three times the others' spread, and not curves with a tenfold gain.
inline constexpr double kReachOfCompanions = 5.66;
/// A spike is at most so many values wide, and takes up at most one in so many of a curve's values.
inline constexpr Index kWidestSpike = 3;
inline constexpr Index kValuesPerSpike = 16;
/// Among many curves, spikes at random places meet by chance. So a group that has nothing but a
/// spike must hold this share of all the suspects.
inline constexpr double kLeastShareWithOneSpike = 0.2;
/// So many curves know a median to a ninth of a deviation, which is plenty for gross faults.
inline constexpr Index kCurvesForMedian = 128;
/// So many curves give the usual sizes, and the variances behind the channel weights.
inline constexpr Index kCurvesForScales = 512;
/// Groups are sought among so many suspects, since the cost is quadratic.
inline constexpr Index kMostSuspectsCompared = 1024;
/// A stream finds new groups for ever, and its screen forgets the oldest.
inline constexpr Index kMostGroups = 256;

// The choice of p.

/// A partition under L2 is plain if no more than this share of the curves lie near a border.
inline constexpr double kPlainCrowding = 0.005;
/// A sample has fewer of a cluster's curves than the whole. Fewer than this may be one long tail.
inline constexpr Index kLeastSampledInPlainCluster = 4;

}  // namespace fmk::detail
