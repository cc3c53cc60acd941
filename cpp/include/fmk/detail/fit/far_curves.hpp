// The stage that mends what a random sample gets wrong about curves that are rare and far out.
//
// The sample may miss such curves, although they deserve a cluster. Or it may hold one of them,
// which then stands for dozens and takes a cluster that it does not deserve. Either way, the search
// goes on from the centres at hand and a few new starts, with the furthest of all the curves beside
// the sample, each at its true weight.
#pragma once

#include <algorithm>
#include <iterator>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "fmk/detail/fit/searching.hpp"
#include "fmk/detail/kernels/medians.hpp"

namespace fmk::detail {

/// Rows whose squared inner products with a curve are, on average, in proportion to its squared
/// length.
inline Matrix random_probes(const Space& space, std::uint64_t seed) {
  constexpr Index kStream = -1001;
  const Embedding embedding = space.embedding();
  return embedding.pull_back(random_rows(kProbes, embedding.width(), {seed, kStream}));
}

/// The far curves in the coordinates where the distance is Euclidean.
class FarPoints {
 public:
  FarPoints(const Rows& far, const Space& space, ThreadPool& pool)
      : points_(embedded(far, space.embedding(), pool)),
        norms_(squared_norms(points_)),
        weights_(far.weights()),
        places_(spread_rows(far.size(), kLeastFar, {0, 0})) {
    const Matrix places = rows_at(points_, places_);
    products_ = product(strided(places), strided(points_).transposed(), pool);
  }

  /// The centres after merging two and putting one among the far points, if that pays.
  [[nodiscard]] std::optional<Matrix> exchanged(Matrix centres, const Vector& sizes) const {
    const Merger merger = cheapest_merger(centres, sizes);
    const auto [place, gain] = best_place(centres);
    if (!(gain > merger.cost)) return {};
    const double both = sizes[merger.kept] + sizes[merger.freed];
    const double pull = both > 0.0 ? sizes[merger.freed] / both : 0.0;
    const RowVector towards = centres.row(merger.freed) - centres.row(merger.kept);
    add_scaled(pull, towards.data(), centres.cols(), &centres(merger.kept, 0));
    copy_row(points_, place, &centres(merger.freed, 0));
    return centres;
  }

 private:
  struct Merger {
    Index kept = 0;
    Index freed = 0;
    double cost = std::numeric_limits<double>::infinity();
  };

  /// The two clusters whose merging adds the least to the objective (Ward, 1963).
  static Merger cheapest_merger(const Matrix& centres, const Vector& sizes) {
    Merger cheapest;
    for (Index i = 0; i < centres.rows(); ++i) {
      for (Index j = i + 1; j < centres.rows(); ++j) {
        const double square = squared_distance(&centres(i, 0), &centres(j, 0), centres.cols());
        const double cost = square / (1.0 / sizes[i] + 1.0 / sizes[j]);
        if (cost < cheapest.cost) cheapest = {i, j, cost};
      }
    }
    return cheapest;
  }

  /// The far point at which a new centre would save the others the most, and how much.
  [[nodiscard]] std::pair<Index, double> best_place(const Matrix& centres) const {
    const Matrix along = row_products(points_, centres);
    const Vector centre_norms = squared_norms(centres);
    // Both the nearest centre's square and the new one's lack the point's own squared norm.
    Vector nearest(points_.rows());
    for (Index i = 0; i < nearest.size(); ++i) {
      nearest[i] = (centre_norms.transpose() - 2.0 * along.row(i)).minCoeff();
    }
    const Weights weights(weights_);
    std::pair<Index, double> best{0, 0.0};
    for (Index at = 0; at < products_.rows(); ++at) {
      double gain = 0.0;
      for (Index i = 0; i < nearest.size(); ++i) {
        gain +=
            weights[i] * std::max(nearest[i] - norms_[places_[at]] + 2.0 * products_(at, i), 0.0);
      }
      if (gain > best.second) best = {places_[at], gain};
    }
    return best;
  }

