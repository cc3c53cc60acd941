// The binding of the search.
#include "fmk/detail/search/search.hpp"

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <string>
#include <utility>

#include "calls.hpp"
#include "fmk/detail/search/medoids.hpp"
#include "fmk/detail/search/working_set.hpp"

namespace fmk::binding {
namespace {

using namespace py::literals;
using namespace fmk::detail;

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

}  // namespace

void bind_search(py::module_& module) {
  module.attr("small_sample") = kSmallSample;
  py::class_<Options>(module, "Options", py::module_local())
      .def(py::init(&make_options), "n_clusters"_a, py::kw_only(), "algorithm"_a = "hartigan",
           "init"_a = "k-means++", "initial_centres"_a = Matrix(), "n_init"_a = 1,
           "max_iter"_a = 300, "tol"_a = 0.0, "sample_weight"_a = Vector(), "seed"_a = 0);
  py::class_<ScoreTable>(module, "ScoreTable", py::module_local())
      .def(py::init<Index, Index, double>(), "n_rows"_a, "width"_a, "magnitude"_a)
      .def("extend", &ScoreTable::extend, WithoutGil())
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
  module.def("gram_start_cost", &gram_start_cost);
  module.def(
      "search",
      [](const ScoreTable& table, const Options& options, int n_threads, py::handle progress,
         bool polishes, Index n_agreeing, Labels known_labels) {
        return search(table, options, interruptible(n_threads, progress),
                      {polishes, n_agreeing, std::move(known_labels)});
      },
      "table"_a, "options"_a, "n_threads"_a, "progress"_a = py::none(), "polishes"_a = true,
      "n_agreeing"_a = 0, "known_labels"_a = Labels(), WithoutGil());
  py::class_<WorkingSet>(module, "WorkingSet", py::module_local())
      .def(py::init<const ScoreTable&>(), py::keep_alive<1, 2>())
      .def(
          "settle",
          [](WorkingSet& set, const Labels& labels, const Vector& weights, const MatrixView& means,
             const Vector& sizes, Index max_iter, int n_threads) {
            return set.settle(labels, weights, means, sizes, max_iter, interruptible(n_threads));
          },
          WithoutGil());
}

}  // namespace fmk::binding
