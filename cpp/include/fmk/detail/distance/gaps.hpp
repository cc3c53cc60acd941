// The distance on what was observed: the least distance over all ways to fill a curve's gaps.
//
// With M the metric's matrix, u the difference from a centre, o its observed values and m its
// missing ones, that filling is u_m = -inverse(M_mm) M_mo u_o, the Gaussian conditional mean.
#pragma once

#include <algorithm>
#include <cmath>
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
  for (Index i = 0; i < curves.rows(); ++i)
    order.emplace_back(gap_in(curves.row(i).data(), curves.cols()), i);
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

/// One curve's gap, filled as suits each centre in turn.
struct Fillings {
  /// A row for each centre, and a column for each position of the gap.
  Matrix values;
  /// The squared distances, short of a term that all centres share.
  Vector ranks;
};

/// `norms` are the centres' squared distances from the origin.
inline Fillings fillings_of(const double* curve, const GapBlock& block, const GapModel& model,
                            const Vector& norms) {
  const Gap& gap = block.gap();
  const VectorView& origin = model.embedding.origin;
  Vector centred(origin.size());
  for (Index at = 0; at < origin.size(); ++at) centred[at] = curve[at] - origin[at];
  set_zero_in(gap, centred);
  Vector pull(block.size());
  model.metric.pull(centred.data(), gap, pull.data());
  Matrix slopes(norms.size(), block.size());
  for (Index j = 0; j < norms.size(); ++j) {
    for (Index i = 0; i < block.size(); ++i) slopes(j, i) = model.duals(j, gap[i]) - pull[i];
  }
  Fillings found{block.solve(slopes), dots_with(model.duals, centred.data())};
  for (Index j = 0; j < norms.size(); ++j) {
    double* values = &found.values(j, 0);
    found.ranks[j] = norms[j] - 2.0 * found.ranks[j] - dot(&slopes(j, 0), values, block.size());
    for (Index i = 0; i < block.size(); ++i) {
      // A value on a channel of weight 0 is filled from the centre.
      const bool is_ignored = model.metric.diagonal[gap[i]] == 0.0;
      values[i] = is_ignored ? model.centres(j, gap[i]) : values[i] + origin[gap[i]];
    }
  }
  return found;
}

/// The whole curve for each centre. Under `normalize`, each is rescaled as `scalings` records.
inline Matrix filled_curves(const double* curve, const GapBlock& block, const GapModel& model,
                            const Matrix& fillings, Matrix& scalings) {
  Matrix filled(fillings.rows(), model.centres.cols());
  for (Index j = 0; j < filled.rows(); ++j) {
    std::copy_n(curve, filled.cols(), &filled(j, 0));
    for (Index i = 0; i < block.size(); ++i) filled(j, block.gap()[i]) = fillings(j, i);
  }
  if (model.normalization == nullptr) return filled;
  Vector observed = Vector::Map(curve, filled.cols());
  set_zero_in(block.gap(), observed);
  const GapScaling scaling(*model.normalization, model.embedding, model.metric, block, observed);
  for (Index j = 0; j < filled.rows(); ++j) {
    scaling.rescale(&filled(j, 0), model.centres.row(j).data(), &scalings(j, 0));
  }
  return filled;
}

inline Label first_least(const double* values, Index count) {
  return static_cast<Label>(std::min_element(values, values + count) - values);
}

/// A centre whose peak lies in the gap shrinks the observed values, and with them its distance,
/// whatever their shape. So rescaled fillings are compared at one scale. A distance that only its
/// shrinking put ahead of the winner's is raised to that scale.
inline Label nearest_at_one_scale(double* distances, const Matrix& scalings) {
  const Index k = scalings.rows();
  const Index n_channels = scalings.cols() / 2;
  Vector gains = Vector::Ones(k);
  Vector unscaled(k);
  for (Index j = 0; j < k; ++j) {
    for (Index channel = 0; channel < n_channels; ++channel) {
      gains[j] *= std::pow(scalings(j, 2 * channel + 1), 1.0 / static_cast<double>(n_channels));
    }
    unscaled[j] = distances[j] / gains[j];
  }
  const Label nearest = first_least(unscaled.data(), k);
  for (Index j = 0; j < k; ++j) {
    if (distances[j] < distances[nearest]) distances[j] = unscaled[j] * gains[nearest];
  }
  return nearest;
}

/// Fills each curve in place, as suits its nearest centre. `measures` asks for the distances, which
/// take a projection for each centre.
inline FilledGaps fill_gaps(Eigen::Ref<Matrix> curves, const GapModel& model, bool measures,
                            const Execution& execution) {
  const Index k = model.centres.rows();
  const Index width = curves.cols();
  const Embedding& embedding = model.embedding;
  const bool rescales = model.normalization != nullptr;
  require(k >= 1 && model.centres.cols() == width && model.duals.rows() == k &&
              model.duals.cols() == width && embedding.main.size() == width &&
              (!rescales || model.normalization->averages.cols() == width),
          "curves, centres and the metric must agree in shape");
  Vector norms = Vector::Zero(k);
  for (Index j = 0; j < k; ++j) {
    for (Index at = 0; at < width; ++at) {
      norms[j] += (model.centres(j, at) - embedding.origin[at]) * model.duals(j, at);
    }
  }
  FilledGaps found{Labels(curves.rows()), Matrix(curves.rows(), measures || rescales ? k : 0),
                   Matrix(curves.rows(), rescales ? 2 * model.normalization->averages.rows() : 0)};

  for_each_gap(curves, model.metric, execution, [&](const GapBlock& block, Index row) {
    double* curve = &curves(row, 0);
    double* distances = found.distances.row(row).data();
    const Fillings fillings = fillings_of(curve, block, model, norms);
    Matrix filled;
    Matrix scalings(k, found.scalings.cols());
    if (found.distances.cols() > 0) {
      filled = filled_curves(curve, block, model, fillings.values, scalings);
      // Measuring the filled curve makes the error in the filling one of second order.
      const Vector squares = squared_norms(embedding.of_differences(filled - model.centres));
      for (Index j = 0; j < k; ++j) distances[j] = std::sqrt(squares[j]);
    }

    const double* ranks = rescales ? distances : fillings.ranks.data();
    const Label nearest =
        rescales ? nearest_at_one_scale(distances, scalings) : first_least(ranks, k);
    const bool is_finite = all_finite(ranks, k) && all_finite(distances, found.distances.cols());
    found.labels[row] = is_finite ? nearest : kUnassigned;
    if (rescales) {
      copy_row(filled, nearest, curve);
      copy_row(scalings, nearest, &found.scalings(row, 0));
    } else {
      for (Index i = 0; i < block.size(); ++i) curve[block.gap()[i]] = fillings.values(nearest, i);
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
      inverse = block.solve(Matrix::Identity(block.size(), block.size()));
    }
    for (Index i = 0; i < block.size(); ++i) {
      for (Index j = 0; j < block.size(); ++j)
        sum(last[i], last[j]) += weights[row] * inverse(i, j);
    }
  });
  return sum;
}

}  // namespace fmk::detail
