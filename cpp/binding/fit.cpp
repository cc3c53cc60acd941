// The binding of the fit: its plan, the one call, and the kernels that a block of curves runs.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "calls.hpp"
#include "fmk/detail/fit/stages.hpp"
#include "sources.hpp"
#include "survey_tables.hpp"

namespace fmk::binding {
namespace {

using namespace py::literals;
using namespace fmk::detail;

Quadrature checked_quadrature(Vector main, Vector upper, Index stride, Index width) {
  require(main.size() == width && (upper.size() == 0 || upper.size() == width) && stride >= 1,
          "the quadrature must be as long as a curve");
  return {std::move(main), std::move(upper), stride};
}

/// Runs the work without the GIL, on threads that Ctrl-C can stop.
template <class Work>
auto on_threads(int n_threads, Work work) {
  const ReleasedGil released;
  ThreadPool pool(interruptible(n_threads));
  return work(pool);
}

auto block_moments(const py::array& curves, Vector weights, Vector origin, Vector main,
                   Vector upper, Index stride, int products, Matrix axes, int n_threads) {
  const Rows rows = rows_in(curves).weighted(std::move(weights));
  const bool has_axes = products >= static_cast<int>(Products::along_axes);
  require(origin.size() == rows.width() && products >= 0 &&
              products <= static_cast<int>(Products::roughly_along_axes) &&
              (has_axes ? axes.rows() > 0 && axes.cols() == rows.width() : axes.size() == 0),
          "the origin and the axes must be as long as a curve");
  const MomentsRequest request{
      std::move(origin),
      checked_quadrature(std::move(main), std::move(upper), stride, rows.width()),
      static_cast<Products>(products), std::move(axes)};
  Moments found =
      on_threads(n_threads, [&](ThreadPool& pool) { return moments_of(rows, request, pool); });
  return std::tuple(std::move(found.sums), std::move(found.squares), std::move(found.products));
}

auto block_pass(const py::array& curves, Vector weights, Vector origin, Matrix places, Matrix duals,
                const Matrix& probes, int n_threads) {
  const Rows rows = rows_in(curves).weighted(std::move(weights));
  const Centres centres{std::move(origin), std::move(places), std::move(duals)};
  Pass pass = on_threads(n_threads,
                         [&](ThreadPool& pool) { return pass_over(rows, centres, probes, pool); });
  return std::tuple(std::move(pass.labels), std::move(pass.margins), std::move(pass.remoteness),
                    std::move(pass.sums.offsets), std::move(pass.sums.weights));
}

Vector block_squares(const py::array& curves, Vector origin, Matrix places, Matrix duals,
                     Vector main, Vector upper, Index stride, const MatrixView& basis,
                     const VectorView& scales, double rest_scale, int n_threads) {
  const Rows rows = rows_in(curves);
  const Centres centres{std::move(origin), std::move(places), std::move(duals)};
  const Quadrature rule =
      checked_quadrature(std::move(main), std::move(upper), stride, rows.width());
  require(basis.cols() == rows.width() && scales.size() == basis.rows(),
          "the basis must fit the curves");
  const Embedding embedding{centres.origin, rule.main, rule.upper, stride,
                            basis,          scales,    rest_scale};
  return on_threads(
      n_threads, [&](ThreadPool& pool) { return nearest_squares(rows, centres, embedding, pool); });
}

auto principal_scores(const py::array& curves, Vector main, Vector upper, Index stride,
                      int n_threads) {
  const Rows rows = rows_in(curves);
  require(rows.size() > 0, "there must be a curve");
  const Quadrature rule =
      checked_quadrature(std::move(main), std::move(upper), stride, rows.width());
  return on_threads(n_threads, [&](ThreadPool& pool) {
    const Pilot pilot = Pilot::of(rows, rule, pool);
    return std::pair(Vector(pilot.pairs().values.head(pilot.rank())), pilot.scores(rule, pool));
  });
}

DistancePlan distance_plan(const std::string& metric, double p, Index n_components,
                           double relative_p, Index n_channels, bool channels_first,
                           bool chooses_channel_weights, bool allows_low_rank, bool is_principal) {
  require(metric == "mahalanobis" || metric == "truncated" || metric == "l2", "unknown metric");
  require(p >= 0.0 && n_components >= 1 && n_channels >= 1,
          "the distance's settings make no sense");
  const Metric with_covariance = metric == "truncated" ? Metric::truncated : Metric::mahalanobis;
  return {metric == "l2" ? Metric::l2 : with_covariance,
          p,
          n_components,
          relative_p,
          {n_channels, channels_first},
          chooses_channel_weights,
          allows_low_rank,
          is_principal};
}

SearchPlan search_plan(Index n_clusters, const std::string& algorithm, const std::string& init,
                       Matrix start, bool is_guess, Index n_init, Index max_iter, double tol,
                       std::uint64_t seed, const PositionArray& known_positions,
                       Labels known_labels, bool has_room_for_scores) {
  require(algorithm == "lloyd" || algorithm == "hartigan", "unknown algorithm");
  require(init == "random" || init == "k-means++", "unknown init");
  require(known_positions.size() == known_labels.size(), "known labels need a position each");
  SearchPlan plan;
  plan.options = {n_clusters,
                  algorithm == "lloyd" ? Algorithm::lloyd : Algorithm::hartigan,
                  init == "random" ? Init::random : Init::kmeans_plus_plus,
                  std::move(start),
                  n_init,
                  max_iter,
                  tol,
                  Vector(),
                  seed};
  plan.is_guess = is_guess;
  plan.known = {as_positions(known_positions), std::move(known_labels)};
  plan.has_room_for_scores = has_room_for_scores;
  return plan;
}

/// A metric that Python has made, for the search to use as it is.
Space given_space(Vector origin, Vector main, Vector upper, Index stride, Matrix basis,
                  Vector scales, double rest_scale, double magnitude) {
  require(basis.cols() == origin.size() && scales.size() == basis.rows(),
          "the basis must fit the curves");
  Space space;
  space.quadrature = checked_quadrature(std::move(main), std::move(upper), stride, origin.size());
  space.origin = std::move(origin);
  space.basis = std::move(basis);
  space.scales = std::move(scales);
  space.rest_scale = rest_scale;
  space.magnitude = magnitude;
  return space;
}

void check_plan(const FitPlan& plan, const Source& source, const Draw& draw) {
  const Index width = source.width();
  const Matrix& start = plan.search.options.initial_centres;
  const auto has_weight = [&](Index i) {
    return i >= 0 && i < source.size() && source.weight(i) > 0.0;
  };
  require(!draw.order.empty() && std::all_of(draw.order.begin(), draw.order.end(), has_weight) &&
              (draw.keys.empty() ||
               (draw.keys.size() == draw.order.size() && source.weights().size() != 0)),
          "the draw must be of curves that have a weight");
  check_options(plan.search.options, plan.finds_clusters ? source.size() : plan.search.k());
  require(start.size() == 0 || (start.rows() == plan.search.k() && start.cols() == width),
          "the start needs a curve a cluster");
  require((!plan.space || plan.space->origin.size() == width) &&
              (!plan.covariance || plan.covariance->mean.size() == width),
          "what is taken back must be of the same curves");
}

/// Hands the arrays over without a copy.
py::dict as_dict(Fitted fitted) {
  constexpr std::array kRoutes{"l2", "eigenpairs", "svd", "cholesky", "low rank"};
  Space& space = fitted.space;
  Clusters& clusters = fitted.clusters;
  py::dict found;
  const auto hand_over = [&](const char* name, auto& value) {
    found[name] = py::cast(std::move(value));
  };
  hand_over("channel_weights", fitted.channel_weights);
  found["covariance"] = std::const_pointer_cast<Covariance>(fitted.covariance);
  found["route"] = kRoutes.at(static_cast<std::size_t>(space.route));
  hand_over("origin", space.origin);
  hand_over("main", space.quadrature.main);
  hand_over("upper", space.quadrature.upper);
  hand_over("basis", space.basis);
  hand_over("variances", space.variances);
  hand_over("scales", space.scales);
  found["rest_scale"] = space.rest_scale;
  found["scatter"] = space.scatter;
  found["magnitude"] = space.magnitude;
  hand_over("centres", clusters.centres.rows);
  hand_over("duals", clusters.centres.duals);
  hand_over("labels", clusters.labels);
  found["medoids"] = as_array(clusters.medoids);
  found["inertia"] = clusters.inertia;
  found["n_iter"] = clusters.n_iter;
  found["is_cut_short"] = clusters.is_cut_short;
  found["variance"] = clusters.variance;
  found["choice"] = py::none();
  if (auto& chosen = fitted.choice) {
    const py::object tables =
        chosen->survey.candidates.empty() ? py::none() : py::cast(survey_tables(chosen->survey));
    found["choice"] =
        py::make_tuple(chosen->p, chosen->has_clusters, as_array(chosen->positions),
                       Vector(chosen->pilot.pairs().values.head(chosen->pilot.rank())),
                       std::move(chosen->scores), tables, chosen->rung);
  }
  return found;
}

/// `curves` is an array, or an object that answers as CallbackSource asks.
py::dict fit_curves(const py::object& curves, Vector weights, const PositionArray& order,
                    const Vector& keys, Vector main, Vector upper, Index stride,
                    const DistancePlan& distance, const SearchPlan& search, bool finds_clusters,
                    const std::shared_ptr<Covariance>& covariance, std::optional<Space> space,
                    int n_threads, py::handle progress, py::handle on_stage) {
  std::unique_ptr<const Source> source;
  if (py::isinstance<py::array>(curves)) {
    source = std::make_unique<ArraySource>(rows_in(curves).weighted(std::move(weights)));
  } else {
    source = std::make_unique<CallbackSource>(curves, std::move(weights));
  }
  FitPlan plan{checked_quadrature(std::move(main), std::move(upper), stride, source->width()),
               distance,
               search,
               finds_clusters,
               covariance,
               std::move(space)};
  Draw draw{as_positions(order), {keys.begin(), keys.end()}};
  // Weights that are all 1 count as none.
  if (source->weights().size() == 0) draw.keys.clear();
  check_plan(plan, *source, draw);
  Fitted fitted;
  {
    const ReleasedGil released;
    fitted = run_stages(*source, std::move(draw), std::move(plan),
                        interruptible(n_threads, progress), [on_stage](const char* stage) {
                          if (on_stage.is_none()) return;
                          const RegainedGil gil;
                          call_back(on_stage, stage);
                        });
    if (fitted.choice) fitted.choice->pilot.rows.let_go();
  }
  return as_dict(std::move(fitted));
}

}  // namespace

void bind_fit(py::module_& module) {
  module.attr("small_sample") = kSmallSample;
  module.attr("products_of_values") = static_cast<int>(Products::of_values);
  module.def("sample_size", &sample_size);
  module.def("is_exact_costly", &is_exact_costly);
  module.def("degrees_of_freedom", &degrees_of_freedom);
  module.def("standing_for_all", &standing_for_all);
  module.def(
      "draw_sample",
      [](Index n, const VectorView& weights, std::uint64_t seed, Index size) {
        require(n >= 0 && (weights.size() == 0 || weights.size() == n),
                "weights need one value a curve");
        const Draw draw = draw_sample(n, weights, seed, size);
        return std::pair(
            as_array(draw.order),
            Vector(Vector::Map(draw.keys.data(), static_cast<Index>(draw.keys.size()))));
      },
      WithoutGil());
  module.def("with_fixed_signs", [](Matrix basis) {
    require(basis.cols() > 0 && all_finite(basis), "the basis must be finite");
    fix_signs(basis);
    return basis;
  });
  module.def("inverse_factor", [](const MatrixView& positive) {
    require(positive.rows() == positive.cols(), "the matrix must be square");
    return on_threads(1, [&](ThreadPool& pool) { return inverse_factor(positive, pool); });
  });
  module.def("block_moments", &block_moments);
  module.def("block_pass", &block_pass);
  module.def("block_squares", &block_squares);
  module.def("principal_scores", &principal_scores);
  py::class_<DistancePlan>(module, "DistancePlan", py::module_local())
      .def(py::init(&distance_plan), "metric"_a, "p"_a, "n_components"_a, "relative_p"_a,
           "n_channels"_a, "channels_first"_a, "chooses_channel_weights"_a, "allows_low_rank"_a,
           "is_principal"_a);
  py::class_<SearchPlan>(module, "SearchPlan", py::module_local())
      .def(py::init(&search_plan), "n_clusters"_a, "algorithm"_a, "init"_a, "start"_a, "is_guess"_a,
           "n_init"_a, "max_iter"_a, "tol"_a, "seed"_a, "known_positions"_a, "known_labels"_a,
           "has_room_for_scores"_a)
      .def("n_starts", &SearchPlan::n_starts);
  py::class_<Covariance, std::shared_ptr<Covariance>>(module, "Covariance", py::module_local())
      .def_readonly("products", &Covariance::products);
  py::class_<Space>(module, "Space", py::module_local()).def(py::init(&given_space));
  module.def("fit", &fit_curves);
}

}  // namespace fmk::binding
