// The matrix M of a distance, in the form that curves with gaps need, and its block for one gap.
#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "fmk/detail/base/require.hpp"
#include "fmk/detail/distance/embedding.hpp"

namespace fmk::detail {

/// The ascending positions of a curve's missing values.
using Gap = std::vector<Index>;

template <class Curve>
Gap gap_in(const Curve& curve) {
  Gap gap;
  for (Index at = 0; at < curve.size(); ++at) {
    if (std::isnan(curve[at])) gap.push_back(at);
  }
  return gap;
}

/// A metric whose basis is complete is held as a dense matrix. Any other is held as T - H H', where
/// T is tridiagonal and H has a column for each direction of the basis. Neither form is larger than
/// the model.
struct GapMetric {
  Matrix dense;
  /// The diagonal of T, and the one `stride` places above it.
  Vector diagonal;
  Vector links;
  Index stride;
  Matrix loadings;

  explicit GapMetric(const Embedding& embedding) : stride(embedding.stride) {
    const Index size = embedding.main.size();
    const double rest = embedding.rest_scale * embedding.rest_scale;
    const Eigen::ArrayXd squares = embedding.scales.array().square();
    const Vector lengths = (rest > 0.0 ? (rest - squares).max(0.0).eval() : squares).sqrt();
    const Matrix directions = embedding.basis.transpose() * lengths.asDiagonal();
    loadings = embedding.main.asDiagonal() * directions;
    diagonal = rest * embedding.main.array().square();
    links.setZero(size);
    for (Index at = 0; at + stride < embedding.upper.size(); ++at) {
      const double upper = embedding.upper[at];
      loadings.row(at + stride) += upper * directions.row(at);
      diagonal[at + stride] += rest * upper * upper;
      links[at] = rest * embedding.main[at] * upper;
    }
    if (rest > 0.0) return;
    dense = loadings * loadings.transpose();
    diagonal = dense.diagonal();
    loadings.resize(0, 0);
  }

  [[nodiscard]] Index size() const { return diagonal.size(); }
  [[nodiscard]] bool is_dense() const { return dense.size() > 0; }

  /// Writes the entries of M u that lie in the gap, for a curve u that is 0 there.
  void pull(const RowVector& curve, const Gap& gap, Eigen::Ref<Vector> out) const {
    const RowVector scores = is_dense() ? RowVector() : RowVector(curve * loadings);
    for (Index i = 0; i < out.size(); ++i) {
      const Index at = gap[i];
      if (is_dense()) {
        out[i] = dense.row(at).dot(curve);
        continue;
      }
      out[i] = -loadings.row(at).dot(scores);
      if (at >= stride) out[i] += links[at - stride] * curve[at - stride];
      if (at + stride < size()) out[i] += links[at] * curve[at + stride];
    }
  }
};

/// The factorisation of M's block for one gap, which serves every centre and curve with that gap.
class GapBlock {
 public:
  GapBlock(const GapMetric& metric, Gap gap) : gap_(std::move(gap)), is_dense_(metric.is_dense()) {
    Eigen::MatrixXd block;
    if (is_dense_) {
      block = metric.dense.transpose()(gap_, gap_);
      for (double& entry : block.diagonal()) entry = or_one(entry);
    } else {
      // With T = L L' and G = inverse(L) H, the block is L (I - G G') L'. For a long gap,
      // Woodbury's identity needs only I - G' G, whose size is that of the basis.
      factor_tridiagonal(metric);
      loadings_ = metric.loadings(gap_, Eigen::indexing::all);
      substitute_forwards(loadings_);
      if (is_long()) {
        block = -loadings_.transpose() * loadings_;
      } else {
        block = -loadings_ * loadings_.transpose();
      }
      block.diagonal().array() += 1.0;
    }
    factor_.compute(block);
    require(factor_.info() == Eigen::Success, "p is too large for curves with gaps; lower it");
  }

  [[nodiscard]] const Gap& gap() const { return gap_; }
  [[nodiscard]] Index size() const { return static_cast<Index>(gap_.size()); }

  /// The block's inverse times the columns.
  [[nodiscard]] Eigen::MatrixXd solve(Eigen::MatrixXd columns) const {
    if (!is_dense_) substitute_forwards(columns);
    if (!is_long()) {
      factor_.solveInPlace(columns);
    } else if (loadings_.cols() > 0) {
      Eigen::MatrixXd scores = loadings_.transpose() * columns;
      factor_.solveInPlace(scores);
      columns += loadings_ * scores;
    }
    if (!is_dense_) substitute_backwards(columns);
    return columns;
  }

 private:
  static constexpr Index kNone = -1;

  /// A value on a channel of weight 0 has a row of zeros, which must not make the block singular.
  static double or_one(double entry) { return entry == 0.0 ? 1.0 : entry; }

  [[nodiscard]] bool is_long() const { return !is_dense_ && size() > loadings_.cols(); }

  void factor_tridiagonal(const GapMetric& metric) {
    pivots_.resize(size());
    couplings_.setZero(size());
    previous_.assign(gap_.size(), kNone);
    for (Index i = 0, before = 0; i < size(); ++i) {
      while (gap_[before] < gap_[i] - metric.stride) ++before;
      if (gap_[before] == gap_[i] - metric.stride) {
        previous_[i] = before;
        couplings_[i] = metric.links[gap_[before]] / pivots_[before];
      }
      pivots_[i] = std::sqrt(or_one(metric.diagonal[gap_[i]]) - couplings_[i] * couplings_[i]);
    }
  }

  void substitute_forwards(Eigen::MatrixXd& columns) const {
    for (auto column : columns.colwise()) {
      for (Index i = 0; i < size(); ++i) {
        if (previous_[i] != kNone) column[i] -= couplings_[i] * column[previous_[i]];
        column[i] /= pivots_[i];
      }
    }
  }

  void substitute_backwards(Eigen::MatrixXd& columns) const {
    for (auto column : columns.colwise()) {
      for (Index i = size() - 1; i >= 0; --i) {
        column[i] /= pivots_[i];
        if (previous_[i] != kNone) column[previous_[i]] -= couplings_[i] * column[i];
      }
    }
  }

  Gap gap_;
  bool is_dense_;
  /// L has `pivots_` on its diagonal, and in each row one of `couplings_` in the column
  /// `previous_`.
  Vector pivots_;
  Vector couplings_;
  std::vector<Index> previous_;
  Eigen::MatrixXd loadings_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
};

}  // namespace fmk::detail
