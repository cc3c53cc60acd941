// Soft memberships: softmax(-d^2 / 2 variance), with the variance that `span_variance` finds.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/kernels/panel_dots.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"

namespace fmk::detail {

/// So many curves know a variance to a twentieth.
inline constexpr Index kVarianceSample = 1024;

/// Orthonormal axes of the centres' span under the metric, each as the row whose dot product with
/// a raw curve is its coordinate. Gram and Schmidt's method, with the longest remainder first.
inline Matrix span_axes(const MatrixView& centres, const MatrixView& duals) {
  constexpr double kNegligible = 1e-10;  // of the first squared length
  Matrix sides = centres.rowwise() - centres.row(0);
  Matrix pulls = duals.rowwise() - duals.row(0);
  Matrix axes(std::min(centres.rows() - 1, centres.cols()), centres.cols());
  Index rank = 0;
  for (double least = 0.0; rank < axes.rows(); ++rank) {
    Index longest = 0;
    const double square = sides.cwiseProduct(pulls).rowwise().sum().maxCoeff(&longest);
    if (!(square > least)) break;
    least = std::max(least, kNegligible * square);
    const RowVector unit = sides.row(longest) / std::sqrt(square);
    axes.row(rank) = pulls.row(longest) / std::sqrt(square);
    for (Index j = 0; j < sides.rows(); ++j) {
      const double along = sides.row(j).dot(axes.row(rank));
      sides.row(j) -= along * unit;
      pulls.row(j) -= along * axes.row(rank);
    }
  }
  return axes.topRows(rank);
}

/// The curves' variance about their centres, for each dimension of the centres' span. Scatter in
/// any other direction adds the same to every squared distance, and so casts no doubt on a label.
template <class Curves>
double span_variance(const Curves& curves, const VectorView& weights, const LabelsView& labels,
                     const MatrixView& centres, const MatrixView& duals) {
  require(labels.size() == curves.rows() && weights.size() == curves.rows(),
          "labels and weights need one value a curve");
  require(centres.rows() >= 1 && centres.cols() == curves.cols() &&
              duals.rows() == centres.rows() && duals.cols() == centres.cols(),
          "curves, centres and duals must agree in shape");
  check_labels(labels, centres.rows());
  const Matrix axes = span_axes(centres, duals);
  RowVector offset(curves.cols());
  double sum = 0.0;
  for (Index i = 0; i < curves.rows(); ++i) {
    offset = curves.row(i).template cast<double>() - centres.row(labels[i]);
    for (const auto& axis : axes.rowwise()) sum += weights[i] * std::pow(offset.dot(axis), 2);
  }
  return sum > 0.0 ? sum / weights.sum() / static_cast<double>(axes.rows()) : 0.0;
}

class Memberships {
 public:
  Memberships(const CurveAssigner& assigner, double variance)
      : assigner_(&assigner),
        sharpness_(std::min(1.0 / variance, std::numeric_limits<double>::max())),
        panels_(ceil_div(k(), kWidth), Panel<double, kWidth>::Zero(width(), kWidth)),
        halves_(k()) {
    require(variance >= 0.0, "the variance must not be negative");
    for (Index j = 0; j < k(); ++j) {
      const auto dual = assigner.duals().row(j);
      panels_[j / kWidth].col(j % kWidth) = dual;
      halves_[j] = 0.5 * (assigner.centres().row(j) - assigner.origin().transpose()).dot(dual);
    }
  }

  /// Fills a row of `out` a curve. Returns whether all the curves were finite.
  template <class Curves>
  bool fill(const Curves& curves, Eigen::Ref<Matrix> out, const Execution& execution) const {
    require(curves.cols() == width(), "the curves must be as long as the model's");
    require(out.rows() == curves.rows() && out.cols() == k(), "the output has the wrong shape");
    std::atomic<bool> are_finite{true};
    const Stripes stripes(curves.rows(), width() * (k() + 4) / 2);
    ThreadPool pool(execution);
    pool.run(stripes.count(), [&](Index stripe) {
      CurveAssigner::Scratch scratch(*assigner_, curves.rows());
      Matrix centred(std::min(kBatch, curves.rows()), width());
      stripes.for_each_block(stripe, pool, [&](Block block) {
        for (Index first = block.begin; first < block.end; first += kBatch) {
          const Block batch{first, std::min(first + kBatch, block.end)};
          write_closeness(curves, batch, centred, out);
          assigner_->assign(curves, batch, scratch, [&](Index i, Index /*set*/, Label label) {
            if (label == kUnassigned || !soften(out.row(i), label)) are_finite = false;
          });
        }
      });
    });
    return are_finite;
  }

 private:
  static constexpr Index kBatch = CurveAssigner::kBatch;
  static constexpr Index kWidth = 8;

  [[nodiscard]] Index k() const { return assigner_->centres().rows(); }
  [[nodiscard]] Index width() const { return assigner_->origin().size(); }

  /// -d^2 / 2, but for a term that is the same for every centre.
  template <class Curves>
  void write_closeness(const Curves& curves, Block batch, Matrix& centred,
                       Eigen::Ref<Matrix>& out) const {
    std::array<const double*, kBatch> rows{};
    for (Index r = 0; r < batch.size(); ++r) {
      centred.row(r) =
          curves.row(batch.begin + r).template cast<double>() - assigner_->origin().transpose();
      rows[r] = &centred(r, 0);
    }
    for (Index at = 0; at < k(); at += kWidth) {
      const auto keep = [&](Index r, const auto& dots) {
        for (Index j = at; j < std::min(at + kWidth, k()); ++j) {
          out(batch.begin + r, j) = dots[j - at] - halves_[j];
        }
      };
      panel_dots<double, kWidth>(rows.data(), batch.size(), panels_[at / kWidth], keep);
    }
  }

  /// The label's share is the largest by a few roundings, even in a tie.
  [[nodiscard]] bool soften(Eigen::Ref<RowVector> row, Label label) const {
    constexpr double kTie = 1e-15;
    constexpr double kFarthest = 600.0;  // Beyond, a share could be subnormal, which is slow.
    if (!std::isfinite(row.sum())) return false;
    const double own = row[label];
    row = ((row.array() - own) * sharpness_).max(-kFarthest).min(-kTie).exp();
    row[label] = 1.0;
    row *= 1.0 / row.sum();
    return true;
  }

  const CurveAssigner* assigner_;
  double sharpness_;
  std::vector<Panel<double, kWidth>> panels_;
  Vector halves_;
};

}  // namespace fmk::detail
