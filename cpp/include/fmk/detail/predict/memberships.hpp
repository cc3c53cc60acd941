// Soft memberships: softmax(-d^2 / 2 variance), with the variance that `span_variance` finds.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "fmk/detail/kernels/panel_dots.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

/// The ascending positions of the curves that `span_variance` is to be given: all of them, or a
/// random few thousand. A fixed stride could fall in step with the order of the rows.
inline std::vector<Index> variance_rows(Index n) {
  constexpr Index kEnough = 4096;
  std::vector<Index> rows(std::min(n, kEnough));
  const auto count = static_cast<Index>(rows.size());
  Random random(0, 0);
  for (Index i = 0; i < count; ++i) {
    // One row from each of `count` runs of equal length.
    const Index first = i * n / count;
    const Index length = (i + 1) * n / count - first;
    rows[i] = first + static_cast<Index>(random.uniform() * static_cast<double>(length));
  }
  return rows;
}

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
  // Only so many curves are copied at a time, since they may be very long.
  constexpr Index kFew = 16;
  double sum = 0.0;
  for (Index first = 0; first < curves.rows(); first += kFew) {
    const Block block{first, std::min<Index>(first + kFew, curves.rows())};
    Matrix offsets(block.size(), curves.cols());
    for (Index i = block.begin; i < block.end; ++i) {
      offsets.row(i - block.begin) = curves.row(i).template cast<double>() - centres.row(labels[i]);
    }
    const Matrix along = offsets * axes.transpose();
    sum += along.rowwise().squaredNorm().dot(weights.segment(block.begin, block.size()));
  }
  return sum > 0.0 ? sum / weights.sum() / static_cast<double>(axes.rows()) : 0.0;
}

/// Works in double throughout, and asks the assigner only about close calls.
class Memberships {
 public:
  Memberships(const CurveAssigner& assigner, double variance)
      : assigner_(&assigner),
        sharpness_(std::min(1.0 / variance, std::numeric_limits<double>::max())),
        panels_(ceil_div(k(), kWidth), Panel<double, kWidth>::Zero(width(), kWidth)),
        halves_(Eigen::ArrayXd::Constant(ceil_div(k(), kWidth) * kWidth, kNever)) {
    require(variance >= 0.0, "the variance must not be negative");
    for (Index j = 0; j < k(); ++j) {
      const auto dual = assigner.duals().row(j);
      const auto centre = assigner.centres().row(j) - assigner.origin().transpose();
      panels_[j / kWidth].col(j % kWidth) = dual;
      halves_[j] = 0.5 * centre.dot(dual);
      longest_dual_ = std::max(longest_dual_, dual.stableNorm());
      longest_centre_ = std::max(longest_centre_, centre.stableNorm());
    }
  }

  /// Fills one row of `out` for each curve. Returns whether all the curves were finite.
  template <class Curves>
  [[nodiscard]] bool fill(const Curves& curves, Eigen::Ref<Matrix> out,
                          const Execution& execution) const {
    require(curves.cols() == width(), "the curves must be as long as the model's");
    require(out.rows() == curves.rows() && out.cols() == k(), "the output has the wrong shape");
    std::atomic<bool> are_finite{true};
    const Stripes stripes(curves.rows(), width() * (k() + 4) / 2);
    ThreadPool pool(execution);
    pool.run(stripes.count(), [&](Index stripe) {
      Scratch scratch{{*assigner_, 1}, Matrix(kBatch, width()), Rows::Zero(kBatch, halves_.size())};
      stripes.for_each_block(stripe, pool, [&](Block block) {
        for (Index first = block.begin; first < block.end; first += kBatch) {
          const Block batch{first, std::min(first + kBatch, block.end)};
          if (!fill_batch(curves, batch, scratch, out)) are_finite = false;
        }
      });
    });
    return are_finite;
  }

  /// The memberships of a curve with gaps, from its distances on what was observed.
  [[nodiscard]] RowVector from_distances(const RowVector& distances) const {
    const RowVector excess = distances.array().square() - std::pow(distances.minCoeff(), 2);
    const RowVector odds =
        excess.unaryExpr([&](double e) { return std::exp(-0.5 * e * sharpness_); });
    return odds / odds.sum();
  }

