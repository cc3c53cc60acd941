// The binding of the kernels that read raw curves, in float or double.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/fit/baseline.hpp"
#include "fmk/detail/kernels/distances.hpp"
#include "fmk/detail/predict/curve_sums.hpp"
#include "fmk/detail/predict/memberships.hpp"
#include "fmk/detail/predict/normalized_curves.hpp"
#include "fmk/detail/predict/residuals.hpp"
#include "fmk/detail/predict/span_variance.hpp"
#include "fmk/detail/search/medoids.hpp"
#include "fmk/detail/search/seeding/random.hpp"
#include "fmk/silhouette.hpp"

namespace fmk::binding {
namespace {

using namespace py::literals;
using namespace fmk::detail;

template <class Scalar>
void bind_curve_functions(py::module_& module) {
  using Curves = Eigen::Ref<const RowMatrix<Scalar>>;
  module.def(
      "assign",
      [](const Curves& curves, const VectorView& origin, const MatrixView& centres,
         const MatrixView& duals, Eigen::Ref<Labels> out, int n_threads,
         const Normalizer* normalizer) {
        require(out.size() == curves.rows(), "the output needs one value a curve");
        const CurveAssigner assigner(origin, centres, duals);
        if (normalizer != nullptr) {
          label_normalized(curves, *normalizer, assigner, out.data(), interruptible(n_threads));
        } else {
          label_curves(curves, assigner, out.data(), interruptible(n_threads));
        }
        return (out.array() != kUnassigned).all();
      },
      "curves"_a.noconvert(), "origin"_a, "centres"_a, "duals"_a, "out"_a, "n_threads"_a,
      "normalizer"_a = py::none(), WithoutGil());
  module.def("normalize", &normalize_curves<Curves>, "curves"_a.noconvert(), "normalizer"_a,
             "out"_a, "scalings"_a, WithoutGil());
  module.def(
      "memberships",
      [](const Curves& curves, const VectorView& origin, const MatrixView& centres,
         const MatrixView& duals, double variance, const Eigen::Ref<Matrix>& out, int n_threads) {
        const CurveAssigner assigner(origin, centres, duals);
        return Memberships(assigner, variance).fill(curves, out, interruptible(n_threads));
      },
      "curves"_a.noconvert(), "origin"_a, "centres"_a, "duals"_a, "variance"_a, "out"_a,
      "n_threads"_a, WithoutGil());
  module.def("span_variance", &span_variance<Curves>, "curves"_a.noconvert(), "weights"_a,
             "labels"_a, "centres"_a, "duals"_a, WithoutGil());
  module.def(
      "sum_by_label",
      [](const Curves& curves, const VectorView& weights, const LabelsView& labels,
         const MatrixView& anchors, int n_threads) {
        ThreadPool pool(interruptible(n_threads));
        CurveSums sums = sum_by_label(curves, weights, labels, anchors, pool);
        return std::pair(std::move(sums.offsets), std::move(sums.weights));
      },
      "curves"_a.noconvert(), "weights"_a, "labels"_a, "anchors"_a, "n_threads"_a, WithoutGil());
  module.def(
      "residual_sizes",
      [](const Curves& curves, const LabelsView& labels, const MatrixView& templates,
         const VectorView& sensitivities, Index n_channels, bool channels_first) {
        return residual_sizes(curves, labels, templates, sensitivities,
                              {n_channels, channels_first});
      },
      "curves"_a.noconvert(), "labels"_a, "templates"_a, "sensitivities"_a, "n_channels"_a,
      "channels_first"_a, WithoutGil());
}

void bind_distances(py::module_& module) {
  module.def(
      "distances",
      [](const MatrixView& left, const MatrixView& right, const Eigen::Ref<Matrix>& out,
         int n_threads) { distances(left, right, out, interruptible(n_threads)); },
      "left"_a, "right"_a, "out"_a, "n_threads"_a, WithoutGil());
  module.def(
      "silhouettes",
      [](const MatrixView& points, const LabelsView& labels, int n_threads, py::handle progress) {
        return silhouettes(points, labels, interruptible(n_threads, progress));
      },
      "points"_a, "labels"_a, "n_threads"_a, "progress"_a = py::none(), WithoutGil());
}

}  // namespace

void bind_curves(py::module_& module) {
  module.def("variance_rows", &variance_rows);
  module.def("medoids", [](const LabelsView& labels, const VectorView& squares, Index k) {
    require(k >= 1 && labels.size() == squares.size(), "squares need one value a label");
    check_labels(labels, k);
    return medoids(labels, squares, k);
  });
  module.def("stand_ins", [](const Vector& sizes) {
    require(sizes.size() > 0, "there must be a cluster");
    return stand_ins(sizes);
  });
  py::class_<SeenCurves>(module, "SeenCurves", py::module_local())
      .def(py::init<Matrix, Labels, Vector, Matrix, Vector, double, Matrix>())
      .def("unseen_squares", &unseen_squares, WithoutGil())
      .def(
          "expected",
          [](const SeenCurves& seen, const Vector& all_sizes, Index population) {
            Expected found = expected_of(seen, all_sizes, population);
            return std::tuple(found.shares, found.n_curves, found.labels, found.distances,
                              found.seen_ratio);
          },
          WithoutGil());
  module.def("baseline_size", &baseline_size);
  module.def("span_axes", &span_axes);
  bind_curve_functions<double>(module);
  bind_curve_functions<float>(module);
  bind_distances(module);
}

}  // namespace fmk::binding
