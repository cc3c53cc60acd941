// Lloyd's algorithm, with several starts sharing each pass over the table.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/least_of.hpp"
#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/search/cluster_sums.hpp"
#include "fmk/detail/search/empty_clusters.hpp"
#include "fmk/detail/search/plain.hpp"

namespace fmk::detail {

/// One start. `Bounds` is the assignment step: Hamerly or Yinyang.
template <class Bounds>
class LloydRun {
 public:
  LloydRun(const Problem& problem, Matrix start, Index n_stripes)
      : problem_(&problem),
        bounds_(problem, start),
        sums_(problem),
        changes_(n_stripes, ClusterSums(problem)) {
    solution_.centres = std::move(start);
    solution_.labels = Labels::Constant(problem.n(), kUnassigned);
  }

  void assign(Index stripe, Block block, typename Bounds::Scratch& scratch, SumUpdates& updates) {
    Labels& labels = solution_.labels;
    bounds_.assign(block, solution_.centres, labels, scratch, [&](Index row, Label to) {
      changes_[stripe].move(row, labels[row], to, updates);
      labels[row] = to;
    });
  }

  /// The update step. A run that must stop early still gets one more assignment.
  void update(double least_shift) {
    bool moved = false;
    for (ClusterSums& change : changes_) moved = sums_.absorb(change) || moved;
    done_ = !solution_.converged();
    if (done_) return;
    ++solution_.n_iter;
    done_ = !moved || !fill_empty_clusters();
    if (done_) return;

    Vector shifts = Vector::Zero(problem_->k());
    RowVector mean;
    for (Label label = 0; label < problem_->k(); ++label) {
      sums_.refresh_if_worn(label, solution_.labels);
      if (sums_.count(label) == 0) continue;
      mean = sums_.mean(label);
      shifts[label] = (mean - solution_.centres.row(label)).norm();
      solution_.centres.row(label) = mean;
    }
    bounds_.move_centres(solution_.centres, shifts);
    if (solution_.n_iter == problem_->options.max_iter || shifts.squaredNorm() < least_shift) {
      solution_.cut_short_at = solution_.labels;
    }
  }

  [[nodiscard]] bool done() const { return done_; }
  Solution release() { return std::move(solution_); }

 private:
  /// Returns false if some clusters are empty and every row is on its centre. Rounding alone would
  /// then pass the rows between copies of a centre for ever.
  bool fill_empty_clusters() {
    const Vector counts = sums_.counts();
    if (counts.minCoeff() > 0) return true;
    const std::vector<Index> rows = furthest_rows();
    const Labels furthest = values_at(solution_.labels, rows);
    for (const auto& [at, empty] : refills(furthest, counts)) {
      sums_.move(rows[at], furthest[at], empty);
      solution_.labels[rows[at]] = empty;
      bounds_.forget(rows[at]);
    }
    return !rows.empty();
  }

  /// Up to k rows that are off their centres, furthest first.
  [[nodiscard]] std::vector<Index> furthest_rows() const {
    const ScoreTable& table = problem_->table;
    Vector distances(table.rows());
    RowVector row(table.width());
    for (Index i = 0; i < table.rows(); ++i) {
      table.read(i, row.data());
      const double squared = (row - solution_.centres.row(solution_.labels[i])).squaredNorm();
      distances[i] = squared > rounding_floor(table, i) ? squared : 0.0;
    }
    return least_of(-distances, std::min(problem_->k(), (distances.array() > 0.0).count()));
  }

  const Problem* problem_;
  Bounds bounds_;
  ClusterSums sums_;
  std::vector<ClusterSums> changes_;
  Solution solution_;
  bool done_ = false;
};

/// Runs every start to its end. The solutions' inertia is left for `measure_inertia`.
template <class Bounds>
std::vector<Solution> lloyd(const Problem& problem, std::vector<Matrix> starts,
                            const std::function<void(Index)>& on_end) {
  const auto n_starts = static_cast<Index>(starts.size());
  const Index centre_values = n_starts * problem.k() * problem.table.width();
  const Stripes stripes(problem.n(), centre_values, centre_values * Index{sizeof(double)});
  const double tol = problem.options.tol;
  const double least_shift = tol > 0.0 ? tol * total_variance(problem) : 0.0;

  std::vector<LloydRun<Bounds>> runs;
  std::vector<LloydRun<Bounds>*> active;
  runs.reserve(n_starts);
  active.reserve(n_starts);
  for (Matrix& start : starts) {
    active.push_back(&runs.emplace_back(problem, std::move(start), stripes.count()));
  }
  while (!active.empty()) {
    problem.pool.run(stripes.count(), [&](Index stripe) {
      typename Bounds::Scratch scratch(problem, static_cast<Index>(active.size()));
      SumUpdates updates(problem.table, static_cast<Index>(active.size()));
      stripes.for_each_block(stripe, problem.pool, [&](Block block) {
        for (auto* run : active) run->assign(stripe, block, scratch, updates);
        updates.apply(block);
      });
    });
    problem.pool.run(static_cast<Index>(active.size()),
                     [&](Index r) { active[r]->update(least_shift); });
    const auto is_done = [](const auto* run) { return run->done(); };
    active.erase(std::remove_if(active.begin(), active.end(), is_done), active.end());
    on_end(n_starts - static_cast<Index>(active.size()));
  }

  std::vector<Solution> solutions;
  solutions.reserve(n_starts);
  for (auto& run : runs) solutions.push_back(run.release());
  return solutions;
}

}  // namespace fmk::detail
