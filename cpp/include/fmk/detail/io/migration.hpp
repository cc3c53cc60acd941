// Derives the parts that files of older versions lack, as Python's _model/migration.py does.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/detail/predict/span_variance.hpp"

namespace fmk::detail {

/// Files before version 3 do not list their steps, but their arrays show them.
inline void list_steps_of_version_2(Contents& contents) {
  if (contents.has("shape.kernels")) contents.facts.steps.emplace_back("shape");
  contents.facts.has_detector = contents.has("outliers");
}

/// Before version 5, a mixture had no covariates, and its clusters shared their variances.
inline void upgrade_mixture(Contents& contents) {
  const Index k = contents.vector("weights", kAnyLength).size();
  contents.arrays["weights"].shape = {k, 1};
  const Index n_channels = contents.vector("noise", kAnyLength).size();
  contents.arrays["noise"].shape = {1, n_channels};
  contents.put("effect_scales", Matrix(Matrix::Constant(1, 1, 1.0)));
  contents.put("membership", Matrix(k, 0));
  for (const char* name : {"covariates.levels", "covariates.scales"}) contents.put(name, Vector());
  for (const char* name : {"covariates.adjusting", "covariates.predicting"})
    contents.put(name, Labels());
}

/// Before version 6, a mixture had no link, and took every value.
inline void add_identity_link(Contents& contents) {
  const Index n_channels = contents.vector("levels", kAnyLength).size();
  Matrix bounds = Matrix::Constant(2, n_channels, std::numeric_limits<double>::max());
  bounds.row(0) *= -1.0;
  contents.put("bounds", bounds);
  contents.put("link.form", Vector(Vector::Ones(2)));
  for (const char* name : {"link.origins", "link.least"}) {
    contents.put(name, Vector(Vector::Zero(n_channels)));
  }
}

/// Before version 6, a model by shape showed its clusters by their medoids.
inline const char* shape_curves_name(const Contents& contents) {
  return contents.has("shape.medoids") ? "shape.medoids" : "shape.curves";
}

/// A row for each of k clusters. Before version 3, they all shared one row.
inline Matrix detector_spreads(const Contents& contents, Index k, Index n_measures) {
  if (contents.facts.version >= 3) return contents.matrix("detector.spreads", k, n_measures);
  const auto shared = contents.vector("detector.spreads", n_measures);
  Matrix spreads(k, n_measures);
  for (Index j = 0; j < k; ++j) std::copy_n(shared.data(), n_measures, &spreads(j, 0));
  return spreads;
}

/// The variance within clusters is the total less that between them. Without a covariance, all of
/// the inertia is taken to lie along the centres' span.
inline double variance_of_version_1(const Contents& contents, const Embedding& embedding,
                                    const CurveAssigner& assigner, const Labels& labels) {
  Matrix axes = span_axes(assigner.centres(), assigner.duals());
  const auto n = static_cast<double>(labels.size());
  double within = contents.facts.inertia;
  if (contents.has("spectrum.variances")) {
    Matrix offsets = assigner.centres();
    for (Index j = 0; j < offsets.rows(); ++j) {
      add_scaled(-1.0, embedding.origin.data(), offsets.cols(), &offsets(j, 0));
    }
    const Vector squares = squared_norms(row_products(offsets, axes));
    const auto variances = contents.vector("spectrum.variances", kAnyLength);
    const auto basis = contents.matrix("spectrum.basis", variances.size(), axes.cols());
    const auto main = contents.vector("spectrum.main", axes.cols());
    // The basis is in weighted coordinates, so the axes go there by a triangular solve.
    for (Index j = 0; j < axes.rows(); ++j) {
      for (Index at = 0; at < axes.cols(); ++at) {
        const Index before = at - embedding.stride;
        if (before >= 0 && embedding.upper.size() > 0) {
          axes(j, at) -= embedding.upper[before] * axes(j, before);
        }
        axes(j, at) *= main[at] > 0.0 ? 1.0 / main[at] : 0.0;
      }
    }
    const Vector reaches = squared_norms(row_products(basis, axes));
    double rest = (n - 1.0) * dot(reaches.data(), variances.data(), reaches.size());
    for (const Label label : labels) rest -= squares[label];
    if (rest > 0.0 && std::isfinite(rest)) within = rest;
  }
  return within / n / static_cast<double>(std::max<Index>(axes.rows(), 1));
}

}  // namespace fmk::detail
