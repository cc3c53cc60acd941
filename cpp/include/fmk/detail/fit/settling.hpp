// The stage that takes centres that are nearly right to a true fixed point of Lloyd's algorithm on
// all the curves.
//
// Only curves near a border can change their label. So between two full passes, Lloyd's algorithm
// runs on a working set of such curves, while the others stay frozen, as in LIBSVM's shrinking.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "fmk/detail/fit/searching.hpp"
#include "fmk/detail/kernels/eigenpairs.hpp"
#include "fmk/detail/search/working_set.hpp"

namespace fmk::detail {

/// A pass, and the centres about which it has summed.
struct Assigned {
  Centres centres;
  Pass pass;

  /// An empty cluster keeps its centre.
  [[nodiscard]] Matrix means() const {
    Matrix means = centres.rows;
    for (Index j = 0; j < means.rows(); ++j) {
      const double weight = pass.sums.weights[j];
      if (weight > 0.0)
        add_scaled(1.0 / weight, &pass.sums.offsets(j, 0), means.cols(), &means(j, 0));
    }
    return means;
  }

  /// Each move names a curve's position and its new cluster.
  void move(std::vector<std::pair<Index, Label>> moves, const Source& source) {
    if (moves.empty()) return;
    std::sort(moves.begin(), moves.end());
    Positions positions;
    for (const auto& one : moves) positions.push_back(one.first);
    const Rows rows = source.take(positions);
    rows.visit([&](const auto& curves) {
      for (Index at = 0; at < rows.size(); ++at) {
        const auto [position, to] = moves[at];
        const Label from = std::exchange(pass.labels[position], to);
        pass.sums.add(curves.row(at).data(), -rows.weight(at), centres.rows, from);
        pass.sums.add(curves.row(at).data(), rows.weight(at), centres.rows, to);
      }
    });
  }
};

/// The curves that have been near a border, with their scores and their bounds.
class BorderCurves {
 public:
  BorderCurves(const Source& source, const Space& space, Positions positions, ThreadPool& pool)
      : source_(source),
        space_(space),
        positions_(std::move(positions)),
        table_(score_table(source.take(positions_), space, pool)) {}
  BorderCurves(const BorderCurves&) = delete;
  BorderCurves& operator=(const BorderCurves&) = delete;

  /// Adds those of the curves that it lacks, unless it would then hold more than `most`.
  bool add(const Positions& wanted, Index most, ThreadPool& pool) {
    std::vector<bool> is_held(source_.size());
    for (const Index i : positions_) is_held[i] = true;
    Positions lacking;
    for (const Index i : wanted) {
      if (!is_held[i]) lacking.push_back(i);
    }
    const Index first = table_.rows();
    const auto count = static_cast<Index>(lacking.size());
    if (first + count > most) return false;
    if (count == 0) return true;
    table_.extend(count);
    store_scores(source_.take(lacking), space_, first, table_, pool);
    positions_.insert(positions_.end(), lacking.begin(), lacking.end());
    return true;
  }

  /// Runs Lloyd's algorithm to its end on these curves alone.
  void settle(Assigned& current, Index max_iter, ThreadPool& pool) {
    const Labels before = values_at(current.pass.labels, positions_);
    const Vector& all_weights = source_.weights();
    const Vector weights = all_weights.size() == 0 ? Vector() : values_at(all_weights, positions_);
    const Labels after = set_.settle(before, weights, space_.embedding()(current.means()),
                                     current.pass.sums.weights, max_iter, pool);
    std::vector<std::pair<Index, Label>> moves;
    for (Index at = 0; at < after.size(); ++at) {
      if (after[at] != before[at]) moves.emplace_back(positions_[at], after[at]);
    }
    current.move(std::move(moves), source_);
  }

