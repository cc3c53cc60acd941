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
  Constraints constraints;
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

/// EM, accelerated by squared extrapolation (Varadhan and Roland, 2008). Each cycle takes two
/// steps, leaps along them, and keeps the leap only if it has lost nothing.
inline EmResult run_em(const SubjectTable& table, Mixture mixture, const EmSettings& settings,
                       ThreadPool& pool) {
  constexpr double kLeapGrowth = 4.0;
  // One cycle whose leap fails gains little, even far from the maximum.
  constexpr int kQuietCycles = 3;
  const Constraints& constraints = settings.constraints;
  constraints.keep_noise_above_floor(mixture);
  EmResult result{mixture};
  for (Index round = 0; round < settings.n_hard_rounds && mixture.is_sound(); ++round) {
    const Sums sums = expectation(table, mixture, true, pool);
    update_means(mixture, sums, constraints);
    set_weights(mixture, sums.sizes);
  }
  // The objective of a mixture, and the next one. A mixture that has diverged has the worst.
  const auto step = [&](const Mixture& from) {
    ++result.n_iter;
    if (!from.is_sound()) return std::pair(-std::numeric_limits<double>::infinity(), from);
    const Sums sums = expectation(table, from, false, pool);
    const Matrix bends = product(from.means, constraints.penalty);
    const double roughness = dot(bends.data(), from.means.data(), bends.size());
    return std::pair(sums.log_likelihood(0) - roughness / 2.0,
                     maximisation(from, sums, constraints));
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
    const Vector origin = mixture.unconstrained();
    const Vector change = first.unconstrained() - origin;
    const Vector bend = second.unconstrained() - origin - 2.0 * change;
    const double leap = std::clamp(change.norm() / (bend.norm() + 1e-300), 1.0, longest_leap);
    mixture.set_unconstrained(origin + 2.0 * leap * change + leap * leap * bend);
    constraints.keep_noise_above_floor(mixture);
    const auto [leap_objective, third] = step(mixture);
    const bool is_kept = leap_objective >= first_objective && third.is_sound();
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
  const Constraints& constraints = settings.constraints;
  require(constraints.penalty.rows() == table.width() &&
              constraints.penalty.cols() == table.width() && constraints.n_adjustments >= 0 &&
              constraints.n_random >= 0 &&
              constraints.n_random + constraints.n_adjustments <= table.n_functions() &&
              constraints.least_noise.size() == table.n_channels(),
          "the constraints must fit the table");
  for (const Mixture& start : starts) start.check(table);
  std::vector<EmResult> results(starts.size());
  ThreadPool pool(execution);
  pool.run(static_cast<Index>(starts.size()),
           [&](Index start) { results[start] = run_em(table, starts[start], settings, pool); });
  return results;
}

}  // namespace fmk::detail
