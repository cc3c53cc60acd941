// Chooses p for a C++ program, with the survey that Python calls.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/choice/sampling.hpp"
#include "fmk/detail/choice/survey.hpp"
#include "fmk/detail/distance/spectrum.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

struct ChosenP {
  double p = kNearlyL2;
  /// The central answer's partition, with kUnassigned for the curves that were not surveyed. It is
  /// empty if it shows no clusters, and p is then the first candidate.
  Labels labels{};  // NOLINT(readability-redundant-member-init): lets {p} omit it
};

/// Labels for n rows, of which those at the given positions get the given labels.
inline Labels spread_labels(const Labels& labels, const std::vector<Index>& positions, Index n) {
  Labels spread = Labels::Constant(n, kUnassigned);
  for (Index at = 0; at < labels.size(); ++at) spread[positions[at]] = labels[at];
  return spread;
}

/// `sample` has a curve in each row, in coordinates where the inner product is the dot product.
inline ChosenP choose_p_on(const Matrix& sample, const SurveyPlan& plan,
                           const Execution& execution) {
  // Eigenvalues below this share of the first are mostly rounding.
  constexpr double kNegligible = 1e-12;
  const Index k = plan.ks[0];
  const auto [kept, n_distinct] = without_copies(sample, k);
  Matrix rows = rows_at(sample, kept);
  const Index n = rows.rows();
  const Vector shares = Vector::Constant(n, 1.0 / static_cast<double>(n));
  const Vector mean = weighted_sum(rows, shares.data());
  for (Index i = 0; i < n; ++i) add_scaled(-1.0, mean.data(), rows.cols(), &rows(i, 0));
  rows /= std::sqrt(static_cast<double>(std::max<Index>(n - 1, 1)));
  if (n_distinct == 1) return {};

  ThreadPool pool(execution);
  const auto rows_of = [&](Block b) -> Matrix { return rows.middleRows(b.begin, b.size()); };
  const Spectrum spectrum = spectrum_of(n, rows.cols(), rows_of, pool);
  if (spectrum.rank() == 0) return {};
  const double least_p = kNearlyL2 / spectrum.variances[0];
  if (k < 2 || k > std::min(n / 2, n_distinct)) return {least_p};
  Index rank = spectrum.rank();
  while (spectrum.variances[rank - 1] <= kNegligible * spectrum.variances[0]) --rank;
  Matrix scores = row_products(spectrum.basis.topRows(rank), rows);
  for (Index c = 0; c < rank; ++c) scores.row(c) /= std::sqrt(spectrum.variances[c]);

  const Survey found = survey(spectrum.variances.head(rank), scores.cast<float>(), plan, execution);
  const Index rung = found.central[0];
  const Candidate& central = found.candidates[0][rung];
  if (!central.is_plain && central.best_score <= kLeastClearScore) return {least_p};
  return {found.p[rung], spread_labels(central.labels, kept, sample.rows())};
}

/// `roots` are the square roots of the values' weights in the inner product.
template <class Curves>
ChosenP choose_p(const Curves& curves, const RowVector& origin, const Vector& roots,
                 const Options& options, const Execution& execution) {
  const Index n = curves.rows();
  SurveyPlan plan;
  plan.ks = {options.n_clusters};
  plan.seed = options.seed;
  ChosenP chosen;
  for (const Index size : choice_sample_sizes(n, options.n_clusters)) {
    // The same draws make each sample, so the second holds the first.
    std::vector<Index> drawn =
        Random(options.seed, 0).distinct_rows(n, size, Weights(options.sample_weight));
    std::sort(drawn.begin(), drawn.end());
    Matrix sample = rows_at(curves, drawn);
    for (Index i = 0; i < size; ++i) {
      for (Index at = 0; at < sample.cols(); ++at)
        sample(i, at) = (sample(i, at) - origin[at]) * roots[at];
    }
    plan.curves_per_sampled = static_cast<double>(n) / static_cast<double>(size);
    chosen = choose_p_on(sample, plan, execution);
    if (chosen.labels.size() != 0) return {chosen.p, spread_labels(chosen.labels, drawn, n)};
    plan.is_thorough = true;
  }
  return chosen;
}

}  // namespace fmk::detail
