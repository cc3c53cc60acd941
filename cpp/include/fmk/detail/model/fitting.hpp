// The two steps of a fit. Each adds its arrays to the model's contents.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/distance/spectrum.hpp"
#include "fmk/detail/fit/channel_weights.hpp"
#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/model/choosing.hpp"
#include "fmk/detail/model/model_state.hpp"
#include "fmk/detail/model/screening.hpp"
#include "fmk/detail/predict/curve_sums.hpp"
#include "fmk/detail/predict/span_variance.hpp"
#include "fmk/detail/search/medoids.hpp"
#include "fmk/detail/search/search.hpp"

namespace fmk::detail {

/// `full_rank` is the rank that the covariance has if the curves are in general position.
inline void put_metric(const Spectrum& spectrum, Index full_rank, const Distance& distance,
                       Contents& out) {
  // Beyond this, the rounding of the eigenvalues could change a weight by over a millionth.
  constexpr double kGreatestStretch = 1e-6 / kEpsilon;
  // An eigenvalue that is missing may have been lost in the rounding of the first.
  const bool has_lost_some =
      distance.metric == Metric::mahalanobis && spectrum.variances.size() < full_rank;
  const auto scales = [&](const Vector& variances, double ridge) -> Vector {
    const double least = has_lost_some || variances.size() == 0 ? 0.0 : variances.minCoeff();
    require(variances.size() == 0 || variances[0] <= kGreatestStretch * (least + ridge),
            "p or n_components is too large for C++'s precision; lower it, or fit in Python");
    return variances.unaryExpr([ridge](double v) { return 1.0 / std::sqrt(v + ridge); });
  };
  if (distance.metric == Metric::mahalanobis) {
    out.put("metric.scales", scales(spectrum.variances, 1.0 / distance.p));
    if (spectrum.basis.rows() < spectrum.basis.cols()) out.facts.rest_scale = std::sqrt(distance.p);
    return;
  }
  require(distance.n_components <= spectrum.rank(),
          "n_components exceeds the rank of the curves' covariance; lower it");
  out.put("metric.scales", scales(spectrum.variances.head(distance.n_components), 0.0));
  out.put("metric.basis", Matrix(spectrum.basis.topRows(distance.n_components)));
}

/// Within these bounds, sums of squares neither overflow nor lose digits to underflow.
template <class Curves>
void check_range(const Curves& curves, const RowVector& origin, const Vector& roots) {
  double widest = 0.0;
  for (const auto& curve : curves.rowwise()) {
    const auto offsets = curve.template cast<double>() - origin;
    widest = std::max(widest, offsets.cwiseProduct(roots.transpose()).cwiseAbs().maxCoeff());
  }
  require(origin.allFinite() && widest < 1e140 && (widest > 1e-140 || widest == 0.0),
          "the curves' differences cannot be squared in double; rescale them");
}

/// Chooses p if that is unset, and returns the partition that won the choice, if any.
template <class Curves>
Labels fit_distance(const Curves& curves, Distance distance, const Options& options,
                    const Execution& execution, Contents& out) {
  const Vector& weights = options.sample_weight;
  const Index n = curves.rows();
  const Vector grid = checked_grid(distance, curves.cols());
  const bool chooses_p = distance.metric == Metric::mahalanobis && distance.p == 0.0;
  if (chooses_p && distance.channel_weights.size() == 0 && distance.n_channels > 1) {
    distance.channel_weights = automatic_channel_weights(curves, {distance.n_channels});
  }
  const Vector roots = root_weights(grid, distance);
  const RowVector origin = mean_curves(curves, weights, Labels::Zero(n), 1,
                                       curves.row(0).template cast<double>(), execution);
  check_range(curves, origin, roots);
  out.facts.n_points = grid.size();
  out.facts.n_channels = distance.n_channels;
  out.put("grid", grid);
  out.put("channel_weights", checked_channel_weights(distance));
  out.put("origin", Vector(origin));
  out.put("metric.main", roots);
  out.put("metric.upper", Vector());
  if (distance.metric == Metric::l2) {
    out.put("metric.basis", Matrix(0, curves.cols()));
    out.put("metric.scales", Vector());
    out.facts.rest_scale = 1.0;
    return {};
  }
  ChosenP chosen{distance.p};
  if (distance.metric == Metric::mahalanobis) {
    if (chooses_p) chosen = choose_p(curves, origin, roots, options, execution);
    out.facts.p = distance.p = chosen.p;
  }
  // The covariance's divisor is sum(weights) - min(1, smallest weight), which is n - 1 for n curves
  // of weight 1.
  const Vector copies = weights.size() == 0 ? Vector::Ones(n) : weights;
  const double copy = std::min(1.0, copies.minCoeff());
  const double freedom = std::max(copies.sum() - copy, copy);
  const auto rows_of = [&](Block block) {
    Matrix rows(block.size(), curves.cols());
    for (Index i = block.begin; i < block.end; ++i) {
      const auto centred = curves.row(i).template cast<double>() - origin;
      rows.row(i - block.begin) =
          std::sqrt(copies[i] / freedom) * centred.cwiseProduct(roots.transpose());
    }
    return rows;
  };
  ThreadPool pool(execution);
  Spectrum spectrum = spectrum_of(n, curves.cols(), rows_of, pool);
  fix_signs(spectrum.basis);
  out.put("spectrum.variances", spectrum.variances);
  out.put("spectrum.basis", spectrum.basis);
  out.put("spectrum.main", roots);
  put_metric(spectrum, std::min(n - 1, curves.cols()), distance, out);
  return chosen.labels;
}

/// Under a large p, a few drawn starts seldom find what the choice's many did. So `known` is one of
/// the starts, except for Lloyd's algorithm, which stays plain k-means.
template <class Curves>
void fit_clusters(const Curves& curves, const Embedding& embedding, const Labels& known,
                  Options options, const Execution& execution, Contents& out) {
  const Index n = curves.rows();
  const Index k = options.n_clusters;
  const auto points_of = [&](Block b) { return embedding(curves.middleRows(b.begin, b.size())); };
  ScoreTable table(n, embedding.width(), points_of(block_at(0, n)).cwiseAbs().maxCoeff());
  ThreadPool(execution).run(block_count(n), [&](Index number) {
    table.store(block_at(number, n).begin, points_of(block_at(number, n)));
  });
  if (options.initial_centres.size() != 0)
    options.initial_centres = embedding(options.initial_centres);
  Guidance guidance;
  if (options.algorithm == Algorithm::hartigan) guidance.known_labels = known;
  const Solution best = search(table, options, execution, guidance);
  const Matrix centres =
      mean_curves(curves, options.sample_weight, best.members(), k, embedding.origin, execution);
  const Matrix duals = embedding.duals(centres);

  // The final labels come from the code behind `predict`, so that the two agree even on exact ties.
  Labels labels(n);
  label_curves(curves, {embedding.origin, centres, duals}, labels.data(), execution);
  require_assigned(labels);
  const Vector weights =
      options.sample_weight.size() == 0 ? Vector::Ones(n) : options.sample_weight;
  Vector sizes = Vector::Zero(k);
  for (Index i = 0; i < n; ++i) sizes[labels[i]] += weights[i];
  const std::vector<Index> nearest = medoids(best.labels, best.squares, k);
  const std::vector<Index> few = variance_rows(n);
  const Matrix sample = rows_at(curves, few);

  out.put("centres", centres);
  out.put("duals", duals);
  out.put("labels", labels);
  out.put("sizes", sizes);
  out.put("medoids",
          Labels(Labels::NullaryExpr(k, [&](Index j) { return static_cast<Label>(nearest[j]); })));
  out.facts.inertia = best.inertia;
  out.facts.n_iter = best.n_iter;
  out.facts.variance =
      span_variance(sample, values_at(weights, few), values_at(labels, few), centres, duals);
}

/// Both steps, on curves that all take part.
template <class Curves>
void fit_all(const Curves& curves, const Distance& distance, const Options& options,
             const Execution& execution, Contents& out) {
  const Labels known = fit_distance(curves, distance, options, execution, out);
  fit_clusters(curves, embedding_in(out, curves.cols()), known, options, execution, out);
}

template <class Scalar>
void fit_curves(const Eigen::Ref<const RowMatrix<Scalar>>& curves, const Distance& distance,
                Options options, const Execution& execution, Contents& out) {
  checked_grid(distance, curves.cols());
  for (Index i = 0; i < curves.rows(); ++i) {
    if (curves.row(i).allFinite()) continue;
    throw std::invalid_argument("curve " + std::to_string(i) + " is not finite");
  }
  if (!options.sets_strays_aside || options.algorithm == Algorithm::lloyd) {
    return fit_all(curves, distance, options, execution, out);
  }
  const std::vector<Index> kept =
      screen_curves(curves, checked_channel_weights(distance), options, execution, out);
  if (static_cast<Index>(kept.size()) == curves.rows()) {
    return fit_all(curves, distance, options, execution, out);
  }
  const RowMatrix<Scalar> others = curves(kept, Eigen::seqN(0, curves.cols()));
  if (options.sample_weight.size() != 0) {
    options.sample_weight = values_at(options.sample_weight, kept);
  }
  fit_all(Eigen::Ref<const RowMatrix<Scalar>>(others), distance, options, execution, out);
  label_strays(curves, kept, execution, out);
}

}  // namespace fmk::detail
