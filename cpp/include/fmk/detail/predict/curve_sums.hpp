// Cluster sums of raw curves: the centres of a finished fit, and one chunk's share of a Lloyd pass.
#pragma once

#include <vector>

#include "fmk/detail/base/weights.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/detail/search/empty_clusters.hpp"

namespace fmk::detail {

/// Weighted sums of the curves' offsets from an anchor for each cluster. An anchor near its cluster
/// keeps the sum small, and so accurate.
struct CurveSums {
  Matrix offsets;
  Vector weights;
  Vector counts;

  explicit CurveSums(const MatrixView& anchors)
      : offsets(Matrix::Zero(anchors.rows(), anchors.cols())),
        weights(Vector::Zero(anchors.rows())),
        counts(weights) {}

  template <class Scalar>
  void add(const Scalar* curve, double weight, const MatrixView& anchors, Index cluster) {
    const double* anchor = anchors.row(cluster).data();
    double* sum = &offsets(cluster, 0);
    const Index width = offsets.cols();
    for (Index at = 0; at < width; ++at) sum[at] += weight * (curve[at] - anchor[at]);
    weights[cluster] += weight;
    counts[cluster] += static_cast<double>(weight > 0.0);
  }
};

/// Runs add_block(block, sums) over the curves, and totals the stripes in order.
template <class Curves, class AddBlock>
CurveSums sum_in_stripes(const Curves& curves, const VectorView& weights, const MatrixView& anchors,
                         ThreadPool& pool, AddBlock add_block) {
  require(anchors.cols() == curves.cols() && curves.cols() >= 1,
          "curves and centres must have the same length");
  require(weights.size() == 0 || weights.size() == curves.rows(), "weights need one value a curve");
  const Stripes stripes(curves.rows(), 4 * curves.cols(), anchors.size() * Index{sizeof(double)});
  std::vector<CurveSums> partial(stripes.count(), CurveSums(anchors));
  pool.run(stripes.count(), [&](Index stripe) {
    stripes.for_each_block(stripe, pool, [&](Block block) { add_block(block, partial[stripe]); });
  });
  for (Index stripe = 1; stripe < stripes.count(); ++stripe) {
    partial[0].offsets += partial[stripe].offsets;
    partial[0].weights += partial[stripe].weights;
    partial[0].counts += partial[stripe].counts;
  }
  return partial[0];
}

template <class Curves>
CurveSums sum_by_label(const Curves& curves, const VectorView& weights, const LabelsView& labels,
                       const MatrixView& anchors, const Execution& execution) {
  require(labels.size() == curves.rows(), "labels need one value a curve");
  check_labels(labels, anchors.rows());
  ThreadPool pool(execution);
  const Weights weight_of(weights);
  return sum_in_stripes(curves, weights, anchors, pool, [&](Block block, CurveSums& sums) {
    for (Index i = block.begin; i < block.end; ++i) {
      sums.add(curves.row(i).data(), weight_of[i], anchors, labels[i]);
    }
  });
}

/// Summed about the anchor, which keeps a large offset harmless.
template <class Curves>
Matrix mean_curves(const Curves& curves, const Vector& weights, const Labels& labels, Index k,
                   const RowVector& anchor, const Execution& execution) {
  const Matrix anchors = anchor.replicate(k, 1);
  const CurveSums sums = sum_by_label(curves, weights, labels, anchors, execution);
  const Matrix means = anchors + sums.weights.cwiseInverse().asDiagonal() * sums.offsets;
  return means(stand_ins(sums.weights), Eigen::indexing::all);
}

/// One Lloyd pass for every set of k centres. Sums are taken about the origin, so that the same
/// partition always gives the same bits.
template <class Curves>
CurveSums sum_by_nearest(const Curves& curves, const VectorView& weights, const VectorView& origin,
                         const MatrixView& centres, const MatrixView& duals, Index k,
                         const Execution& execution) {
  const CurveAssigner assigner(origin, centres, duals, k);
  const Matrix anchor_values = origin.transpose().replicate(centres.rows(), 1);
  const MatrixView anchors(anchor_values);
  ThreadPool pool(execution);
  const Weights weight_of(weights);
  return sum_in_stripes(curves, weights, anchors, pool, [&](Block block, CurveSums& sums) {
    CurveAssigner::Scratch scratch(assigner, block.size());
    assigner.assign(curves, block, scratch, [&](Index i, Index set, Label label) {
      require(label != kUnassigned, "a curve is not finite");
      sums.add(curves.row(i).data(), weight_of[i], anchors, set * k + label);
    });
  });
}

}  // namespace fmk::detail
