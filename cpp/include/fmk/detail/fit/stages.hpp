// The stages of every fit, in a row, for Python and for C++. docs/architecture.md describes each.
//
//   sample -> strays -> channel weights -> choose p -> metric -> search -> far curves -> settle
//
// The first two come before `run_stages`, since Python learns its steps without the strays.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "fmk/detail/fit/channel_weights.hpp"
#include "fmk/detail/fit/choose_p.hpp"
#include "fmk/detail/fit/exact_metric.hpp"
#include "fmk/detail/fit/far_curves.hpp"
#include "fmk/detail/fit/low_rank.hpp"
#include "fmk/detail/fit/summary.hpp"

namespace fmk::detail {

/// Is told the name of each stage that may take long, as it begins. It may throw to stop the fit.
using OnStage = std::function<void(const char*)>;

struct FitPlan {
  Quadrature quadrature;
  DistancePlan distance;
  SearchPlan search;
  bool finds_clusters = true;
  /// What an earlier fit of the same curves, under the same quadrature, has summed already.
  std::shared_ptr<const Covariance> covariance;
  /// If given, the metric as it is to be used.
  std::optional<Space> space;
};

struct Fitted {
  /// Empty unless they were chosen.
  Vector channel_weights;
  std::optional<ChosenP> choice;
  /// Null on the low-rank route.
  std::shared_ptr<const Covariance> covariance;
  Space space;
  Clusters clusters;
};

inline Vector choose_channel_weights(const Sample& sample, Channels channels) {
  const Rows rows = sample.first(choice_sample_sizes(sample.population(), 1)[0]).rows;
  return rows.visit(
      [&](const auto& curves) { return automatic_channel_weights(curves, channels); });
}

/// Sets the space, and the covariance if it takes one. The choice of p has done part of the work.
inline void learn_metric(const Source& source, const Sample& sample, const FitPlan& plan,
                         Fitted& fitted, const OnStage& on_stage, ThreadPool& pool) {
  const Index n = sample.population();
  const Index k = plan.search.k();
  const auto is_whole = [&](const Pilot& pilot) {
    return pilot.rows.size() == n && sample.first(n).rows.weights().size() == 0;
  };
  if (plan.distance.allows_low_rank && is_exact_costly(n, source.width())) {
    Pilot own;
    if (!fitted.choice)
      own = Pilot::of(sample.first(choice_sample_sizes(n, k)[0]).rows, plan.quadrature, pool);
    const Pilot& pilot = fitted.choice ? fitted.choice->pilot : own;
    if (auto space = low_rank_space(source, sample, pilot, is_whole(pilot), plan.quadrature,
                                    plan.distance.p, k, pool)) {
      fitted.space = std::move(*space);
      return;
    }
  }
  on_stage("covariance");
  if (plan.covariance) {
    fitted.covariance = plan.covariance;
  } else if (fitted.choice && is_whole(fitted.choice->pilot)) {
    fitted.covariance = std::make_shared<Covariance>(fitted.choice->pilot.covariance);
  } else {
    fitted.covariance = std::make_shared<Covariance>(
        covariance_for(source, sample, plan.quadrature, plan.distance, pool));
  }
  fitted.space =
      exact_space(source, sample, *fitted.covariance, plan.quadrature, plan.distance, pool);
}

/// Searches a sample, and settles on all the curves, which are read in blocks and never projected.
inline Clusters search_and_settle(const Source& source, const Sample& sample, const Space& space,
                                  SearchPlan plan, const OnStage& on_stage, ThreadPool& pool) {
  Searched searched = search_sample(sample, space, plan, pool);
  const bool seeks_far_curves =
      !plan.has_start() && plan.k() > 1 && searched.sample.rows.size() < sample.population();
  Centres centres = plan.has_start() ? Centres::at(plan.options.initial_centres, space.embedding())
                                     : searched.centres(space, plan.k(), pool);
  Pass first = source.pass(
      centres, seeks_far_curves ? random_probes(space, plan.options.seed) : Matrix(), pool);
  if (seeks_far_curves) {
    if (auto again = search_with_far_curves(source, searched, centres, first, space, plan, pool)) {
      searched = std::move(*again);
      centres = searched.centres(space, plan.k(), pool);
      first = source.pass(centres, {}, pool);
    }
  }
  on_stage("settling");
  Settled settled =
      settle(source, searched.sample, {std::move(centres), std::move(first)}, space, plan, pool);
  Clusters clusters;
  clusters.inertia = inertia_of(source, settled.last, space, pool);
  clusters.medoids = medoids_of(source, searched, settled.last, space, pool);
  clusters.centres = std::move(settled.last.centres);
  clusters.labels = std::move(settled.last.pass.labels);
  clusters.n_iter = settled.n_iter;
  clusters.is_cut_short = settled.is_cut_short;
  return clusters;
}

inline Fitted run_stages(const Source& source, Draw draw, FitPlan plan, const Execution& execution,
                         const OnStage& announce) {
  ThreadPool pool(execution);
  const OnStage on_stage = [&](const char* name) {
    pool.set_progress(0, 1);
    announce(name);
  };
  const Sample sample(source, std::move(draw), plan.search.k());
  Fitted fitted;
  if (plan.distance.chooses_channel_weights) {
    fitted.channel_weights = choose_channel_weights(sample, plan.distance.channels);
    plan.quadrature.weigh_channels(fitted.channel_weights, plan.distance.channels);
  }
  if (plan.distance.chooses_p()) {
    on_stage("choosing p");
    const ChosenP& chosen = fitted.choice.emplace(
        choose_p(sample, plan.quadrature, plan.distance.relative_p, plan.search.options, pool));
    plan.distance.p = chosen.p;
    plan.search.known = chosen.known();
  }
  if (plan.space) {
    fitted.space = std::move(*plan.space);
  } else {
    learn_metric(source, sample, plan, fitted, on_stage, pool);
  }
  if (!plan.finds_clusters) return fitted;

  on_stage("clustering");
  const Index n = sample.population();
  const Index n_sampled = sample_size(n, plan.search.k());
  // Projecting all the curves would undo the gain of a low-rank metric.
  const bool has_cheap_scores =
      fitted.space.route != Route::low_rank || fitted.space.training_scores.size() != 0;
  const bool searches_all =
      has_cheap_scores && plan.search.searches_all(n, source.width(), n_sampled);
  fitted.clusters =
      searches_all ? search_all(source, sample, fitted.space, plan.search, pool)
                   : search_and_settle(source, sample, fitted.space, plan.search, on_stage, pool);
  fitted.clusters.variance = variance_of(sample.first(n_sampled), fitted.clusters);
  return fitted;
}

}  // namespace fmk::detail
