// The fit of a C++ program's curves: the stages that Python runs too, and the model's contents.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

#include "fmk/detail/fit/baseline.hpp"
#include "fmk/detail/fit/missing_code.hpp"
#include "fmk/detail/fit/stages.hpp"
#include "fmk/detail/io/metadata.hpp"

namespace fmk::detail {

/// Adds the screen to the contents, and returns a mask of the strays.
inline Mask screen_curves(const Rows& rows, const Sample& sample, const Vector& channel_weights,
                          Index k, const Execution& execution, Contents& out) {
  const Vector no_lengths;
  const bool is_own_sample = sample_size(rows.size(), k) == rows.size();
  Screen screen =
      sample.first(is_own_sample ? rows.size() : kCurvesForScales).rows.visit([&](const auto& few) {
        return learn_screen(few, no_lengths, {channel_weights.size()}, channel_weights);
      });
  const auto strays_among = [&](const Rows& some, const Screen& by) {
    return some.visit([&](const auto& curves) { return by.strays(curves, no_lengths, execution); });
  };
  Screen wider = screen;
  wider.cut -= kCompanionsBelowCut;
  Mask is_stray = strays_among(rows, wider);
  const Positions positions = weighted_positions(is_stray.cast<double>().matrix(), rows.size());
  const Rows far = rows.take(positions);
  if (strays_among(far, screen).any()) {
    const Rows compared = far.take(typical_rows(far.size(), kMostSuspectsCompared));
    const Positions all = weighted_positions(Vector(), compared.size());
    add_groups(compared.visit([&](const auto& curves) { return rows_at(curves, all); }),
               compared.weights(), screen);
  }
  const Mask is_far_stray = strays_among(far, screen);
  for (Index at = 0; at < far.size(); ++at) is_stray[positions[at]] = is_far_stray[at];
  if (rows.size() - is_stray.count() < k) is_stray.setZero();

  out.put("screen.median", screen.median);
  out.put("screen.sensitivities", screen.sensitivities);
  out.put("screen.levels", screen.levels);
  out.put("screen.spreads", screen.spreads);
  out.put("screen.cut", Vector(Vector::Constant(1, screen.cut)));
  out.put("screen.groups", screen.groups);
  out.put("outliers", is_stray);
  return is_stray;
}

inline void require_no_code(const Sample& kept, Index width) {
  const auto code = kept.first(examined_size(width)).rows.visit([](const auto& curves) {
    return missing_code(curves, kSmallestCluster);
  });
  if (!code) return;
  throw std::invalid_argument("the value " + std::to_string(std::lround(*code)) +
                              " recurs far from all others. If it marks what was not measured, "
                              "fill those gaps first. If it is a real value, halve the curves, "
                              "which gives the same clusters");
}

inline void put_space(const Fitted& fitted, Contents& out) {
  const Space& space = fitted.space;
  const bool has_spectrum = space.route != Route::l2 && space.route != Route::cholesky;
  out.put("origin", space.origin);
  out.put("metric.main", space.quadrature.main);
  out.put("metric.upper", space.quadrature.upper);
  out.put("metric.scales", space.scales);
  if (!has_spectrum || space.scales.size() < space.basis.rows()) {
    out.put("metric.basis", Matrix(space.basis.topRows(space.scales.size())));
  }
  if (space.route == Route::cholesky) out.put("covariance", fitted.covariance->products);
  if (has_spectrum) {
    out.put("spectrum.variances", space.variances);
    out.put("spectrum.basis", space.basis);
    out.put("spectrum.main", space.quadrature.main);
  }
  out.facts.rest_scale = space.rest_scale;
  out.facts.scatter = space.scatter;
  out.facts.is_low_rank = space.route == Route::low_rank;
}

inline Vector cluster_sizes(const Clusters& clusters, const Source& source) {
  Vector sizes = Vector::Zero(clusters.centres.rows.rows());
  for (Index i = 0; i < source.size(); ++i) sizes[clusters.labels[i]] += source.weight(i);
  return sizes;
}

inline void put_clusters(const Clusters& clusters, const Source& kept, Contents& out) {
  Labels medoids(clusters.medoids.size());
  for (Index j = 0; j < medoids.size(); ++j) medoids[j] = static_cast<Label>(clusters.medoids[j]);
  out.put("centres", clusters.centres.rows);
  out.put("duals", clusters.centres.duals);
  out.put("labels", clusters.labels);
  out.put("sizes", cluster_sizes(clusters, kept));
  out.put("medoids", medoids);
  out.facts.inertia = clusters.inertia;
  out.facts.n_iter = clusters.n_iter;
  out.facts.variance = clusters.variance;
}

/// `sample` was drawn from all the curves, and `kept` gives the strays a weight of 0.
inline void put_baseline(const Fitted& fitted, const Source& all, const Sample& sample,
                         const Source& kept, ThreadPool& pool, Contents& out) {
  const Embedding embedding = fitted.space.embedding();
  const Taken taken = sample.first(baseline_size(all.width()));
  Vector copies(taken.rows.size());
  for (Index at = 0; at < copies.size(); ++at)
    copies[at] = std::min(kept.weight(taken.positions[at]), 1.0);
  const SeenCurves seen{embedded(taken.rows, embedding, pool),
                        values_at(fitted.clusters.labels, taken.positions),
                        std::move(copies),
                        embedding(fitted.clusters.centres.rows),
                        cluster_sizes(fitted.clusters, kept),
                        out.facts.p ? kept.freedom() : 0.0,
                        out.facts.is_low_rank ? fitted.space.basis : Matrix()};
  const Expected expected = expected_of(seen, cluster_sizes(fitted.clusters, all), all.size());
  const double stray_share = std::max(1.0 - kept.total_weight() / all.total_weight(), 0.0);
  const auto n_given = static_cast<double>(all.size());
  out.put("baseline.shares", expected.shares);
  out.put("baseline.labels", expected.labels);
  out.put("baseline.distances", expected.distances);
  // No value is missing, and no curve is skipped.
  out.put("baseline.sample", Vector(Vector{{expected.n_curves, 1.0}}));
  out.put("baseline.noticed",
          Vector(Vector{{n_given, 0.0, stray_share, 0.0, expected.seen_ratio}}));
}

inline FitPlan plan_of(const Distance& distance, const Vector& grid, const Options& options) {
  FitPlan plan;
  plan.quadrature = trapezoid_rule(grid, checked_channel_weights(distance));
  plan.distance.metric = distance.metric;
  plan.distance.p = distance.p;
  plan.distance.n_components = distance.n_components;
  plan.distance.channels = {distance.n_channels};
  plan.distance.allows_low_rank = plan.distance.chooses_p();
  plan.distance.chooses_channel_weights =
      plan.distance.chooses_p() && distance.channel_weights.size() == 0 && distance.n_channels > 1;
  plan.search.options = options;
  plan.search.options.sample_weight = {};
  return plan;
}

inline Contents fit_finite(const Rows& rows, const Distance& distance, const Options& options,
                           const Execution& execution) {
  const Index k = options.n_clusters;
  const Vector grid = checked_grid(distance, rows.width());
  const Vector given_weights = checked_channel_weights(distance);
  const ArraySource all(rows);
  const Draw draw =
      draw_sample(rows.size(), rows.weights(), options.seed, sample_size(rows.size(), k));
  const Sample sample(all, draw, k);
  Contents out;
  Vector weights = rows.weights();
  if (options.sets_strays_aside && options.algorithm != Algorithm::lloyd) {
    const Mask is_stray = screen_curves(rows, sample, given_weights, k, execution, out);
    if (is_stray.any() && weights.size() == 0) weights = Vector::Ones(rows.size());
    if (is_stray.any()) weights = is_stray.select(0.0, weights);
  }
  const ArraySource kept(rows.weighted(weights));
  const Draw kept_draw = draw.among_weighted(weights);
  require_no_code({kept, kept_draw, k}, rows.width());
  const Fitted fitted =
      run_stages(kept, kept_draw, plan_of(distance, grid, options), execution, [](const char*) {});
  out.facts.n_points = grid.size();
  out.facts.n_channels = distance.n_channels;
  if (distance.metric == Metric::mahalanobis)
    out.facts.p = fitted.choice ? fitted.choice->p : distance.p;
  out.put("grid", grid);
  out.put("channel_weights",
          fitted.channel_weights.size() == 0 ? given_weights : fitted.channel_weights);
  put_space(fitted, out);
  put_clusters(fitted.clusters, kept, out);
  ThreadPool pool(execution);
  put_baseline(fitted, all, sample, kept, pool, out);
  return out;
}

/// Finding a curve that is not finite is slow, so it waits until a sum has shown that there is one.
inline void require_finite(const Rows& rows) {
  rows.visit([](const auto& curves) {
    for (Index i = 0; i < curves.rows(); ++i) {
      if (curves.row(i).allFinite()) continue;
      throw std::invalid_argument("curve " + std::to_string(i) + " is not finite");
    }
  });
}

inline Contents fit_contents(const Rows& rows, const Distance& distance, const Options& options,
                             const Execution& execution) {
  const Matrix& start = options.initial_centres;
  check_options(options, rows.size());
  require(distance.metric != Metric::mahalanobis || distance.p == 0.0 ||
              (distance.p > 0.0 && std::isnormal(distance.p)),
          "distance.p must be a positive number; leave it at 0 to have it chosen");
  require(distance.n_components >= 1, "n_components must be at least 1");
  require(start.size() == 0 || (start.rows() == options.n_clusters && start.cols() == rows.width()),
          "initial_centres needs a raw curve a cluster");
  Contents contents;
  try {
    contents = fit_finite(rows.weighted(options.sample_weight), distance, options, execution);
  } catch (const std::invalid_argument&) {
    require_finite(rows);
    throw;
  }
  // Python shows these as the estimator's parameters.
  if (distance.grid.size() != 0) contents.put("parameter.grid", distance.grid);
  if (distance.channel_weights.size() != 0)
    contents.put("parameter.channel_weights", distance.channel_weights);
  if (start.size() != 0) contents.put("parameter.init", start);
  if (start.size() != 0 && distance.n_channels > 1) {
    contents.arrays["parameter.init"].shape = {start.rows(), contents.facts.n_points,
                                               distance.n_channels};
  }
  contents.metadata = metadata_of_fit(contents, distance, options);
  return contents;
}

}  // namespace fmk::detail
