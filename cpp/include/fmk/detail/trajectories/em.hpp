// Takes a mixture from its start to a maximum of the penalised likelihood.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/trajectories/maximisation.hpp"

namespace fmk::detail {

struct EmSettings {
  /// The objective is the log-likelihood, less half of mean' penalty mean for each cluster.
  Matrix penalty;
  /// The rounds of k-means that come first.
  Index n_hard_rounds = 0;
  Index max_iter = 1;
  /// A run has converged once a cycle of steps gains less than this for each subject.
  double tol = 0.0;
};

struct EmResult {
  Mixture mixture;
  double objective = -std::numeric_limits<double>::infinity();
  Index n_iter = 0;
  bool has_converged = false;
};

/// Any values of this vector make a mixture, so it is safe to extrapolate.
inline Vector unconstrained(const Mixture& mixture) {
  Vector all(mixture.k() + mixture.means.size() + mixture.loadings.size() + mixture.noise.size());
  all << mixture.weights.array().log(), Vector::Map(mixture.means.data(), mixture.means.size()),
      Vector::Map(mixture.loadings.data(), mixture.loadings.size()), mixture.noise.array().log();
  return all;
}

inline Mixture constrained(const Vector& all, Mixture like) {
  like.weights = all.head(like.k()).array().exp();
  like.weights /= like.weights.sum();
  const double* means = all.data() + like.k();
  std::copy_n(means, like.means.size(), like.means.data());
  std::copy_n(means + like.means.size(), like.loadings.size(), like.loadings.data());
  like.noise = all.tail(like.noise.size()).array().exp();
  return like;
}

/// EM, accelerated by squared extrapolation (Varadhan and Roland, 2008). Each cycle takes two
/// steps, leaps along them, and keeps the leap only if it has lost nothing.
inline EmResult run_em(const SubjectTable& table, Mixture mixture, const EmSettings& settings,
                       ThreadPool& pool) {
  constexpr double kLeapGrowth = 4.0;
  // One cycle whose leap fails gains little, even far from the maximum.
  constexpr int kQuietCycles = 3;
  for (Index round = 0; round < settings.n_hard_rounds; ++round) {
    mixture = with_best_means(mixture, expectation(table, mixture, true, pool), settings.penalty);
  }
  EmResult result{mixture};
  const auto step = [&](const Mixture& from) {
    ++result.n_iter;
    const MixtureSums<Matrix> sums = expectation(table, from, false, pool);
    const double roughness = product(from.means, settings.penalty).cwiseProduct(from.means).sum();
    return std::pair(sums.log_likelihood(0) - roughness / 2.0,
                     maximisation(from, sums, settings.penalty));
  };

  double longest_leap = 1.0;
  for (int n_quiet = 0;;) {
    const auto [objective, first] = step(mixture);
    if (!std::isfinite(objective)) return result;
    const double least_gain = settings.tol * static_cast<double>(table.n_subjects());
    n_quiet = std::abs(objective - result.objective) <= least_gain ? n_quiet + 1 : 0;
    result = {mixture, objective, result.n_iter, n_quiet == kQuietCycles};
    if (result.has_converged || result.n_iter >= settings.max_iter) return result;
    if (result.n_iter + 3 > settings.max_iter) {
      mixture = first;
      continue;
    }
    const auto [first_objective, second] = step(first);
    const Vector origin = unconstrained(mixture);
    const Vector change = unconstrained(first) - origin;
    const Vector bend = unconstrained(second) - origin - 2.0 * change;
    const double leap = std::clamp(change.norm() / (bend.norm() + 1e-300), 1.0, longest_leap);
    const auto [leap_objective, third] =
        step(constrained(origin + 2.0 * leap * change + leap * leap * bend, second));
    const bool is_kept = leap_objective >= first_objective && unconstrained(third).allFinite();
    mixture = is_kept ? third : second;
    if (!is_kept) {
      longest_leap = std::max(1.0, leap / kLeapGrowth);
    } else if (leap == longest_leap) {
      longest_leap *= kLeapGrowth;
    }
  }
}

/// Threads take whole starts, or share the passes of a single one.
inline std::vector<EmResult> run_em(const SubjectTable& table, const std::vector<Mixture>& starts,
                                    const EmSettings& settings, const Execution& execution) {
  require(settings.penalty.rows() == table.width() && settings.penalty.cols() == table.width(),
          "the penalty needs a row and a column for each coefficient");
  for (const Mixture& start : starts) start.check(table.width(), table.n_channels());
  std::vector<EmResult> results(starts.size());
  ThreadPool pool(execution);
  pool.run(static_cast<Index>(starts.size()),
           [&](Index start) { results[start] = run_em(table, starts[start], settings, pool); });
  return results;
}

}  // namespace fmk::detail
