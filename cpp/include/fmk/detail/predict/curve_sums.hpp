// Cluster sums of raw curves: the centres of a finished fit, and a Lloyd pass with no projection.
#pragma once

#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/weights.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/detail/search/empty_clusters.hpp"

namespace fmk::detail {

/// Weighted sums of the curves' offsets from an anchor for each cluster. An anchor near its cluster
/// keeps the sum small, and so accurate.
struct CurveSums {
  Matrix offsets;
  Vector weights;

  explicit CurveSums(const MatrixView& anchors)
      : offsets(Matrix::Zero(anchors.rows(), anchors.cols())),
        weights(Vector::Zero(anchors.rows())) {}

  template <class Scalar>
  void add(const Scalar* curve, double weight, const MatrixView& anchors, Index cluster) {
    const double* anchor = anchors.row(cluster).data();
    double* sum = &offsets(cluster, 0);
    const Index width = offsets.cols();
    for (Index at = 0; at < width; ++at) sum[at] += weight * (curve[at] - anchor[at]);
    weights[cluster] += weight;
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
  }
  return partial[0];
}

template <class Curves>
CurveSums sum_by_label(const Curves& curves, const VectorView& weights, const LabelsView& labels,
                       const MatrixView& anchors, ThreadPool& pool) {
  require(labels.size() == curves.rows(), "labels need one value a curve");
  check_labels(labels, anchors.rows());
  const Weights weight_of(weights);
  return sum_in_stripes(curves, weights, anchors, pool, [&](Block block, CurveSums& sums) {
    for (Index i = block.begin; i < block.end; ++i) {
      sums.add(curves.row(i).data(), weight_of[i], anchors, labels[i]);
    }
  });
}

/// The sums are taken about the anchor, so that a large common offset costs no precision.
template <class Curves>
Matrix mean_curves(const Curves& curves, const Vector& weights, const Labels& labels, Index k,
                   const RowVector& anchor, ThreadPool& pool) {
  const Matrix anchors = anchor.replicate(k, 1);
  const CurveSums sums = sum_by_label(curves, weights, labels, anchors, pool);
  Matrix means = anchors;
  for (Index j = 0; j < k; ++j) {
    add_scaled(1.0 / sums.weights[j], &sums.offsets(j, 0), means.cols(), &means(j, 0));
  }
  return rows_at(means, stand_ins(sums.weights));
}

/// What one pass finds out about each curve, and the sums of the clusters about their centres.
struct Pass {
  Labels labels;
  Eigen::VectorXf margins;
  Eigen::VectorXf remoteness;
  CurveSums sums;
};

/// The assignment step of Lloyd's algorithm. A curve that is not finite joins no sum.
template <class Curves>
Pass assign_and_sum(const Curves& curves, const VectorView& weights, const CurveAssigner& assigner,
                    ThreadPool& pool) {
  const MatrixView& centres = assigner.centres();
  const Index n = curves.rows();
  Pass pass{Labels(n), Eigen::VectorXf(n), Eigen::VectorXf(n), CurveSums(centres)};
  const Weights weight_of(weights);
  pass.sums = sum_in_stripes(curves, weights, centres, pool, [&](Block block, CurveSums& sums) {
    CurveAssigner::Scratch scratch(assigner, block.size());
    assigner.assign(curves, block, scratch, [&](Index i, const Assignment& found) {
      pass.labels[i] = found.label;
      pass.margins[i] = found.margin;
      pass.remoteness[i] = found.remoteness;
      if (found.label == kUnassigned) return;
      sums.add(curves.row(i).data(), weight_of[i], centres, found.label);
    });
  });
  return pass;
}

}  // namespace fmk::detail
