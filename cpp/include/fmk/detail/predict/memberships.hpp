// Soft memberships: softmax(-d^2 / 2 variance), with the variance that `span_variance` finds.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"

namespace fmk::detail {

/// Works in double throughout, and asks the assigner only about close calls.
class Memberships {
 public:
  Memberships(const CurveAssigner& assigner, double variance)
      : assigner_(&assigner),
        sharpness_(std::min(1.0 / variance, std::numeric_limits<double>::max())),
        panels_(ceil_div(k(), kWidth), Panel<double, kWidth>::Zero(width(), kWidth)),
        halves_(Eigen::ArrayXd::Constant(ceil_div(k(), kWidth) * kWidth, kNever)) {
    require(variance >= 0.0, "the variance must not be negative");
    Vector centre(width());
    for (Index j = 0; j < k(); ++j) {
      const double* dual = assigner.duals().row(j).data();
      for (Index at = 0; at < width(); ++at) {
        centre[at] = assigner.centres()(j, at) - assigner.origin()[at];
        panels_[j / kWidth](at, j % kWidth) = dual[at];
      }
      halves_[j] = 0.5 * dot(centre.data(), dual, width());
      longest_dual_ = std::max(longest_dual_, scaled_norm(dual, width()));
      longest_centre_ = std::max(longest_centre_, scaled_norm(centre.data(), width()));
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
  void from_distances(const double* distances, double* out) const {
    const double least = *std::min_element(distances, distances + k());
    double total = 0.0;
    for (Index j = 0; j < k(); ++j) {
      total += out[j] = std::exp(-0.5 * (distances[j] * distances[j] - least * least) * sharpness_);
    }
    for (Index j = 0; j < k(); ++j) out[j] /= total;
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
