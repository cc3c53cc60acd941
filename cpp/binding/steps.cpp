// The binding of what turns curves into other curves: normalising, gaps, shape and alignment.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/align/evaluate.hpp"
#include "fmk/detail/align/warp.hpp"
#include "fmk/detail/distance/gaps.hpp"
#include "fmk/detail/features/shape.hpp"

namespace fmk::binding {
namespace {

using namespace fmk::detail;

Embedding embedding_from(const VectorView& origin, const VectorView& main, const VectorView& upper,
                         Index stride, const MatrixView& basis, const VectorView& scales,
                         double rest_scale) {
  require((upper.size() == 0 || upper.size() == main.size()) && stride >= 1 &&
              origin.size() == main.size() && basis.cols() == main.size() &&
              basis.rows() == scales.size() && (rest_scale > 0.0 || scales.size() > 0),
          "the metric's arrays must agree in shape");
  return {origin, main, upper, stride, basis, scales, rest_scale};
}

void bind_gaps(py::module_& module) {
  const py::class_<GapMetric> metric_type(module, "GapMetric", py::module_local());
  py::class_<GapNormalization>(module, "GapNormalization", py::module_local())
      .def(py::init([](const std::string& kind, const VectorView& point_weights, Index n_channels,
                       bool channels_first) {
        return GapNormalization(normalization_named(kind), point_weights,
                                {n_channels, channels_first});
      }));
  module.def(
      "gap_metric",
      [](const VectorView& main, const VectorView& upper, Index stride, const MatrixView& basis,
         const VectorView& scales, double rest_scale) {
        // The matrix does not depend on the origin.
        return GapMetric(embedding_from(main, main, upper, stride, basis, scales, rest_scale));
      },
      WithoutGil());
  module.def(
      "fill_gaps",
      [](const Eigen::Ref<Matrix>& curves, const VectorView& origin, const MatrixView& centres,
         const MatrixView& duals, const VectorView& main, const VectorView& upper, Index stride,
         const MatrixView& basis, const VectorView& scales, double rest_scale,
         const GapMetric& metric, const GapNormalization* normalization, bool measures,
         int n_threads) {
        const Embedding embedding =
            embedding_from(origin, main, upper, stride, basis, scales, rest_scale);
        FilledGaps found = fill_gaps(curves, {embedding, metric, centres, duals, normalization},
                                     measures, interruptible(n_threads));
        return std::tuple(std::move(found.labels), std::move(found.distances),
                          std::move(found.scalings));
      },
      WithoutGil());
  module.def("gap_covariance", &gap_covariance, WithoutGil());
}

/// Curve i is the rows ends[i] to ends[i + 1] of `samples`, which has one column for each channel.
template <class Scalar>
bool shape_features(const Eigen::Ref<const RowMatrix<Scalar>>& samples,
                    const std::vector<Index>& ends, RowMatrix<std::int32_t> kernels,
                    Matrix thresholds, Vector scales, const Eigen::Ref<Matrix>& out,
                    int n_threads) {
  const ShapeFeatures features{std::move(kernels), std::move(thresholds), std::move(scales)};
  features.check(samples.cols());
  require(out.rows() + 1 == static_cast<Index>(ends.size()) && out.cols() == features.scales.size(),
          "the output has the wrong shape");
  require(ends.front() == 0 && ends.back() == samples.rows() &&
              std::adjacent_find(ends.begin(), ends.end(), std::greater_equal()) == ends.end(),
          "the ends must rise from 0 to the number of samples");
  const auto curve_at = [&](Index i) { return samples.middleRows(ends[i], ends[i + 1] - ends[i]); };
  return count_shapes(features, curve_at, out, interruptible(n_threads));
}

void bind_alignment(py::module_& module) {
  py::class_<WarpRule>(module, "WarpRule", py::module_local())
      .def(py::init<Index, Index, Index, double, double>());
  module.def(
      "best_shifts",
      [](const MatrixView& curves, const VectorView& pattern, Index n_channels, Index band,
         int n_threads) {
        return best_shifts({curves, pattern, n_channels, band}, interruptible(n_threads));
      },
      WithoutGil());
  module.def(
      "best_warps",
      [](const MatrixView& curves, const VectorView& pattern, Index n_channels, Index band,
         const WarpRule& rule, int n_threads) {
        return best_warps({curves, pattern, n_channels, band}, rule, interruptible(n_threads));
      },
      WithoutGil());
  module.def(
      "evaluate_at",
      [](const MatrixView& curves, const MatrixView& positions, Index n_channels, int n_threads) {
        return evaluate_at(curves, positions, n_channels, interruptible(n_threads));
      },
      WithoutGil());
}

}  // namespace

void bind_steps(py::module_& module) {
  py::class_<Normalizer>(module, "Normalizer", py::module_local())
      .def(py::init([](const std::string& kind, const VectorView& point_weights, Index n_channels,
                       bool channels_first, Index size) {
        return Normalizer(normalization_named(kind), point_weights, {n_channels, channels_first},
                          size);
      }));
  module.def("shape_features", &shape_features<double>, WithoutGil());
  module.def("shape_features", &shape_features<float>, WithoutGil());
  bind_gaps(module);
  bind_alignment(module);
}

}  // namespace fmk::binding
