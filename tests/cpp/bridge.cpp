// The public C++ interface, called from Python, so that the two can be compared side by side.
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <fmk/fmk.hpp>
#include <fmk/load.hpp>
#include <string>
#include <vector>

namespace py = pybind11;
using fmk::FittedModel;

namespace {

template <class Scalar>
void bind_for(py::module_& module, py::class_<FittedModel>& model) {
  using Curves = const Eigen::Ref<const fmk::RowMatrix<Scalar>>&;
  model.def("predict", [](const FittedModel& m, Curves x) { return m.predict(x); })
      .def("transform", [](const FittedModel& m, Curves x) { return m.transform(x); })
      .def("predict_proba", [](const FittedModel& m, Curves x) { return m.predict_proba(x); })
      .def("is_outlier", [](const FittedModel& m, Curves x) { return m.is_outlier(x); })
      .def("score_samples", [](const FittedModel& m, Curves x) { return m.score_samples(x); })
      .def("predict_one_by_one", [](const FittedModel& m, Curves x) {
        fmk::Labels labels(x.rows());
        for (fmk::Index i = 0; i < x.rows(); ++i) labels[i] = m.predict(x.row(i))[0];
        return labels;
      });
  module.def("fit", [](Curves x, const fmk::Distance& distance, const fmk::Options& options,
                       int n_threads) { return fmk::fit(x, distance, options, {n_threads, {}}); });
}

template <class Value>
Value get(const py::dict& params, const char* name, const Value& otherwise) {
  return params.contains(name) ? params[name].cast<Value>() : otherwise;
}

fmk::Distance distance_of(const py::dict& params) {
  const auto name = get<std::string>(params, "metric", "");
  const auto other = name == "l2" ? fmk::Metric::l2 : fmk::Metric::mahalanobis;
  return {get<fmk::Vector>(params, "grid", {}),
          get<fmk::Index>(params, "n_channels", 1),
          name == "truncated" ? fmk::Metric::truncated : other,
          get(params, "p", 0.0),
          get<fmk::Index>(params, "n_components", 3),
          get<fmk::Vector>(params, "channel_weights", {})};
}

fmk::Options options_of(const py::dict& params) {
  fmk::Options options;
  options.n_clusters = get(params, "n_clusters", options.n_clusters);
  if (get<std::string>(params, "algorithm", "") == "lloyd")
    options.algorithm = fmk::Algorithm::lloyd;
  options.initial_centres = get<fmk::Matrix>(params, "init", {});
  options.n_init = get(params, "n_init", options.n_init);
  options.tol = get(params, "tol", options.tol);
  options.sample_weight = get<fmk::Vector>(params, "sample_weight", {});
  options.seed = get(params, "random_state", options.seed);
  return options;
}

}  // namespace

PYBIND11_MODULE(fmk_bridge, module) {
  py::class_<fmk::Distance>(module, "Distance").def(py::init(&distance_of));
  py::class_<fmk::Options>(module, "Options").def(py::init(&options_of));
  py::class_<FittedModel> model(module, "FittedModel");
  model.def("labels", &FittedModel::labels)
      .def("centres", &FittedModel::centres)
      .def("grid", &FittedModel::grid)
      .def("p", &FittedModel::p)
      .def("inertia", &FittedModel::inertia)
      .def("save", [](const FittedModel& m, const std::string& path) { m.save(path); });
  bind_for<double>(module, model);
  bind_for<float>(module, model);
  module.def("load", [](const std::string& path) { return fmk::load(path); });
  py::class_<fmk::Subject>(module, "Subject")
      .def(py::init<fmk::Vector, fmk::Matrix>())
      .def(py::init<fmk::Vector, fmk::Matrix, fmk::Matrix>());
  module.def("covariate_names", [](const std::string& path) {
    return fmk::load_trajectory_model(path).covariate_names();
  });
  module.def("subjects_probabilities",
             [](const std::string& path, const std::vector<fmk::Subject>& subjects) {
               return fmk::load_trajectory_model(path).predict_proba(subjects);
             });
}
