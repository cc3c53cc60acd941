// What a fit is asked to do, and how much work its search takes.
#pragma once

#include <algorithm>

#include "fmk/detail/base/channels.hpp"
#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/fit/rows.hpp"
#include "fmk/detail/search/search.hpp"
#include "fmk/distance.hpp"

namespace fmk::detail {

struct DistancePlan {
  Metric metric = Metric::mahalanobis;
  /// With 0, the fit chooses it.
  double p = 0.0;
  Index n_components = 3;
  /// If not 0, the only candidate for p, times the first eigenvalue.
  double relative_p = 0.0;
  Channels channels;
  bool chooses_channel_weights = false;
  /// A p that the user gave must be computed exactly.
  bool allows_low_rank = false;
  /// Whether the coordinates must lie along the eigenfunctions, and not along just any axes.
  bool is_principal = false;

  [[nodiscard]] bool chooses_p() const { return metric == Metric::mahalanobis && p == 0.0; }
};

/// The labels of the curves at some ascending positions of the source.
struct KnownLabels {
  Positions positions;
  Labels labels;
  /// Whether its borders are so empty that other starts would only find it again.
  bool is_clear = false;

  /// The labels at other ascending positions, with kUnassigned where there is none.
  [[nodiscard]] Labels at(const Positions& wanted) const {
    Labels found = Labels::Constant(static_cast<Index>(wanted.size()), kUnassigned);
    auto next = positions.begin();
    for (Index i = 0; i < found.size(); ++i) {
      while (next != positions.end() && *next < wanted[i]) ++next;
      if (next != positions.end() && *next == wanted[i])
        found[i] = labels[next - positions.begin()];
    }
    return found;
  }
};

struct SearchPlan {
  /// The initial centres are curves. The weights are the source's, and so are not read here.
  Options options;
  /// Whether the initial centres are an earlier fit's, from which the search may go on as it likes.
  bool is_guess = false;
  /// The partition behind the choice of p, which is one of the starts unless `n_init` is given.
  KnownLabels known;
  /// Whether memory can be spared for the scores of all the curves.
  bool has_room_for_scores = true;
  /// The number of starts on a sample, or 0 if the search is of all the curves.
  Index starts_on_sample = 0;

  [[nodiscard]] Index k() const { return options.n_clusters; }
  [[nodiscard]] bool has_start() const { return options.initial_centres.size() != 0; }

  /// Whether the result must be that of plain k-means from the same start, step for step.
  [[nodiscard]] bool is_plain() const {
    return options.algorithm == Algorithm::lloyd || (has_start() && !is_guess);
  }

  /// Whether the choice of p has taken many starts already, and leaves only a few to make.
  [[nodiscard]] bool has_known_start() const {
    return !known.positions.empty() && options.n_init == 0 && !is_plain();
  }

  /// Whether the search is of all the curves: if they are few, or fewer than the values in a
  /// curve. Plain k-means is also faster on the scores of all. From one start, both ways give the
  /// same clusters, so free memory may decide. Drawn starts differ between the two.
  [[nodiscard]] bool searches_all(Index n, Index width, Index sample_size) const {
    if (n <= std::max(sample_size, width)) return true;
    return is_plain() && n * width <= kMostPlainScores && (has_room_for_scores || !has_start());
  }

  /// Unless their number is given, as many starts as a fixed amount of arithmetic buys.
  [[nodiscard]] Index n_starts(Index n, Index width) const {
    if (has_start() || k() == 1) return 1;
    if (has_known_start() && n > kSmallSample)
      return known.is_clear ? kStartsWithClear : kStartsWithKnown;
    if (options.n_init > 0) return options.n_init;
    if (starts_on_sample > 0) return starts_on_sample;
    const bool is_hartigan = options.algorithm == Algorithm::hartigan;
    if (is_hartigan && n <= kSmallSample) {
      return std::clamp(kGramBudget / gram_start_cost(n, k()), kStartsOnMany, kStartsOnGram);
    }
    // Splitting and merging clusters does the work of at least half the starts.
    const Index budget = is_hartigan ? kTableBudget / 2 : kTableBudget;
    const Index affordable = budget / (n * k() * (std::min(n, width) + kTableOverhead));
    return std::clamp<Index>(affordable, 1, n <= kSmallSample ? kStartsOnFew : kStartsOnMany);
  }

  /// The plan for a sample of n curves. Settling mends its borders, so it gets less time.
  [[nodiscard]] SearchPlan for_sample(Index n, Index width) const {
    const Index affordable = kSampleBudget / (n * k() * (width + kTableOverhead));
    const Index least = std::min(n_starts(n, width), kFewestStartsOnSample);
    SearchPlan plan = *this;
    plan.starts_on_sample = std::clamp(affordable, least, kMostStartsOnSample);
    return plan;
  }

  [[nodiscard]] Guidance guidance(const Positions& positions) const {
    const bool polishes = starts_on_sample == 0;
    if (!has_known_start()) return {polishes, options.n_init == 0 ? kAgreeingStarts : 0, {}};
    return {polishes, known.is_clear ? kStartsWithClear : kAgreeingWithKnown, known.at(positions)};
  }
};

}  // namespace fmk::detail
