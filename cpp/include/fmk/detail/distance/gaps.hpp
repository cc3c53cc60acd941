// The distance on what was observed: the least distance over all ways to fill a curve's gaps.
//
// With M the metric's matrix, u the difference from a centre, o its observed values and m its
// missing ones, that filling is u_m = -inverse(M_mm) M_mo u_o, the Gaussian conditional mean.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/distance/gap_scaling.hpp"

namespace fmk::detail {

/// The parts of a model that filling reads.
struct GapModel {
  const Embedding& embedding;
  const GapMetric& metric;
  MatrixView centres;
  /// M (centre - origin) for each centre.
  MatrixView duals;
  /// Null if the model does not normalise.
  const GapNormalization* normalization;
};

/// Each member has a row for each curve.
struct FilledGaps {
  /// kUnassigned where a distance overflows.
  Labels labels;
  /// The distance to each centre. It has no columns unless it was asked for, or came free.
  Matrix distances;
  /// Under `normalize`, the shift and the gain that each channel got beyond those it came with.
  Matrix scalings;
};

/// Calls visit(block, row) for each curve. Curves with the same gap share one factorisation.
inline void for_each_gap(const MatrixView& curves, const GapMetric& metric,
                         const Execution& execution,
                         const std::function<void(const GapBlock&, Index)>& visit) {
  constexpr Index kCurvesATask = 256;
  require(metric.size() == curves.cols(), "the curves and the metric must agree in shape");
  std::vector<std::pair<Gap, Index>> order;
  order.reserve(curves.rows());
  for (Index i = 0; i < curves.rows(); ++i) order.emplace_back(gap_in(curves.row(i)), i);
  std::sort(order.begin(), order.end());

  ThreadPool pool(execution);
  pool.run(ceil_div(curves.rows(), kCurvesATask), [&](Index task) {
    const Index end = std::min(curves.rows(), (task + 1) * kCurvesATask);
    for (Index at = task * kCurvesATask; at < end;) {
      require(!order[at].first.empty(), "every curve must have a gap");
      const GapBlock block(metric, order[at].first);
      for (; at < end && order[at].first == block.gap(); ++at) {
        pool.checkpoint();
        visit(block, order[at].second);
      }
    }
  });
}

/// Fills each curve in place, as suits its nearest centre. `measures` asks for the distances, which
/// take a projection for each centre.
inline FilledGaps fill_gaps(Eigen::Ref<Matrix> curves, const GapModel& model, bool measures,
                            const Execution& execution) {
  const Index k = model.centres.rows();
  const Embedding& embedding = model.embedding;
  const bool rescales = model.normalization != nullptr;
  require(k >= 1 && model.centres.cols() == curves.cols() && model.duals.rows() == k &&
              model.duals.cols() == curves.cols() && embedding.main.size() == curves.cols() &&
              (!rescales || model.normalization->averages.cols() == curves.cols()),
          "curves, centres and the metric must agree in shape");
  const RowVector origin = embedding.origin.transpose();
  const Vector norms = (model.centres.rowwise() - origin).cwiseProduct(model.duals).rowwise().sum();
  FilledGaps found{Labels(curves.rows()), Matrix(curves.rows(), measures || rescales ? k : 0),
                   Matrix(curves.rows(), rescales ? 2 * model.normalization->averages.rows() : 0)};

  for_each_gap(curves, model.metric, execution, [&](const GapBlock& block, Index row) {
    const Gap& gap = block.gap();
    RowVector centred = curves.row(row) - origin;
    centred(gap).setZero();
    Vector pull(block.size());
    model.metric.pull(centred, gap, pull);
    // Each of these has a column for each centre.
    const Eigen::MatrixXd slopes =
        model.duals(Eigen::indexing::all, gap).transpose().colwise() - pull;
    Eigen::MatrixXd fillings = block.solve(slopes);
    // The squared distances, short of a term that all centres share.
    Vector ranks = norms - 2.0 * model.duals * centred.transpose() -
                   slopes.cwiseProduct(fillings).colwise().sum().transpose();
    for (Index i = 0; i < block.size(); ++i) {
      fillings.row(i).array() += origin[gap[i]];
      // A value on a channel of weight 0 is filled from the centre.
      if (model.metric.diagonal[gap[i]] == 0.0) fillings.row(i) = model.centres.col(gap[i]);
    }

    Matrix filled;
    Matrix scalings(k, found.scalings.cols());
    if (found.distances.cols() > 0) {
      filled = curves.row(row).replicate(k, 1);
      filled(Eigen::indexing::all, gap) = fillings.transpose();
      if (rescales) {
        RowVector observed = curves.row(row);
        observed(gap).setZero();
        const GapScaling scaling(*model.normalization, embedding, model.metric, block, observed);
        for (Index j = 0; j < k; ++j) {
          scalings.row(j) = scaling.rescale(filled.row(j), model.centres.row(j));
        }
      }
      // Measuring the filled curve makes the error in the filling one of second order.
      const Matrix differences = filled - model.centres;
      found.distances.row(row) =
          embedding.stretch(embedding.weigh_differences(differences)).rowwise().norm();
      if (rescales) ranks = found.distances.row(row);
    }

    Label nearest = 0;
    ranks.minCoeff(&nearest);
    const bool is_finite = ranks.allFinite() && found.distances.row(row).allFinite();
    found.labels[row] = is_finite ? nearest : kUnassigned;
    if (rescales) {
      curves.row(row) = filled.row(nearest);
      found.scalings.row(row) = scalings.row(nearest);
    } else {
      curves(row, gap) = fillings.col(nearest).transpose();
    }
  });
  return found;
}

/// The weighted sum of the gaps' conditional covariances, which are the inverses of M_mm.
inline Matrix gap_covariance(const MatrixView& curves, const VectorView& weights,
                             const GapMetric& metric) {
  require(weights.size() == curves.rows(), "the weights need one value a curve");
  Matrix sum = Matrix::Zero(curves.cols(), curves.cols());
  Gap last;
  Matrix inverse;
  for_each_gap(curves, metric, {}, [&](const GapBlock& block, Index row) {
    if (block.gap() != last) {
      last = block.gap();
      inverse = block.solve(Eigen::MatrixXd::Identity(block.size(), block.size()));
    }
    sum(last, last) += weights[row] * inverse;
  });
  return sum;
}

}  // namespace fmk::detail