 private:
  using Rows = Eigen::Array<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  /// One register tile of curves, so that reading the next overlaps with the arithmetic.
  static constexpr Index kBatch = 6;
  static constexpr Index kWidth = 8;
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  struct Scratch {
    CurveAssigner::Scratch assigner;
    Matrix centred;
    /// -d^2 / 2 but for a term that is the same for every centre, in whole panels.
    Rows closeness;
  };

  [[nodiscard]] Index k() const { return assigner_->centres().rows(); }
  [[nodiscard]] Index width() const { return assigner_->origin().size(); }

  template <class Curves>
  bool fill_batch(const Curves& curves, Block batch, Scratch& scratch,
                  Eigen::Ref<Matrix>& out) const {
    constexpr double kTie = 1e-15;       // Keeps the label's share the largest, even in a tie.
    constexpr double kFarthest = 600.0;  // Beyond, a share could be subnormal, which is slow.
    std::array<const double*, kBatch> rows{};
    std::array<double, kBatch> norms{};
    std::array<Label, kBatch> labels{};
    Rows& closeness = scratch.closeness;
    for (Index r = 0; r < batch.size(); ++r) {
      rows[r] = &scratch.centred(r, 0);
      norms[r] = centre(curves, batch.begin + r, &scratch.centred(r, 0));
    }
    for (Index at = 0; at < k(); at += kWidth) {
      const auto keep = [&](Index r, const auto& dots) {
        closeness.row(r).segment<kWidth>(at) = dots - halves_.segment<kWidth>(at).transpose();
      };
      panel_dots<double, kWidth>(rows.data(), batch.size(), panels_[at / kWidth], keep);
    }
    for (Index r = 0; r < batch.size(); ++r) {
      labels[r] = label_of(curves, batch.begin + r, &closeness(r, 0), norms[r], scratch);
      if (labels[r] == kUnassigned) return false;
      closeness.row(r) -= double{closeness(r, labels[r])};
    }
    closeness = (closeness * sharpness_).max(-kFarthest).min(-kTie).exp();
    for (Index r = 0; r < batch.size(); ++r) {
      closeness(r, labels[r]) = 1.0;
      const double total = std::accumulate(&closeness(r, 0), &closeness(r, 0) + k(), 0.0);
      out.row(batch.begin + r) = closeness.row(r).head(k()) * (1.0 / total);
    }
    return true;
  }

  /// Writes the curve less the origin, and returns the norm of that.
  template <class Curves>
  double centre(const Curves& curves, Index i, double* out) const {
    using Line = Eigen::Array<double, 8, 1>;
    const auto* values = curves.row(i).data();
    const auto* upcoming = curves.row(std::min(i + 2 * kBatch, curves.rows() - 1)).data();
    const double* origin = assigner_->origin().data();
    const Index size = width();
    Line squares = Line::Zero();
    Index at = 0;
    for (; at + Line::SizeAtCompileTime <= size; at += Line::SizeAtCompileTime) {
      prefetch_far(upcoming + at);
      const Line line =
          Eigen::Array<typename Curves::Scalar, 8, 1>::Map(values + at).template cast<double>() -
          Line::Map(origin + at);
      Line::Map(out + at) = line;
      squares += line.square();
    }
    for (; at < size; ++at) {
      out[at] = values[at] - origin[at];
      squares[0] += out[at] * out[at];
    }
    return std::sqrt(squares.sum());
  }

  template <class Curves>
  Label label_of(const Curves& curves, Index i, const double* closeness, double norm,
                 Scratch& scratch) const {
    // As in the assigner, duals may agree with their centres only up to this.
    constexpr double kClose = 1e-6;
    if (!std::isfinite(std::accumulate(closeness, closeness + k(), 0.0))) return kUnassigned;
    auto label = static_cast<Label>(std::max_element(closeness, closeness + k()) - closeness);
    const double bar = closeness[label] - kClose * (norm + longest_centre_) * longest_dual_;
    if (std::count_if(closeness, closeness + k(), [bar](double c) { return c < bar; }) < k() - 1) {
      assigner_->assign(curves, {i, i + 1}, scratch.assigner,
                        [&](Index /*curve*/, const Assignment& found) { label = found.label; });
    }
    return label;
  }

  const CurveAssigner* assigner_;
  double sharpness_;
  std::vector<Panel<double, kWidth>> panels_;
  /// Half of each centre's squared distance from the origin.
  Eigen::ArrayXd halves_;
  double longest_dual_ = 0.0;
  double longest_centre_ = 0.0;
};

}  // namespace fmk::detail
