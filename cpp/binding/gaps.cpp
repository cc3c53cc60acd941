// The binding of the distance with gaps.
#include "fmk/detail/distance/gaps.hpp"

#include <pybind11/eigen.h>

#include <string>
#include <tuple>
#include <utility>

#include "calls.hpp"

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

}  // namespace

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

}  // namespace fmk::binding
