// The binding of the mixture of mixed models. A mixture passes as a tuple of its four arrays.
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
using Arrays = std::tuple<Vector, Matrix, Matrix, Vector>;

Mixture mixture_from(const Arrays& arrays) {
  const auto& [weights, means, loadings, noise] = arrays;
  return {weights, means, loadings, noise};
}

Arrays arrays_of(const Mixture& mixture) {
  return {mixture.weights, mixture.means, mixture.loadings, mixture.noise};
}

}  // namespace

void bind_trajectories(py::module_& module) {
  const py::class_<SubjectTable> table_type(module, "SubjectTable", py::module_local());
  module.def(
      "subject_table",
      [](Vector knots, Matrix mixing, const Eigen::Ref<const Ends>& ends, const VectorView& times,
         const MatrixView& values, int n_threads) {
        const SplineBasis basis(std::move(knots), std::move(mixing));
        return SubjectTable(basis, ends, times, values, interruptible(n_threads));
      },
      WithoutGil());
  module.def(
      "fit_mixtures",
      [](const SubjectTable& table, const std::vector<Arrays>& starts, Matrix penalty,
         Index n_hard_rounds, Index max_iter, double tol, int n_threads) {
        std::vector<Mixture> mixtures;
        mixtures.reserve(starts.size());
        for (const Arrays& start : starts) mixtures.push_back(mixture_from(start));
        const EmSettings settings{std::move(penalty), n_hard_rounds, max_iter, tol};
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
      [](const SubjectTable& table, const Arrays& arrays, int n_threads) {
        const Mixture mixture = mixture_from(arrays);
        mixture.check(table.width(), table.n_channels());
        ThreadPool pool(interruptible(n_threads));
        const MixtureSums<Matrix> sums = expectation(table, mixture, false, pool);
        return std::pair(arrays_of(gradient(mixture, sums)), sums.mean_information);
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
