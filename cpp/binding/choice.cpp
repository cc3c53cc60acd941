// The binding of the choice of p, and of the measures of a partition.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <tuple>
#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/choice/sampling.hpp"
#include "fmk/detail/choice/survey.hpp"
#include "fmk/detail/measures/overlap.hpp"

namespace fmk::binding {
namespace {

using namespace fmk::detail;

/// The candidates for p; each rung's shares; the central rung of each k; and the labels and the
/// measures of the candidates, with a row for each rung of each k.
auto survey_tables(const VectorView& eigenvalues, const GramView<float>& scores,
                   std::vector<Index> ks, double p, Index n_components, bool is_thorough,
                   std::uint64_t seed, double curves_per_sampled, int n_threads,
                   py::handle progress) {
  constexpr Index kMeasures = 7;
  const SurveyPlan plan{std::move(ks), p, n_components, is_thorough, seed, curves_per_sampled};
  Survey found = survey(eigenvalues, scores, plan, interruptible(n_threads, progress));
  Matrix shares(found.p.size(), eigenvalues.size());
  for (Index rung = 0; rung < shares.rows(); ++rung) {
    std::copy_n(found.shares[rung].data(), shares.cols(), &shares(rung, 0));
  }
  RowMatrix<Label> labels(plan.ks.size() * found.p.size(), scores.cols());
  Matrix measures(labels.rows(), kMeasures);
  Index row = 0;
  for (const auto& rungs : found.candidates) {
    for (const Candidate& one : rungs) {
      std::copy_n(one.labels.data(), labels.cols(), &labels(row, 0));
      const auto own = {one.separation, one.crowding, one.null_crowding, one.null_deviation,
                        one.evenness,   one.score,    one.best_score};
      std::copy(own.begin(), own.end(), &measures(row++, 0));
    }
  }
  return std::tuple(std::move(found.p), std::move(shares), std::move(found.central),
                    std::move(labels), std::move(measures));
}

}  // namespace

void bind_choice(py::module_& module) {
  module.attr("nearly_l2") = kNearlyL2;
  module.attr("temperature_of_p") = kTemperatureOfP;
  module.attr("least_clear_score") = kLeastClearScore;
  module.def("choice_sample_sizes", &choice_sample_sizes);
  module.def("without_copies", &without_copies, WithoutGil());
  module.def("ladder_of_p", &ladder_of_p);
  module.def("survey", &survey_tables, WithoutGil());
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
