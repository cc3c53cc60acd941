// The binding of the mixture of mixed models. A mixture passes as a list of its parts.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <tuple>
#include <utility>
#include <vector>

#include "calls.hpp"
#include "fmk/detail/trajectories/em.hpp"

namespace fmk::binding {
namespace {

using namespace fmk::detail;
using Arrays = std::vector<Matrix>;

Mixture mixture_from(const Arrays& arrays) {
  require(arrays.size() == Mixture::parts().size(), "a mixture needs all of its parts");
  Mixture mixture;
  auto next = arrays.begin();
  for (const Mixture::Part& part : Mixture::parts()) mixture.*part.values = *next++;
  return mixture;
}

Arrays arrays_of(const Mixture& mixture) {
  Arrays arrays;
  for (const Mixture::Part& part : Mixture::parts()) arrays.push_back(mixture.*part.values);
  return arrays;
}

}  // namespace

void bind_trajectories(py::module_& module) {
  const py::class_<SubjectTable> table_type(module, "SubjectTable", py::module_local());
  module.def(
      "subject_table",
      [](Vector knots, Matrix mixing, const Eigen::Ref<const Ends>& ends, const VectorView& times,
         const MatrixView& values, const MatrixView& adjustments, const MatrixView& predictors,
         int n_threads) {
        const SplineBasis basis(std::move(knots), std::move(mixing));
        return SubjectTable(basis, ends, times, values, adjustments, predictors,
                            interruptible(n_threads));
      },
      WithoutGil());
  module.def(
      "fit_mixtures",
      [](const SubjectTable& table, const std::vector<Arrays>& starts, Matrix penalty,
         Index n_adjustments, Index n_random, Vector least_noise, Index n_hard_rounds,
         Index max_iter, double tol, int n_threads) {
        std::vector<Mixture> mixtures;
        mixtures.reserve(starts.size());
        for (const Arrays& start : starts) mixtures.push_back(mixture_from(start));
        const EmSettings settings{
            {std::move(penalty), n_adjustments, n_random, std::move(least_noise)},
            n_hard_rounds,
            max_iter,
            tol};
        std::vector<std::tuple<Arrays, double, Index, bool>> results;
        results.reserve(starts.size());
        for (const EmResult& one : run_em(table, mixtures, settings, interruptible(n_threads))) {
          results.emplace_back(arrays_of(one.mixture), one.objective, one.n_iter,
                               one.has_converged);
        }
        return results;
      },
      WithoutGil());
  module.def(
      "mixture_slopes",
      [](const SubjectTable& table, const Arrays& arrays, Index n_random, int n_threads) {
        const Mixture mixture = mixture_from(arrays);
        mixture.check(table);
        require(n_random >= 0 && n_random <= table.n_functions(), "n_random must fit the table");
        ThreadPool pool(interruptible(n_threads));
        const MixtureSums<Matrix> sums = expectation(table, mixture, false, pool);
        return std::pair(arrays_of(gradient(mixture, sums, n_random)), sums.mean_information);
      },
      WithoutGil());
  module.def(
      "mixture_posteriors",
      [](const SubjectTable& table, const Arrays& arrays, bool with_effects, int n_threads) {
        Posteriors found =
            posteriors(table, mixture_from(arrays), with_effects, interruptible(n_threads));
        return std::tuple(std::move(found.log_likelihoods), std::move(found.probabilities),
                          std::move(found.effects), std::move(found.effect_covariances));
      },
      WithoutGil());
}

}  // namespace fmk::binding
