// Clusters a sample for each k under every candidate p, scores each partition, and takes the
// central one. docs/method/choosing.md gives the reasons.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/choice/central.hpp"
#include "fmk/detail/choice/null_crowding.hpp"
#include "fmk/detail/measures/crowding.hpp"
#include "fmk/detail/search/hartigan/gram_starts.hpp"

namespace fmk::detail {

struct SurveyPlan {
  std::vector<Index> ks;
  /// The only candidate, or 0 for a whole ladder.
  double p = 0.0;
  /// Under the truncated metric, the number of components that count. Otherwise 0.
  Index n_components = 0;
  /// Whether the ladder and its trials get the effort that faint clusters take.
  bool is_thorough = false;
  std::uint64_t seed = 0;
  /// The number of curves that each sampled one stands for.
  double curves_per_sampled = 1.0;
};

/// A partition of the sample, under one k and one p.
struct Candidate {
  Labels labels;
  /// The sum of squares between clusters, as a share of the most that k centres could hold.
  double separation = 0.0;
  double crowding = 0.0;
  double null_crowding = 0.0;
  double null_deviation = 0.0;
  double evenness = 0.0;
  double score = 0.0;
  /// The best score of the same partition at any rung. One that holds at many rungs is judged where
  /// it scores best, as any other is.
  double best_score = 0.0;
  /// Whether it is the first rung's, and so clear that no other could be better.
  bool is_plain = false;
};

/// A rung is a position among the candidates for p, which ascend.
struct Survey {
  std::vector<double> p;
  /// For each rung, each component's variance as a share of the first one's.
  std::vector<Vector> shares;
  /// For each k, a candidate at each rung, and the rung of the central answer.
  std::vector<std::vector<Candidate>> candidates;
  std::vector<Index> central;
};

/// exp(entropy) / k: 1 for k clusters of one size, and 1 / k if one holds every curve.
inline double evenness(const Labels& labels, Index k) {
  std::vector<double> shares(k, 0.0);
  for (Index i = 0; i < labels.size(); ++i)
    shares[labels[i]] += 1.0 / static_cast<double>(labels.size());
  double entropy = 0.0;
  for (const double share : shares) entropy -= share > 0.0 ? share * std::log(share) : 0.0;
  return std::exp(entropy) / static_cast<double>(k);
}

/// `effort` is the rung's dimension over the highest: lower ones have fewer local minima.
inline Index trial_starts(Index n, Index k, double effort, bool is_thorough) {
  constexpr Index kFewest = 8;
  constexpr Index kMostPerBorder = 240;
  const double budget = is_thorough ? 120e6 : 20e6;  // in multiplications
  const double affordable =
      std::min(budget / static_cast<double>(gram_start_cost(n, k)),
               static_cast<double>(kMostPerBorder * std::min<Index>(k - 1, 4)));
  return std::max(static_cast<Index>(effort * affordable), kFewest);
}

inline Candidate run_trial(const GramView<float>& gram, const Vector& shares,
                           const Options& options) {
  // A trial ends early once so many independent starts have reached its best partition.
  constexpr Index kAgreeing = 3;
  const Index k = options.n_clusters;
  Partition found = trial_on_gram(gram, options, kAgreeing);
  Candidate one{std::move(found.labels)};
  one.separation = (shares.sum() - found.inertia) / spanned_variance(shares, k);
  one.crowding = crowding(gram, one.labels, k);
  one.null_crowding = null_crowding(shares, gram.rows(), k);
  one.null_deviation = null_deviation(one.null_crowding, gram.rows());
  one.evenness = evenness(one.labels, k);
  one.score = (one.null_crowding - one.crowding) * one.evenness;
  return one;
}

/// Evenness would make the choice prefer a faint, even split to a minority that L2 sees at once.
inline bool is_plain_answer(const Candidate& first, Index k, double curves_per_sampled) {
  std::vector<Index> sizes(k, 0);
  for (const Label label : first.labels) ++sizes[label];
  const Index smallest = *std::min_element(sizes.begin(), sizes.end());
  return first.crowding <= kPlainCrowding && smallest >= kLeastSampledInPlainCluster &&
         static_cast<double>(smallest) * curves_per_sampled >= kSmallestCluster;
}

/// Sets each `best_score`, and returns the rung of the central answer.
inline Index compare_rungs(std::vector<Candidate>& rungs) {
  RowMatrix<Label> partitions(rungs.size(), rungs[0].labels.size());
  Vector scores(rungs.size());
  for (Index rung = 0; rung < scores.size(); ++rung) {
    std::copy_n(rungs[rung].labels.data(), partitions.cols(), &partitions(rung, 0));
    scores[rung] = rungs[rung].score;
  }
  const Matrix agreement = agreements(partitions);
  for (Index rung = 0; rung < scores.size(); ++rung) {
    double& best = rungs[rung].best_score = scores[rung];
    for (Index other = 0; other < scores.size(); ++other) {
      if (agreement(rung, other) > 1.0 - 1e-9) best = std::max(best, scores[other]);
    }
  }
  return rungs[0].is_plain ? 0 : central_answer(partitions, scores, kTemperatureOfP);
}

/// `scores` are the sample's orthonormal principal scores, with a row for each eigenvalue.
inline Survey survey(const VectorView& eigenvalues,
                     const Eigen::Ref<const RowMatrix<float>>& scores, const SurveyPlan& plan,
                     ThreadPool& pool) {
  // On so few curves the scores are noisy and the trials are cheap, so they get the fine ladder.
  constexpr Index kFewCurves = 200;
  const Index n = scores.cols();
  require(eigenvalues.size() > 0 && scores.rows() == eigenvalues.size() &&
              all_finite(eigenvalues) && eigenvalues.minCoeff() > 0.0 && plan.p >= 0.0,
          "the scores need a row for each eigenvalue, and those must be positive");
  for (const Index k : plan.ks) require(k >= 2 && k <= n, "k must lie between 2 and n");
  Survey found;
  found.p = plan.p > 0.0 ? std::vector{plan.p}
                         : ladder_of_p(eigenvalues, n, plan.is_thorough || n <= kFewCurves);
  for (const double p : found.p) {
    Vector& shares = found.shares.emplace_back(variance_shares(eigenvalues, p));
    for (Index at = 0; plan.n_components > 0 && at < shares.size(); ++at) {
      shares[at] = at < plan.n_components ? 1.0 : 0.0;
    }
  }

  const auto n_rungs = static_cast<Index>(found.p.size());
  const auto n_ks = static_cast<Index>(plan.ks.size());
  const double highest_dimension = effective_dimension(found.shares.back());
  found.candidates.assign(n_ks, std::vector<Candidate>(n_rungs));
  std::atomic<Index> n_done{0};
  const auto try_rung = [&](Index rung) {
    const Vector& shares = found.shares[rung];
    const RowMatrix<float> gram = gram_under(scores, shares, pool);
    pool.run(n_ks, [&](Index task) {
      const Index at = n_ks - 1 - task;
      Options options;
      options.n_clusters = plan.ks[at];
      options.n_init = trial_starts(n, plan.ks[at], effective_dimension(shares) / highest_dimension,
                                    plan.is_thorough);
      options.seed = Random(plan.seed, -1 - rung).bits();
      found.candidates[at][rung] = run_trial(gram.topLeftCorner(n, n), shares, options);
      pool.set_progress(++n_done, n_rungs * n_ks);
    });
  };
  try_rung(0);
  for (Index at = 0; at < n_ks; ++at) {
    Candidate& first = found.candidates[at][0];
    first.is_plain = is_plain_answer(first, plan.ks[at], plan.curves_per_sampled);
  }
  // Values of k are compared by their best scores, so several need their whole ladders.
  if (n_ks == 1 && found.candidates[0][0].is_plain) {
    found.p.resize(1);
    found.shares.resize(1);
    found.candidates[0].resize(1);
  } else {
    // Threads take whole rungs. The costliest go first.
    pool.run(n_rungs - 1, [&](Index task) { try_rung(n_rungs - 1 - task); });
  }
  for (auto& rungs : found.candidates) found.central.push_back(compare_rungs(rungs));
  return found;
}

}  // namespace fmk::detail
