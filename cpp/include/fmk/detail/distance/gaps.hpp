// The distance on what was observed: the least distance over all ways to fill a curve's gaps.
//
// With M the metric's matrix, u the difference from a centre, o its observed values and m its
// missing ones, that filling is u_m = -inverse(M_mm) M_mo u_o, the Gaussian conditional mean.
#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/distance/embedding.hpp"

namespace fmk::detail {

/// The positions of a curve's missing values.
using Gap = std::vector<Index>;

template <class Curve>
Gap gap_in(const Curve& curve) {
  Gap gap;
  for (Index at = 0; at < curve.size(); ++at) {
    if (std::isnan(curve[at])) gap.push_back(at);
  }
  return gap;
}

/// Holds the factorisation of M_mm for one gap, which serves every centre and curve.
class GapFiller {
 public:
  GapFiller(const Embedding& embedding, Gap gap)
      : embedding_(&embedding),
        gap_(std::move(gap)),
        excess_(embedding.scales.array().square() - std::pow(embedding.rest_scale, 2)),
        // Without a basis or derivatives, as under plain L2, no value says anything of another.
        is_diagonal_(embedding.basis.rows() == 0 && embedding.upper.size() == 0) {
    if (is_diagonal_) return;
    gap_basis_ = at_gap(embedding.basis);
    Matrix block = gap_basis_.transpose() * Matrix(excess_.asDiagonal() * gap_basis_);
    if (embedding.rest_scale > 0.0) {
      Matrix units = Matrix::Zero(block.rows(), embedding.main.size());
      for (Index i = 0; i < block.rows(); ++i) units(i, gap_[i]) = 1.0;
      block += std::pow(embedding.rest_scale, 2) * at_gap(embedding.weigh_differences(units));
    }
    // A value on a channel of weight 0 has a row of zeros, and is filled from the centre.
    for (double& entry : block.diagonal()) entry = entry == 0.0 ? 1.0 : entry;
    factor_.compute(block);
    require(factor_.info() == Eigen::Success, "p is too large for curves with gaps; lower it");
  }

  [[nodiscard]] const Gap& gap() const { return gap_; }

  /// Fills the curve as suits its nearest centre, and returns its distance to each.
  [[nodiscard]] Vector fill(Eigen::Ref<RowVector> curve, const MatrixView& centres) const {
    const Embedding& embedding = *embedding_;
    Matrix differences = (-centres).rowwise() + curve;
    differences(Eigen::indexing::all, gap_).setZero();
    if (!is_diagonal_) {
      const Matrix weighed = embedding.weigh_differences(differences);
      const Matrix scores = Matrix(weighed * embedding.basis.transpose()) * excess_.asDiagonal();
      const Matrix slopes =
          Matrix(scores * gap_basis_) + std::pow(embedding.rest_scale, 2) * at_gap(weighed);
      const Eigen::MatrixXd fillings = factor_.solve(slopes.transpose());
      differences(Eigen::indexing::all, gap_) = -fillings.transpose();
    }
    // Measuring the filled curve makes the error in the filling one of second order.
    Vector distances = embedding.stretch(embedding.weigh_differences(differences)).rowwise().norm();
    Index nearest = 0;
    distances.minCoeff(&nearest);
    for (const Index at : gap_) curve[at] = centres(nearest, at) + differences(nearest, at);
    return distances;
  }

 private:
  /// The rows times the quadrature's columns for the missing values.
  [[nodiscard]] Matrix at_gap(const MatrixView& rows) const {
    const Embedding& embedding = *embedding_;
    return Matrix::NullaryExpr(rows.rows(), static_cast<Index>(gap_.size()), [&](Index r, Index i) {
      const Index at = gap_[i];
      const Index before = at - embedding.stride;
      const bool is_linked = embedding.upper.size() > 0 && before >= 0;
      return rows(r, at) * embedding.main[at] +
             (is_linked ? rows(r, before) * embedding.upper[before] : 0.0);
    });
  }

  const Embedding* embedding_;
  Gap gap_;
  /// By how much each direction's weight exceeds that of the rest.
  Vector excess_;
  bool is_diagonal_;
  Matrix gap_basis_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
};

/// Fills the gaps of `curves` in place, and returns each curve's distance to each centre.
inline Matrix fill_gaps(Eigen::Ref<Matrix> curves, const Embedding& embedding,
                        const MatrixView& centres, const Execution& execution) {
  constexpr Index kCurvesATask = 64;
  require(centres.rows() >= 1 && centres.cols() == curves.cols() &&
              embedding.main.size() == curves.cols(),
          "curves, centres and the metric must agree in shape");
  // Sorted by their gaps, curves with the same one share a factorisation.
  std::vector<std::pair<Gap, Index>> order;
  order.reserve(curves.rows());
  for (Index i = 0; i < curves.rows(); ++i) order.emplace_back(gap_in(curves.row(i)), i);
  std::sort(order.begin(), order.end());

  Matrix distances(curves.rows(), centres.rows());
  ThreadPool pool(execution);
  pool.run(ceil_div(curves.rows(), kCurvesATask), [&](Index task) {
    const Index end = std::min(curves.rows(), (task + 1) * kCurvesATask);
    for (Index at = task * kCurvesATask; at < end;) {
      const GapFiller filler(embedding, order[at].first);
      for (; at < end && order[at].first == filler.gap(); ++at) {
        pool.checkpoint();
        const Index i = order[at].second;
        distances.row(i) = filler.fill(curves.row(i), centres);
      }
    }
  });
  return distances;
}

}  // namespace fmk::detail
