// Lloyd's algorithm on the curves near a border, while all the others stay frozen, as in LIBSVM's
// shrinking. The set only grows, so its scores and its bounds serve every round of a fit.
#pragma once

#include <cmath>
#include <utility>
#include <variant>
#include <vector>

#include "fmk/detail/search/search.hpp"

namespace fmk::detail {

class WorkingSet {
 public:
  /// The caller stores the scores, and may extend the table between two rounds.
  explicit WorkingSet(const ScoreTable& table) : table_(&table) {}

  /// One round. `labels` and `weights` are those of the table's rows. `means` and `sizes` are the
  /// clusters' scores and total weights under those labels, with the frozen curves.
  /// Returns the labels at which no row moves, or the given ones if a cluster would empty.
  Labels settle(const Labels& labels, const Vector& weights, const MatrixView& means,
                const VectorView& sizes, Index max_iter, ThreadPool& pool) {
    Options options;
    options.n_clusters = means.rows();
    options.sample_weight = weights;
    options.max_iter = max_iter;
    const bool is_like_last = centres_.size() == 0 || centres_.rows() == means.rows();
    require(table_->is_filled() && labels.size() == table_->rows() && is_like_last &&
                (weights.size() == 0 || weights.size() == labels.size()) &&
                means.cols() == table_->width() && sizes.size() == means.rows(),
            "the labels, the weights and the means must fit the working set");
    check_labels(labels, means.rows());
    const Problem problem{*table_, options, pool};
    const Matrix start = means * table_->scale();
    const bool has_settled = problem.k() <= kFewCentres
                                 ? run<Hamerly>(problem, labels, start, sizes)
                                 : run<Yinyang>(problem, labels, start, sizes);
    return has_settled ? labels_ : labels;
  }

 private:
  template <class Bounds>
  bool run(const Problem& problem, const Labels& labels, const Matrix& start,
           const VectorView& sizes) {
    auto& bounds = resumed<Bounds>(problem, labels, start);
    const Index centre_values = start.size();
    const Stripes stripes(problem.n(), centre_values, centre_values * Index{sizeof(double)});
    std::vector<ClusterSums> changes(stripes.count(), ClusterSums(problem));
    ClusterSums all_changes(problem);
    for (Index n_iter = 1;; ++n_iter) {
      problem.pool.run(stripes.count(), [&](Index stripe) {
        typename Bounds::Scratch scratch(problem, 1);
        stripes.for_each_block(stripe, problem.pool, [&](Block block) {
          bounds.assign(block, centres_, labels_, scratch, [&](Index row, Label to) {
            changes[stripe].move(row, std::exchange(labels_[row], to), to);
          });
        });
      });
      bool has_moved = false;
      for (ClusterSums& change : changes) has_moved = all_changes.absorb(change) || has_moved;
      Matrix centres = start;
      for (Label label = 0; label < problem.k(); ++label) {
        const double size = sizes[label] + all_changes.weight(label);
        if (!(size > 1e-9 * sizes[label])) return false;
        centres.row(label) *= sizes[label] / size;
        add_scaled(1.0 / size, all_changes.sum(label), centres.cols(), &centres(label, 0));
      }
      if (!has_moved || n_iter >= problem.options.max_iter) return true;
      move_centres(bounds, std::move(centres));
    }
  }

  /// The bounds of the last round still hold, but for new rows and those that a pass has moved.
  template <class Bounds>
  Bounds& resumed(const Problem& problem, const Labels& labels, const Matrix& start) {
    if (!std::holds_alternative<Bounds>(bounds_)) {
      bounds_.emplace<Bounds>(problem, start);
      centres_ = start;
    }
    auto& bounds = std::get<Bounds>(bounds_);
    bounds.extend(problem.n());
    for (Index row = 0; row < labels_.size(); ++row) {
      if (labels[row] != labels_[row]) bounds.forget(row);
    }
    labels_ = labels;
    move_centres(bounds, start);
    return bounds;
  }

  template <class Bounds>
  void move_centres(Bounds& bounds, Matrix centres) {
    Vector shifts(centres.rows());
    for (Index j = 0; j < centres.rows(); ++j) {
      shifts[j] = std::sqrt(squared_distance(&centres(j, 0), &centres_(j, 0), centres.cols()));
    }
    centres_ = std::move(centres);
    bounds.move_centres(centres_, shifts);
  }

  const ScoreTable* table_;
  std::variant<std::monostate, Hamerly, Yinyang> bounds_;
  /// The centres and the labels for which the bounds hold.
  Matrix centres_;
  Labels labels_;
};

}  // namespace fmk::detail
