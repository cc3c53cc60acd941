// The binding of the choice of p, and of the measures of a partition.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/choice/sampling.hpp"
#include "fmk/detail/choice/survey.hpp"
#include "fmk/detail/measures/overlap.hpp"
#include "survey_tables.hpp"

namespace fmk::binding {
namespace {

using namespace fmk::detail;

auto run_survey(const VectorView& eigenvalues, const GramView<float>& scores, std::vector<Index> ks,
                double p, Index n_components, bool is_thorough, std::uint64_t seed,
                double curves_per_sampled, int n_threads, py::handle progress) {
  require(!ks.empty(), "there must be a candidate for k");
  const SurveyPlan plan{std::move(ks), p, n_components, is_thorough, seed, curves_per_sampled};
  ThreadPool pool(interruptible(n_threads, progress));
  return survey_tables(survey(eigenvalues, scores, plan, pool));
}

}  // namespace

void bind_choice(py::module_& module) {
  module.attr("nearly_l2") = kNearlyL2;
  module.attr("temperature_of_p") = kTemperatureOfP;
  module.attr("least_clear_score") = kLeastClearScore;
  module.def("choice_sample_sizes", &choice_sample_sizes);
  module.def("without_copies", &without_copies, WithoutGil());
  module.def("ladder_of_p", &ladder_of_p);
  module.def("survey", &run_survey, WithoutGil());
  module.def("central_answer", &central_answer);
  module.def("agreements", &agreements);
  module.def("overlaps", &overlaps, WithoutGil());
  module.def("crowding", [](const GramView<float>& gram, const LabelsView& labels, Index k) {
    require(gram.rows() == labels.size() && gram.cols() == labels.size(),
            "gram needs a row and a column for each label");
    check_labels(labels, k);
    return crowding(gram, labels, k);
  });
}

}  // namespace fmk::binding