  Matrix points_;
  Vector norms_;
  Vector weights_;
  /// The points that are tried as a new centre, and their inner products with all the points.
  Positions places_;
  Matrix products_;
};

/// Joins the far curves, at their own weights, to the sample, which stands for the others.
inline Taken stratified(const Source& source, const Taken& sample, const Positions& far) {
  Positions positions;
  std::set_union(sample.positions.begin(), sample.positions.end(), far.begin(), far.end(),
                 std::back_inserter(positions));
  const Rows both = source.take(positions);
  const Positions sampled_places = Sample::places_among(positions, sample.positions);
  const Positions far_places = Sample::places_among(positions, far);
  Vector weights = Vector::Zero(both.size());
  for (Index at = 0; at < sample.rows.size(); ++at)
    weights[sampled_places[at]] = sample.rows.weight(at);
  double far_weight = 0.0;
  for (const Index place : far_places) {
    weights[place] = 0.0;
    far_weight += both.weight(place);
  }
  double own_weight = 0.0;
  for (Index at = 0; at < both.size(); ++at)
    own_weight += weights[at] > 0.0 ? both.weight(at) : 0.0;
  if (own_weight > 0.0)
    weights *= std::max(source.total_weight() - far_weight, own_weight) / weights.sum();
  for (const Index place : far_places) weights[place] = both.weight(place);
  return {std::move(positions), both.weighted(std::move(weights))};
}

/// Searches the sample and the far curves, and exchanges centres for as long as that helps.
inline Searched search_with(const Positions& far, const Source& source, const Taken& sample,
                            const Pass& first, const Space& space, SearchPlan plan,
                            ThreadPool& pool) {
  Searched best{stratified(source, sample, far), {}};
  const Taken& both = best.sample;
  const FarPoints points(both.rows.take(Sample::places_among(both.positions, far)), space, pool);
  const ScoreTable table = score_table(both.rows, space, pool);
  plan.known = {both.positions, values_at(first.labels, both.positions)};
  best.solution = search_table(table, both, plan, {}, pool);
  plan.known = {};
  while (true) {
    Vector sizes = Vector::Zero(plan.k());
    for (Index i = 0; i < both.rows.size(); ++i)
      sizes[best.solution.labels[i]] += both.rows.weight(i);
    const Matrix means = cluster_means(both.rows, best.solution.members(), plan.k(), pool);
    std::optional<Matrix> start = points.exchanged(space.embedding()(means), sizes);
    if (!start) return best;
    Solution solution = search_table(table, both, plan, std::move(*start), pool);
    if (!improves(solution.inertia, best.solution.inertia)) return best;
    best.solution = std::move(solution);
  }
}

/// A new search that includes the far curves, unless they would change nothing. `first` is a pass
/// with probes, under the centres of the first search.
inline std::optional<Searched> search_with_far_curves(const Source& source,
                                                      const Searched& searched,
                                                      const Centres& centres, const Pass& first,
                                                      const Space& space, const SearchPlan& plan,
                                                      ThreadPool& pool) {
  std::vector<Index> n_sampled(plan.k(), 0);
  for (const Label label : searched.solution.labels) ++n_sampled[label];
  const auto nearness = [&](Index i) {
    return n_sampled[first.labels[i]] < kFewSampled ? -kInfinity : -first.remoteness[i];
  };
  const Index most = std::clamp(kMostWorkingValues / source.width(), kLeastFar, kMostFar);
  const Index count = std::clamp(source.size() / searched.sample.rows.size(), kLeastFar, most);
  if (*std::min_element(n_sampled.begin(), n_sampled.end()) >= kFewSampled) {
    const FarPoints points(source.take(least_among_weighted(source, count, nearness)), space, pool);
    if (!points.exchanged(space.embedding()(centres.rows), first.sums.weights)) return {};
  }
  // A few far curves show that one cluster is missing. There may be many, so all of them join.
  std::vector<double> sampled;
  for (const Index i : searched.sample.positions) sampled.push_back(first.remoteness[i]);
  const double bar = kFarOverMedian * median_of(sampled);
  Index n_far = count;
  for (Index i = 0; i < source.size(); ++i) n_far += -nearness(i) > bar ? 1 : 0;
  const Positions far = least_among_weighted(source, std::min(n_far, most), nearness);
  return search_with(far, source, searched.sample, first, space, plan, pool);
}

}  // namespace fmk::detail
