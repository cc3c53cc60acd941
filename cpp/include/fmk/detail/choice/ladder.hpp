// The candidates for p on one sample, and the sample's Gram matrix under each of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fmk/detail/base/heuristics.hpp"
#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/kernels/panel_dots.hpp"

namespace fmk::detail {

/// How many equal variances would spread as widely as these.
inline double effective_dimension(const Vector& variances) {
  return variances.sum() * variances.sum() / variances.squaredNorm();
}

/// Each component's variance under p, as a share of the first one's.
inline Vector variance_shares(const VectorView& eigenvalues, double p) {
  Vector shares(eigenvalues.size());
  const double first = eigenvalues[0] / (eigenvalues[0] + 1.0 / p);
  for (Index at = 0; at < shares.size(); ++at) {
    shares[at] = eigenvalues[at] / (eigenvalues[at] + 1.0 / p) / first;
  }
  return shares;
}

/// From nearly L2, in even steps of the effective dimension, until the n curves near a simplex.
/// Clear clusters show over a wide range of p, and faint ones need the fine step.
inline std::vector<double> ladder_of_p(const VectorView& eigenvalues, Index n, bool is_fine) {
  // The ratio between the effective dimensions of two neighbouring candidates.
  const double step = is_fine ? 1.3 : 1.7;
  // Beyond these shares of the number of curves, or of the limit, the curves are near a simplex.
  constexpr double kMostOfCurves = 0.6;
  constexpr double kMostOfLimit = 0.8;
  // The candidates come from a scale of 14 decades.
  constexpr Index kPerDecade = 20;
  constexpr Index kLast = 14 * kPerDecade;
  require(eigenvalues.size() > 0 && eigenvalues.minCoeff() > 0.0, "eigenvalues must be positive");
  const auto p_at = [&](Index place) {
    return kNearlyL2 * std::pow(10.0, static_cast<double>(place) / kPerDecade) / eigenvalues[0];
  };
  const auto dimension_at = [&](Index place) {
    return effective_dimension(variance_shares(eigenvalues, p_at(place)));
  };
  const double lowest = dimension_at(0);
  const double limit =
      std::min(kMostOfCurves * static_cast<double>(n), kMostOfLimit * dimension_at(kLast));
  const double range = std::max(limit / lowest, 1.0);
  const auto n_steps = static_cast<Index>(std::lround(std::log(range) / std::log(step)));
  std::vector<double> candidates{p_at(0)};
  for (Index rung = 1, place = 0; rung <= n_steps; ++rung) {
    const double share = static_cast<double>(rung) / static_cast<double>(n_steps);
    const Index previous = place;
    while (place < kLast && dimension_at(place) < lowest * std::pow(range, share)) ++place;
    if (place > previous) candidates.push_back(p_at(place));
  }
  return candidates;
}

/// The curves' inner products, where component c has the variance shares[c]. `scores` are
/// orthonormal, with a row for each component. Rows and columns beyond the curves are padding.
inline RowMatrix<float> gram_under(const Eigen::Ref<const RowMatrix<float>>& scores,
                                   const Vector& shares, ThreadPool& pool) {
  constexpr Index kWidth = 2 * kLanes<float>;
  // Scores that make up under a hundredth of the matrix's norm count only on its diagonal.
  constexpr double kNegligibleTail = 1e-4;
  Index n_leading = shares.size();
  const double negligible = kNegligibleTail * shares.squaredNorm();
  for (double tail = 0.0; (tail += std::pow(shares[n_leading - 1], 2)) <= negligible;) --n_leading;

  const Index n = scores.cols();
  const Index size = ceil_div(n, kWidth) * kWidth;
  RowMatrix<float> points = RowMatrix<float>::Zero(size, n_leading);
  std::vector<float> norms(n, 0.0F);
  for (Index c = 0; c < shares.size(); ++c) {
    const auto share = static_cast<float>(shares[c]);
    const float* values = scores.row(c).data();
    for (Index i = 0; i < n; ++i) norms[i] += share * values[i] * values[i];
    if (c >= n_leading) continue;
    for (Index i = 0; i < n; ++i) points(i, c) = std::sqrt(share) * values[i];
  }
  std::vector<const float*> rows(size);
  for (Index i = 0; i < size; ++i) rows[i] = &points(i, 0);

  // With rows of exactly 512 values, a column would fall into a single set of the cache.
  RowMatrix<float> gram(size, size + kFloatsInLine);
  pool.run(size / kWidth, [&](Index number) {
    const Index first = number * kWidth;
    Panel<float, kWidth> panel(n_leading, kWidth);
    for (Index j = 0; j < kWidth; ++j) {
      for (Index c = 0; c < n_leading; ++c) panel(c, j) = points(first + j, c);
    }
    panel_dots<float, kWidth>(&rows[first], size - first, panel, [&](Index r, const auto& dots) {
      std::copy_n(dots.data(), kWidth, &gram(first + r, first));
    });
    // Each square below the diagonal is mirrored above it.
    for (Index top = first + kWidth; top < size; top += kLanes<float>) {
      const float* square[kLanes<float>];
      for (Index r = 0; r < kLanes<float>; ++r) square[r] = &gram(top + r, 0);
      for (Index at = first; at < first + kWidth; at += kLanes<float>) {
        transpose_square(&square[0], at, &gram(at, top), gram.cols());
      }
    }
  });
  for (Index i = 0; i < n; ++i) gram(i, i) = norms[i];
  return gram;
}

}  // namespace fmk::detail
