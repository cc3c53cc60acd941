// The Python binding: conversions only. It is compiled once for each instruction set.
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/align/evaluate.hpp"
#include "fmk/detail/align/warp.hpp"
#include "fmk/detail/features/shape.hpp"
#include "fmk/detail/kernels/distances.hpp"
#include "fmk/detail/measures/agreement.hpp"
#include "fmk/detail/measures/crowding.hpp"
#include "fmk/detail/measures/overlap.hpp"
#include "fmk/detail/predict/curve_sums.hpp"
#include "fmk/detail/predict/memberships.hpp"
#include "fmk/detail/predict/normalized_curves.hpp"
#include "fmk/detail/predict/residuals.hpp"
#include "fmk/detail/search/medoids.hpp"
#include "fmk/detail/search/search.hpp"
#include "fmk/silhouette.hpp"
#include "join_arrays.hpp"

namespace py = pybind11;
using namespace py::literals;
using namespace fmk;
using namespace fmk::binding;
using namespace fmk::detail;

namespace {

/// The builds that this processor can run, best first.
std::vector<std::string> runnable_builds() {
  std::vector<std::string> builds;
#if defined(__x86_64__) && defined(__GNUC__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    builds.emplace_back("avx512");
  }
  if (avx2) builds.emplace_back("avx2");
#endif
  builds.emplace_back("baseline");
  return builds;
}

Options make_options(Index n_clusters, const std::string& algorithm, const std::string& init,
                     Matrix initial_centres, Index n_init, Index max_iter, double tol,
                     Vector sample_weight, std::uint64_t seed) {
  require(algorithm == "lloyd" || algorithm == "hartigan", "unknown algorithm");
  require(init == "random" || init == "k-means++", "unknown init");
  return {n_clusters,
          algorithm == "lloyd" ? Algorithm::lloyd : Algorithm::hartigan,
          init == "random" ? Init::random : Init::kmeans_plus_plus,
          std::move(initial_centres),
          n_init,
          max_iter,
          tol,
          std::move(sample_weight),
          seed};
}

/// Python pads the rows of a Gram matrix, to keep its columns out of each other's cache sets.
GramView<float> square_part(const GramView<float>& padded_gram) {
  require(padded_gram.rows() >= 1 && padded_gram.cols() >= padded_gram.rows(),
          "gram must have a column for each row");
  return padded_gram.leftCols(padded_gram.rows());
}

