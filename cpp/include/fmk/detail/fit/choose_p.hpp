// The stage that chooses p at a given k. docs/method/choosing.md gives the reasons.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "fmk/detail/choice/sampling.hpp"
#include "fmk/detail/choice/survey.hpp"
#include "fmk/detail/fit/covariance.hpp"
#include "fmk/detail/fit/plan.hpp"
#include "fmk/detail/fit/sample.hpp"

namespace fmk::detail {

struct ChosenP {
  double p = kNearlyL2;
  bool has_clusters = false;
  /// The curves that were surveyed, their principal components, and what the survey found. That is
  /// empty if there is one cluster, or too few distinct curves to compare anything.
  Positions positions;
  Pilot pilot;
  RowMatrix<float> scores;
  Survey survey;
  /// The rung of the answer.
  Index rung = 0;

  [[nodiscard]] KnownLabels known() const {
    if (survey.candidates.empty()) return {};
    const Candidate& answer = survey.candidates[0][rung];
    return {positions, answer.labels, answer.crowding <= kClearShareOfNull * answer.null_crowding};
  }
};

/// A few numbers for each curve, which are the same for two curves if the distance sees no
/// difference between them.
inline Matrix fingerprints(const Rows& rows, const Quadrature& quadrature, ThreadPool& pool) {
  constexpr Index kLength = 8;
  const Vector zero = Vector::Zero(rows.width());
  return Deviations{rows, zero, quadrature}.project(random_rows(rows.width(), kLength, {0, 0}),
                                                    pool);
}

inline ChosenP choose_p_on(const Taken& sample, const Quadrature& quadrature, double relative_p,
                           SurveyPlan plan, ThreadPool& pool) {
  const Index k = plan.ks[0];
  const Rows rows = sample.rows.weighted({});
  const auto [kept, n_distinct] = without_copies(fingerprints(rows, quadrature, pool), k);
  ChosenP chosen;
  for (const Index at : kept) chosen.positions.push_back(sample.positions[at]);
  chosen.pilot = Pilot::of(rows.take(kept), quadrature, pool);
  const Vector eigenvalues = chosen.pilot.pairs().values.head(chosen.pilot.rank());
  if (eigenvalues.size() == 0) return chosen;
  plan.p = relative_p / eigenvalues[0];
  chosen.p = relative_p > 0.0 ? plan.p : kNearlyL2 / eigenvalues[0];
  if (k < 2 || k > std::min(chosen.pilot.rows.size() / 2, n_distinct)) return chosen;

  chosen.scores = chosen.pilot.scores(quadrature, pool).cast<float>();
  chosen.survey = survey(eigenvalues, chosen.scores, plan, pool);
  const Index central = chosen.survey.central[0];
  // The threshold only decides between values of p.
  chosen.has_clusters = chosen.survey.p.size() == 1 ||
                        chosen.survey.candidates[0][central].best_score > kLeastClearScore;
  // Without clusters, the partitions under a large p differ only by luck.
  chosen.rung = chosen.has_clusters ? central : 0;
  chosen.p = chosen.survey.p[chosen.rung];
  return chosen;
}

/// Unless clusters show, a sample twice as large gets a second and harder look.
inline ChosenP choose_p(const Sample& sample, const Quadrature& quadrature, double relative_p,
                        const Options& options, ThreadPool& pool) {
  SurveyPlan plan;
  plan.ks = {options.n_clusters};
  plan.seed = options.seed;
  ChosenP chosen;
  for (const Index size : choice_sample_sizes(sample.population(), options.n_clusters)) {
    plan.curves_per_sampled = static_cast<double>(sample.population()) / static_cast<double>(size);
    chosen = choose_p_on(sample.first(size), quadrature, relative_p, plan, pool);
    if (chosen.has_clusters || options.n_clusters == 1) break;
    plan.is_thorough = true;
  }
  return chosen;
}

}  // namespace fmk::detail
