// The matrix M of a distance, in the form that curves with gaps need, and its block for one gap.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/require.hpp"
#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/kernels/linear_systems.hpp"

namespace fmk::detail {

/// The ascending positions of a curve's missing values.
using Gap = std::vector<Index>;

inline Gap gap_in(const double* curve, Index size) {
  Gap gap;
  for (Index at = 0; at < size; ++at) {
    if (std::isnan(curve[at])) gap.push_back(at);
  }
  return gap;
}

inline void set_zero_in(const Gap& gap, Vector& curve) {
  for (const Index at : gap) curve[at] = 0.0;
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
    Matrix directions = transposed(embedding.basis);
    for (Index j = 0; j < directions.cols(); ++j) {
      const double square = embedding.scales[j] * embedding.scales[j];
      const double length = std::sqrt(rest > 0.0 ? std::max(rest - square, 0.0) : square);
      for (Index at = 0; at < size; ++at) directions(at, j) *= length;
    }
    loadings.setZero(size, directions.cols());
    diagonal.setZero(size);
    links.setZero(size);
    // Each entry of the quadrature carries one row of the directions to one of the loadings.
    const auto add = [&](double entry, Index from, Index to) {
      add_scaled(entry, directions.row(from).data(), directions.cols(), loadings.row(to).data());
      diagonal[to] += rest * entry * entry;
    };
    for (Index at = 0; at < size; ++at) add(embedding.main[at], at, at);
    for (Index at = 0; at + stride < embedding.upper.size(); ++at) {
      add(embedding.upper[at], at, at + stride);
      links[at] = rest * embedding.main[at] * embedding.upper[at];
    }
    if (rest > 0.0) return;
    dense = row_products(loadings, loadings);
    for (Index at = 0; at < size; ++at) diagonal[at] = dense(at, at);
    loadings.resize(0, 0);
  }

  [[nodiscard]] Index size() const { return diagonal.size(); }
  [[nodiscard]] bool is_dense() const { return dense.size() > 0; }

  /// Writes the entries of M u that lie in the gap, for a curve u that is 0 there.
  void pull(const double* curve, const Gap& gap, double* out) const {
    const Vector scores = weighted_sum(loadings, curve);
    for (std::size_t i = 0; i < gap.size(); ++i) {
      const Index at = gap[i];
      if (is_dense()) {
        out[i] = dot(&dense(at, 0), curve, size());
        continue;
      }
      out[i] = -dot(loadings.row(at).data(), scores.data(), scores.size());
      if (at >= stride) out[i] += links[at - stride] * curve[at - stride];
      if (at + stride < size()) out[i] += links[at] * curve[at + stride];
    }
  }
};

/// The factorisation of M's block for one gap, which serves every centre and curve with that gap.
class GapBlock {
 public:
  GapBlock(const GapMetric& metric, Gap gap) : gap_(std::move(gap)), is_dense_(metric.is_dense()) {
    factor_ = Cholesky(is_dense_ ? dense_block(metric) : reduced_block(metric));
    require(factor_.is_positive_definite(), "p is too large for curves with gaps; lower it");
  }

  [[nodiscard]] const Gap& gap() const { return gap_; }
  [[nodiscard]] Index size() const { return static_cast<Index>(gap_.size()); }

  /// The block's inverse times each row.
  [[nodiscard]] Matrix solve(Matrix rows) const {
    if (!is_dense_) substitute_forwards(rows);
    if (!is_long()) {
      factor_.solve(rows.data(), rows.rows());
    } else {
      Matrix scores = row_products(rows, loadings_);
      factor_.solve(scores.data(), scores.rows());
      rows += product(scores, loadings_);
    }
    if (!is_dense_) substitute_backwards(rows);
    return rows;
  }

 private:
  static constexpr Index kNone = -1;

  /// A value on a channel of weight 0 has a row of zeros, which must not make the block singular.
  static double or_one(double entry) { return entry == 0.0 ? 1.0 : entry; }

  [[nodiscard]] bool is_long() const { return !is_dense_ && size() > loadings_.rows(); }

  [[nodiscard]] Matrix dense_block(const GapMetric& metric) const {
    Matrix block(size(), size());
    for (Index i = 0; i < size(); ++i) {
      for (Index j = 0; j <= i; ++j) block(i, j) = metric.dense(gap_[i], gap_[j]);
      block(i, i) = or_one(block(i, i));
    }
    return block;
  }

  /// With T = L L' and G = inverse(L) H, the block is L (I - G G') L', and this is its middle. For
  /// a long gap, Woodbury's identity needs only I - G' G, whose size is that of the basis.
  Matrix reduced_block(const GapMetric& metric) {
    factor_tridiagonal(metric);
    loadings_ = transposed(rows_at(metric.loadings, gap_));
    substitute_forwards(loadings_);
    const Matrix rows = is_long() ? loadings_ : transposed(loadings_);
    Matrix block = row_products(rows, rows);
    block *= -1.0;
    for (Index i = 0; i < block.rows(); ++i) block(i, i) += 1.0;
    return block;
  }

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

  void substitute_forwards(Matrix& rows) const {
    for (Index r = 0; r < rows.rows(); ++r) {
      for (Index i = 0; i < size(); ++i) {
        if (previous_[i] != kNone) rows(r, i) -= couplings_[i] * rows(r, previous_[i]);
        rows(r, i) /= pivots_[i];
      }
    }
  }

  void substitute_backwards(Matrix& rows) const {
    for (Index r = 0; r < rows.rows(); ++r) {
      for (Index i = size() - 1; i >= 0; --i) {
        rows(r, i) /= pivots_[i];
        if (previous_[i] != kNone) rows(r, previous_[i]) -= couplings_[i] * rows(r, i);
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
  /// G', with a row for each direction of the basis.
  Matrix loadings_;
  Cholesky factor_;
};

}  // namespace fmk::detail