void bind_search(py::module_& module) {
  module.attr("small_sample") = kSmallSample;
  py::class_<Options>(module, "Options", py::module_local())
      .def(py::init(&make_options), "n_clusters"_a, py::kw_only(), "algorithm"_a = "hartigan",
           "init"_a = "k-means++", "initial_centres"_a = Matrix(), "n_init"_a = 1,
           "max_iter"_a = 300, "tol"_a = 0.0, "sample_weight"_a = Vector(), "seed"_a = 0);
  py::class_<ScoreTable>(module, "ScoreTable", py::module_local())
      .def(py::init<Index, Index, double>(), "n_rows"_a, "width"_a, "magnitude"_a)
      .def("store", &ScoreTable::store, "first"_a, "scores"_a, WithoutGil());
  py::class_<Solution>(module, "Solution", py::module_local())
      .def_readonly("labels", &Solution::labels)
      .def_property_readonly("members", &Solution::members)
      .def_readonly("squares", &Solution::squares)
      .def_readonly("inertia", &Solution::inertia)
      .def_readonly("n_iter", &Solution::n_iter);

  module.def("refills", [](const Labels& furthest, const Vector& counts) {
    check_labels(furthest, counts.size());
    return refills(furthest, counts);
  });
  module.def("medoids", [](const LabelsView& labels, const VectorView& squares, Index k) {
    require(k >= 1 && labels.size() == squares.size(), "squares need one value a label");
    check_labels(labels, k);
    return medoids(labels, squares, k);
  });
  module.def("stand_ins", [](const Vector& sizes) {
    require(sizes.size() > 0, "there must be a cluster");
    return stand_ins(sizes);
  });
  module.def(
      "search",
      [](const ScoreTable& table, const Options& options, int n_threads, py::handle progress,
         bool polishes, Index n_agreeing) {
        return search(table, options, interruptible(n_threads, progress), polishes, n_agreeing);
      },
      "table"_a, "options"_a, "n_threads"_a, "progress"_a = py::none(), "polishes"_a = true,
      "n_agreeing"_a = 0, WithoutGil());
  module.def(
      "trial",
      [](const GramView<float>& padded_gram, Index k, Index n_init, Index n_agreeing,
         std::uint64_t seed) {
        const GramView<float> gram = square_part(padded_gram);
        Options options;
        options.n_clusters = k;
        options.n_init = n_init;
        options.seed = seed;
        check_options(options, gram.rows());
        require(n_agreeing >= 1 && gram.diagonal().allFinite(), "gram must be finite");
        Partition found = trial_on_gram(gram, options, n_agreeing);
        return std::pair(std::move(found.labels), found.inertia);
      },
      "gram"_a.noconvert(), "k"_a, "n_init"_a, "n_agreeing"_a, "seed"_a, WithoutGil());
  module.def(
      "crowding",
      [](const GramView<float>& padded_gram, const LabelsView& labels, Index k) {
        const GramView<float> gram = square_part(padded_gram);
        require(gram.rows() == labels.size(), "gram needs one row for each label");
        check_labels(labels, k);
        return crowding(gram, labels, k);
      },
      "gram"_a.noconvert(), "labels"_a, "k"_a, WithoutGil());
  module.def("overlaps", &overlaps, WithoutGil());
  module.def("agreements", &agreements);
}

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
        CurveSums sums = sum_by_label(curves, weights, labels, anchors, interruptible(n_threads));
        return std::pair(std::move(sums.offsets), std::move(sums.weights));
      },
      "curves"_a.noconvert(), "weights"_a, "labels"_a, "anchors"_a, "n_threads"_a, WithoutGil());
  module.def(
      "assign_and_sum",
      [](const Curves& curves, const VectorView& weights, const VectorView& origin,
         const MatrixView& centres, const MatrixView& duals, const Matrix& probes, int n_threads) {
        const CurveAssigner assigner(origin, centres, duals, probes);
        Pass pass = assign_and_sum(curves, weights, assigner, interruptible(n_threads));
        return std::tuple(std::move(pass.labels), std::move(pass.margins),
                          std::move(pass.remoteness), std::move(pass.sums.offsets),
                          std::move(pass.sums.weights));
      },
      "curves"_a.noconvert(), "weights"_a, "origin"_a, "centres"_a, "duals"_a, "probes"_a,
      "n_threads"_a, WithoutGil());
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

void bind_steps(py::module_& module) {
  py::class_<Normalizer>(module, "Normalizer", py::module_local())
      .def(py::init([](const std::string& kind, const VectorView& point_weights, Index n_channels,
                       bool channels_first, Index size) {
        return Normalizer(normalization_named(kind), point_weights, {n_channels, channels_first},
                          size);
      }));
  module.def("shape_features", &shape_features<double>, WithoutGil());
  module.def("shape_features", &shape_features<float>, WithoutGil());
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

PYBIND11_MODULE(FMK_MODULE, module) {
  module.def("runnable_builds", &runnable_builds);
  module.def("join_arrays", &binding::join_arrays, "items"_a);
  module.attr("simd") = Eigen::SimdInstructionSetsInUse();
  module.attr("eigen_version") = std::to_string(EIGEN_WORLD_VERSION) + "." +
                                 std::to_string(EIGEN_MAJOR_VERSION) + "." +
                                 std::to_string(EIGEN_MINOR_VERSION);
  module.def("variance_rows", &variance_rows);
  module.def("span_axes", [](const MatrixView& centres, const MatrixView& duals) {
    require(centres.rows() >= 1 && duals.rows() == centres.rows() && duals.cols() == centres.cols(),
            "centres and duals must agree in shape");
    return span_axes(centres, duals);
  });
  bind_search(module);
  bind_steps(module);
  bind_gaps(module);
  bind_trajectories(module);
  bind_curve_functions<double>(module);
  bind_curve_functions<float>(module);
  bind_alignment(module);
  bind_distances(module);
}