 private:
  const Source& source_;
  const Space& space_;
  Positions positions_;
  ScoreTable table_;
  WorkingSet set_{table_};
};

/// Gives each empty cluster the curve that is furthest from its centre, as a table's search does.
inline void refill_empty_clusters(const Source& source, const Space& space, Assigned& current,
                                  ThreadPool& pool) {
  if (current.pass.sums.weights.minCoeff() > 0.0) return;
  const Index k = current.centres.rows.rows();
  const Vector squares = source.squares(current.centres, space.embedding(), pool);
  const Positions candidates =
      least_among_weighted(source, k, [&](Index i) { return -squares[i]; });
  // A curve that is on its centre, but for the rounding left by averaging copies, stays there.
  const double rounding = std::pow(1e-12 * space.magnitude, 2);
  Positions furthest;
  for (const Index at : descending_order(values_at(squares, candidates))) {
    if (squares[candidates[at]] > rounding) furthest.push_back(candidates[at]);
  }
  Vector counts = Vector::Zero(k);
  for (Index i = 0; i < source.size(); ++i)
    counts[current.pass.labels[i]] += source.weight(i) > 0.0 ? 1.0 : 0.0;
  auto moves = refills(values_at(current.pass.labels, furthest), counts);
  for (auto& one : moves) one.first = furthest[one.first];
  current.move(std::move(moves), source);
}

/// Settles the curves with the least margins. A set that would overflow starts afresh.
inline void settle_borders(const Source& source, const Space& space, double wanted, Index max_iter,
                           std::unique_ptr<BorderCurves>& border, Assigned& current,
                           ThreadPool& pool) {
  const Index values = std::clamp(source.size() * source.width() / kValuesPerWorkingValue,
                                  kLeastWorkingValues, kMostWorkingValues);
  const Index most = std::max(values / source.width(), kLeastWorking);
  const auto size = static_cast<Index>(std::min(wanted, static_cast<double>(most)));
  Positions nearest = least_among_weighted(source, std::max(size, kLeastWorking),
                                           [&](Index i) { return current.pass.margins[i]; });
  if (!border || !border->add(nearest, most, pool)) {
    border.reset();  // before the new one takes its memory
    border = std::make_unique<BorderCurves>(source, space, std::move(nearest), pool);
  }
  border->settle(current, max_iter, pool);
}

inline Index count_changes(const Source& source, const Labels& before, const Labels& after) {
  const auto has_changed = before.array() != after.array();
  if (source.weights().size() == 0) return has_changed.count();
  return (has_changed && source.weights().array() > 0.0).count();
}

inline double squared_shift(const Centres& from, const Centres& to) {
  const Matrix steps = to.rows - from.rows;
  const Matrix pulls = to.duals - from.duals;
  return std::abs(dot(steps.data(), pulls.data(), steps.size()));
}

struct Settled {
  Assigned last;
  Index n_iter;
  bool is_cut_short;
};

inline Settled settle(const Source& source, const Taken& sample, Assigned current,
                      const Space& space, const SearchPlan& plan, ThreadPool& pool) {
  const Index max_iter = plan.options.max_iter;
  const auto n = static_cast<double>(source.size());
  // The sample shows about how many labels the first update is going to change.
  const Pass trial =
      pass_over(sample.rows, Centres::at(current.means(), space.embedding()), {}, pool);
  const Index n_sampled =
      (trial.labels.array() != values_at(current.pass.labels, sample.positions).array()).count();
  double n_changed =
      static_cast<double>(n_sampled + 1) * n / static_cast<double>(sample.rows.size());
  std::unique_ptr<BorderCurves> border;
  for (Index round = 1; round <= max_iter; ++round) {
    refill_empty_clusters(source, space, current, pool);
    if (!plan.is_plain() && (round > 1 || n_sampled > 0)) {
      const double growth = std::ldexp(1.0, static_cast<int>(std::min<Index>(round - 1, 32)));
      settle_borders(source, space, kWorkingPerChange * n_changed * growth, max_iter, border,
                     current, pool);
    }
    Centres centres = Centres::at(current.means(), space.embedding());
    Pass pass = source.pass(centres, {}, pool);
    n_changed = static_cast<double>(count_changes(source, current.pass.labels, pass.labels));
    const double shift = squared_shift(current.centres, centres);
    current = {std::move(centres), std::move(pass)};
    // As in a table's search, the pass that finds nothing to change counts too.
    if (n_changed == 0.0) return {std::move(current), std::min(round + 1, max_iter), false};
    if (shift < plan.options.tol * space.magnitude * space.magnitude)
      return {std::move(current), round, false};
    // In thousandths, by how far the changes have fallen.
    pool.set_progress(std::lround(1000.0 * (1.0 - std::log1p(n_changed) / std::log1p(n))), 1000);
    pool.checkpoint();
  }
  return {std::move(current), max_iter, true};
}

}  // namespace fmk::detail
