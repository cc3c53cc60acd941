// k-means on scores, under the distance d^2(a, b) = sum_k weights[k] (a[k] - b[k])^2.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <cmath>
#include <utility>

#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/predict/curve_sums.hpp"
#include "fmk/detail/search/search.hpp"
#include "fmk/options.hpp"
#include "fmk/types.hpp"

namespace fmk {

struct Clustering {
  Labels labels;
  /// The mean scores of the clusters, with one row for each cluster.
  Matrix centres;
  double inertia = 0.0;
  Index n_iter = 0;
};

/// Clusters the rows of `scores`, one for each curve. `weights` has one entry for each column; for
/// the generalised Mahalanobis distance it is 1 / (lambda_k + 1 / p). Throws std::invalid_argument
/// on bad input.
inline Clustering cluster(const MatrixView& scores, const VectorView& weights, Options options,
                          const Execution& execution = {}) {
  using detail::require;
  require(scores.size() > 0 && scores.allFinite(), "the scores must be finite, and not empty");
  require(weights.size() == scores.cols(), "the weights need one value a column of scores");
  require(weights.allFinite() && weights.minCoeff() >= 0.0,
          "the weights must be finite and not negative");
  const detail::RowVector mean = scores.colwise().mean();
  const detail::RowVector roots =
      weights.transpose().unaryExpr([](double w) { return std::sqrt(w); });
  const auto whiten = [&](const auto& rows) {
    return (rows.rowwise() - mean).array().rowwise() * roots.array();
  };

  detail::ScoreTable table(scores.rows(), scores.cols(), whiten(scores).abs().maxCoeff());
  for (Index b = 0; b * detail::kBlockRows < scores.rows(); ++b) {
    const detail::Block block = detail::block_at(b, scores.rows());
    table.store(block.begin, Matrix(whiten(scores.middleRows(block.begin, block.size()))));
  }
  if (options.initial_centres.size() != 0) {
    require(options.initial_centres.cols() == scores.cols(),
            "initial_centres needs one column a score");
    options.initial_centres = Matrix(whiten(options.initial_centres));
  }
  if (options.n_init == 0) options.n_init = detail::kStartsOnMany;
  detail::ThreadPool pool(execution);
  detail::Solution best = detail::search(table, options, pool);
  require(std::isfinite(best.inertia), "the scores cannot be squared in double; rescale them");

  // Columns of weight 0 are lost in the table, so the centres come from the scores themselves.
  Matrix centres = detail::mean_curves(scores, options.sample_weight, best.members(),
                                       options.n_clusters, mean, pool);
  return {std::move(best.labels), std::move(centres), best.inertia, best.n_iter};
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
