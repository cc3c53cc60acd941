// The tuning constants of a fit's stages, each with its reason. `make bench BENCH=outliers` and
// `make accuracy` show what a change does.
#pragma once

#include "fmk/types.hpp"

namespace fmk::detail {

/// Fewer curves than this are too few to be a cluster.
inline constexpr Index kSmallestCluster = 7;

// The sample.

/// The sample that is searched has at least so many curves, and so many for each cluster.
inline constexpr Index kSampleSize = 4096;
inline constexpr Index kSampledPerCluster = 64;
/// The mean of so many curves is near enough to the true one for sums about it to lose no digit.
inline constexpr Index kCurvesForOrigin = 256;

// Strays.

/// A suspect's robust z-score is above this. Sound real curves pass 4 too often for a default.
inline constexpr double kGrossScore = 6.0;
/// A cluster may straddle that cut, so curves that score up to this much less count as companions.
inline constexpr double kCompanionsBelowCut = 1.0;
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

// Codes for missing values.

/// The sample that is examined stays in the cache, within these bounds on its curves.
inline constexpr Index kExaminedValues = 1U << 17U;
inline constexpr Index kFewestExamined = 64;
inline constexpr Index kMostExamined = 512;
/// A code lies off the other values by this share of their range.
inline constexpr double kGapBeforeCode = 0.25;

// The choice of p.

/// A partition under L2 is plain if no more than this share of the curves lie near a border.
inline constexpr double kPlainCrowding = 0.005;
/// A sample has fewer of a cluster's curves than the whole. Fewer than this may be one long tail.
inline constexpr Index kLeastSampledInPlainCluster = 4;
/// p times the first eigenvalue, at which every weight is within 1% of L2's.
inline constexpr double kNearlyL2 = 0.01;
/// How far behind the best score a candidate may be, and still have a say in the choice of p.
inline constexpr double kTemperatureOfP = 0.05;
/// At a given k, a central answer with a lower score shows no clusters.
inline constexpr double kLeastClearScore = 0.035;

// The exact metric.

/// The relative error in a weight that calls for the slower, more precise decomposition.
inline constexpr double kWeightTolerance = 1e-9;
/// Up to so many values, eigenpairs take a hundredth of a second. They put every score in order,
/// which saves the search more than a triangular projection would.
inline constexpr Index kAlwaysDecomposedWidth = 320;
/// The choice of p decomposes up to so many curves anyway.
inline constexpr Index kAlwaysDecomposedCurves = 768;
/// The eigenpairs of a larger Gram matrix take longer than a factor of twice its size.
inline constexpr Index kLargestQuickGram = 2048;

// The low-rank metric.

/// In multiplications. A covariance that costs less takes a few hundredths of a second.
inline constexpr double kLeastCostOfExact = 2e9;
/// The route must leave out at least three quarters of the components to be clearly cheaper.
inline constexpr Index kWidthPerKeptComponent = 4;
/// A component is left out if p times its variance is below this. Its weight is then off by at most
/// a tenth, and most are far smaller.
inline constexpr double kNegligibleStretch = 0.1;
/// White noise lifts all of a sample's eigenvalues, to at most about so many times their median.
inline constexpr double kNoiseOverMedian = 1.5;
/// So many more components are kept, since the last few are known least well (Halko and others).
inline constexpr Index kSpareComponents = 16;
/// If the usual sample would have more than so many values, a smaller one is searched, provided
/// that the choice of p saw the clusters clearly. Fresh starts on so few curves often miss them.
inline constexpr Index kLongSampleValues = 1U << 22U;
inline constexpr Index kLongSample = 1024;

// The search.

/// What the starts may spend, in multiplications: a tenth of a second on a Gram matrix, about one
/// on a table of scores, and a fiftieth on a sample.
inline constexpr Index kGramBudget = 300'000'000;
inline constexpr Index kTableBudget = 2'500'000'000;
inline constexpr Index kSampleBudget = 50'000'000;
/// In multiplications, what it costs to compare a curve with a centre, beyond their product.
inline constexpr Index kTableOverhead = 16;
/// Few whitened curves have many local minima, and many curves have few.
inline constexpr Index kStartsOnGram = 1000;
inline constexpr Index kStartsOnFew = 100;
inline constexpr Index kStartsOnMany = 10;
inline constexpr Index kFewestStartsOnSample = 3;
inline constexpr Index kMostStartsOnSample = 20;
/// A small search ends once so many runs of starts have reached its best partition.
inline constexpr Index kAgreeingStarts = 4;
/// With the partition that chose p among them, fewer need agree, and a larger search has so many.
inline constexpr Index kAgreeingWithKnown = 3;
inline constexpr Index kStartsWithKnown = 4;
/// That partition is clear if it has at most this share of the curves near a border that chance
/// would put there. One drawn start beside it is then enough.
inline constexpr double kClearShareOfNull = 0.2;
inline constexpr Index kStartsWithClear = 2;
/// A gigabyte of scores.
inline constexpr Index kMostPlainScores = 1U << 27U;

// Far curves.

/// A pass estimates each curve's distance from so many random directions. The estimate is seldom
/// off by a factor of five, which is enough to shortlist curves that are far.
inline constexpr Index kProbes = 8;
/// A curve is far if that estimate is this many times the median one.
inline constexpr double kFarOverMedian = 5.0;
/// The bounds on the shortlist. Only the first number of its curves are tried as a new centre.
inline constexpr Index kLeastFar = 256;
inline constexpr Index kMostFar = 2048;
/// A cluster with fewer curves in the sample may owe its place to the luck of the draw.
inline constexpr Index kFewSampled = 8;

// Settling.

/// The working set has so many curves for each label that changed, and twice as many in each round.
inline constexpr double kWorkingPerChange = 16.0;
inline constexpr Index kLeastWorking = 256;
/// Its values number at most one in so many of all the curves', within bounds of 32 MB and 256 MB.
inline constexpr Index kValuesPerWorkingValue = 32;
inline constexpr Index kLeastWorkingValues = 1U << 22U;
inline constexpr Index kMostWorkingValues = 1U << 25U;
/// For each cluster, so many sampled curves that were near its centre are measured again as
/// medoids.
inline constexpr Index kMedoidCandidates = 8;
/// The relative error that is allowed in an inertia that comes from the covariance.
inline constexpr double kInertiaTolerance = 1e-11;
inline constexpr double kLowRankInertiaTolerance = 1e-5;

// The baseline for drift.

/// Its sample has about so many values, within these bounds on its curves.
inline constexpr Index kBaselineValues = 1U << 20U;
inline constexpr Index kFewestInBaseline = 16;
inline constexpr Index kMostInBaseline = 1024;

}  // namespace fmk::detail
