// The stage that searches curves in memory: all of them if they are few, and else a sample.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "fmk/detail/fit/plan.hpp"
#include "fmk/detail/fit/sample.hpp"
#include "fmk/detail/fit/space.hpp"
#include "fmk/detail/search/medoids.hpp"

namespace fmk::detail {

struct Clusters {
  Centres centres;
  Labels labels;
  double inertia = 0.0;
  Index n_iter = 0;
  Positions medoids;
  /// Whether `max_iter` stopped the search while labels were still changing.
  bool is_cut_short = false;
  /// The variance within clusters along the span of the centres, which scales soft memberships.
  double variance = 0.0;
};

/// A search on some of the curves.
struct Searched {
  Taken sample;
  Solution solution;

  [[nodiscard]] Centres centres(const Space& space, Index k, ThreadPool& pool) const {
    return Centres::at(cluster_means(sample.rows, solution.members(), k, pool), space.embedding());
  }
};

/// Projects the curves into the table's rows from `first` on.
inline void store_scores(const Rows& rows, const Space& space, Index first, ScoreTable& table,
                         ThreadPool& pool) {
  embed_blocks(rows, space.embedding(), pool,
               [&](Index at, const Matrix& points) { table.store(first + at, points); });
}

inline ScoreTable score_table(const Rows& rows, const Space& space, ThreadPool& pool) {
  ScoreTable table(rows.size(), space.embedding().width(), space.magnitude);
  store_scores(rows, space, 0, table, pool);
  return table;
}

inline ScoreTable table_of(const Matrix& scores, double magnitude) {
  ScoreTable table(scores.rows(), scores.cols(), magnitude);
  table.store(0, scores);
  return table;
}

/// `table` holds the scores of the curves, and `start`, unless it is empty, those of the first
/// centres.
inline Solution search_table(const ScoreTable& table, const Taken& curves, const SearchPlan& plan,
                             Matrix start, ThreadPool& pool) {
  Options options = plan.options;
  options.initial_centres = std::move(start);
  options.sample_weight = curves.rows.weights();
  options.n_init = plan.n_starts(table.rows(), table.width());
  return search(table, options, pool, plan.guidance(curves.positions));
}

inline Matrix embedded_start(const SearchPlan& plan, const Space& space) {
  return plan.has_start() ? space.embedding()(plan.options.initial_centres) : Matrix();
}

/// The labels come from the code behind `predict`, so that the two agree even on exact ties.
inline Labels all_labels(const Source& source, const Taken& weighted, const Centres& centres,
                         ThreadPool& pool) {
  if (source.size() > 2 * weighted.rows.size()) return source.pass(centres, {}, pool).labels;
  // The source may have to compute its curves, so it is asked only for those that are missing.
  Positions others;
  for (Index i = 0; i < source.size(); ++i) {
    if (source.weight(i) == 0.0) others.push_back(i);
  }
  Labels labels(source.size());
  const auto assign = [&](const Taken& some) {
    const Labels found = pass_over(some.rows, centres, {}, pool).labels;
    for (Index at = 0; at < found.size(); ++at) labels[some.positions[at]] = found[at];
  };
  assign(weighted);
  if (!others.empty()) assign({others, source.take(others)});
  return labels;
}

/// Clusters curves that are their own sample, which leaves nothing to settle.
inline Clusters search_all(const Source& source, const Sample& sample, const Space& space,
                           const SearchPlan& plan, ThreadPool& pool) {
  Searched searched{sample.first(sample.population()), {}};
  // Centres that were supplied may lie outside the span of the training curves.
  const bool has_scores = space.training_scores.size() != 0 && !plan.has_start();
  const ScoreTable table = has_scores ? table_of(space.training_scores, space.magnitude)
                                      : score_table(searched.sample.rows, space, pool);
  searched.solution = search_table(table, searched.sample, plan, embedded_start(plan, space), pool);
  const Solution& found = searched.solution;
  Clusters clusters;
  clusters.centres = searched.centres(space, plan.k(), pool);
  clusters.labels = all_labels(source, searched.sample, clusters.centres, pool);
  clusters.inertia = found.inertia;
  clusters.n_iter = found.n_iter;
  for (const Index at : medoids(found.labels, found.squares, plan.k())) {
    clusters.medoids.push_back(searched.sample.positions[at]);
  }
  clusters.is_cut_short = found.n_iter == plan.options.max_iter && found.members() != found.labels;
  return clusters;
}

/// The coordinates along a low-rank metric's basis alone, in float. The other directions hold too
/// little of the variance to move a search, and settling counts them exactly.
inline Matrix leading_scores(const Rows& rows, const Space& space, ThreadPool& pool) {
  const double deviation = std::sqrt(space.scatter);
  Matrix axes = transposed(space.basis);
  for (Index at = 0; at < axes.rows(); ++at)
    axes.row(at).array() *= deviation * space.scales.transpose().array();
  const Quadrature quadrature = space.quadrature.scaled(1.0 / deviation);
  const Rows plain = rows.weighted({});
  return Deviations{plain, space.origin, quadrature}
      .project<float>(axes.cast<float>(), pool)
      .cast<double>();
}

/// Also turns the plan into one for a sample.
inline Searched search_sample(const Sample& sample, const Space& space, SearchPlan& plan,
                              ThreadPool& pool) {
  const bool is_low_rank = space.route == Route::low_rank;
  Index size = searched_size(plan.k());
  if (is_low_rank && plan.known.is_clear && size * space.origin.size() > kLongSampleValues) {
    size = std::max(kLongSample, kSampledPerCluster * plan.k());
  }
  Taken taken = sample.first(size);
  const ScoreTable table = is_low_rank
                               ? table_of(leading_scores(taken.rows, space, pool), space.magnitude)
                               : score_table(taken.rows, space, pool);
  Matrix start = embedded_start(plan, space);
  if (is_low_rank && plan.has_start()) start = row_products(start, space.basis);
  plan = plan.for_sample(table.rows(), table.width());
  Solution solution = search_table(table, taken, plan, std::move(start), pool);
  return {std::move(taken), std::move(solution)};
}

}  // namespace fmk::detail
