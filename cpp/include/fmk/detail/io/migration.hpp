// Derives the parts that files of older versions lack, as Python's _model/migration.py does.
#pragma once

#include <algorithm>
#include <cmath>

#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/predict/memberships.hpp"

namespace fmk::detail {

/// Files before version 3 do not list their steps, but their arrays show them.
inline void list_steps_of_version_2(Contents& contents) {
  if (contents.has("shape.kernels")) contents.facts.steps.emplace_back("shape");
  contents.facts.has_detector = contents.has("outliers");
}

/// A row for each of k clusters. Before version 3, they all shared one row.
inline Matrix detector_spreads(const Contents& contents, Index k, Index n_measures) {
  if (contents.facts.version >= 3) return contents.matrix("detector.spreads", k, n_measures);
  return contents.vector("detector.spreads", n_measures).transpose().replicate(k, 1);
}

/// The variance within clusters is the total less that between them. Without a covariance, all of
/// the inertia is taken to lie along the centres' span.
inline double variance_of_version_1(const Contents& contents, const Embedding& embedding,
                                    const CurveAssigner& assigner, const Labels& labels) {
  Matrix axes = span_axes(assigner.centres(), assigner.duals());
  const auto n = static_cast<double>(labels.size());
  double within = contents.facts.inertia;
  if (contents.has("spectrum.variances")) {
    const Matrix offsets = assigner.centres().rowwise() - embedding.origin.transpose();
    const Vector squares = Matrix(offsets * axes.transpose()).rowwise().squaredNorm();
    const auto variances = contents.vector("spectrum.variances", kAnyLength);
    const auto basis = contents.matrix("spectrum.basis", variances.size(), axes.cols());
    const auto main = contents.vector("spectrum.main", axes.cols());
    // The basis is in weighted coordinates, so the axes go there by a triangular solve.
    for (Index at = 0; at < axes.cols(); ++at) {
      const Index before = at - embedding.stride;
      if (before >= 0 && embedding.upper.size() > 0)
        axes.col(at) -= embedding.upper[before] * axes.col(before);
      axes.col(at) *= main[at] > 0.0 ? 1.0 / main[at] : 0.0;
    }
    const double total = Matrix(basis * axes.transpose()).rowwise().squaredNorm().dot(variances);
    const double rest = (n - 1.0) * total - squares(labels).sum();
    if (rest > 0.0 && std::isfinite(rest)) within = rest;
  }
  return within / n / static_cast<double>(std::max<Index>(axes.rows(), 1));
}

}  // namespace fmk::detail
