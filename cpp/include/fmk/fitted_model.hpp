// A model that `fit` made or `load` opened. It never changes, so threads may share it, and a copy
// costs nothing.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <algorithm>
#include <filesystem>
#include <functional>
#include <limits>
#include <memory>
#include <sstream>
#include <string>
#include <utility>

#include "fmk/detail/io/grid.hpp"
#include "fmk/detail/io/write.hpp"
#include "fmk/detail/kernels/distances.hpp"
#include "fmk/detail/model/model_state.hpp"
#include "fmk/types.hpp"

namespace fmk {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// The methods take one raw curve in each row, in float or double. A row holds all the channels of
/// the first point, then those of the second, and so on; if `channels_first()` is true, it holds
/// one whole channel after another. With shape features, the rows may have any number of points,
/// and NaN at their end is padding. In a model fitted with `missing="observed"`, NaN marks a gap.
/// They throw std::invalid_argument for a row of the wrong length, or one that is otherwise not
/// finite. A model that was saved with `invalid="skip"` instead gives the latter the label -1 and
/// NaN for its other results, and does not call it an outlier.
class FittedModel {
 public:
  explicit FittedModel(std::shared_ptr<const detail::ModelState> state)
      : state_(std::move(state)) {}

  [[nodiscard]] Index n_clusters() const { return state_->centres.rows(); }
  [[nodiscard]] Index n_points() const { return state_->facts.n_points; }
  [[nodiscard]] Index n_channels() const { return state_->facts.n_channels; }
  /// Whether it was fitted in Python with `channel_axis=1`.
  [[nodiscard]] bool channels_first() const { return state_->facts.channels_first; }
  /// The positions of the points. Durations come in seconds, and dates in seconds since 1970.
  [[nodiscard]] Vector grid() const { return detail::grid_in(state_->contents); }
  /// One centre in each row: the cluster's mean curve.
  [[nodiscard]] Matrix centres() const { return state_->centre_curves; }
  /// The labels of the training curves.
  [[nodiscard]] Labels labels() const { return state_->labels; }
  /// The p in use, whether given or chosen. It is 0 for the other metrics.
  [[nodiscard]] double p() const { return state_->facts.p.value_or(0.0); }
  [[nodiscard]] double inertia() const { return state_->facts.inertia; }
  [[nodiscard]] Index n_iter() const { return state_->facts.n_iter; }

  /// Each curve's nearest centre. Row-major input is not copied.
  template <class Derived>
  [[nodiscard]] Labels predict(const Eigen::MatrixBase<Derived>& curves,
                               const Execution& execution = {}) const {
    Labels labels(curves.rows());
    if (!state_->steps.is_empty()) {
      for_each_block(curves, false, execution, [&](const Part& part) {
        labels.segment(part.first, part.labels.size()) = part.labels;
      });
      return labels;
    }
    state_->check_length(curves.cols());
    const Eigen::Ref<const RowMatrix<typename Derived::Scalar>> rows(curves);
    detail::label_curves(rows, state_->assigner, labels.data(), execution);
    for (Index i = 0; i < labels.size(); ++i) {
      if (labels[i] != detail::kUnassigned) continue;
      const bool is_skipped = state_->facts.skips_invalid && !rows.row(i).allFinite();
      if (!is_skipped) detail::require_assigned(labels.segment(i, 1), i);
    }
    return labels;
  }

  /// Each curve's distance to each centre.
  template <class Derived>
  [[nodiscard]] Matrix transform(const Eigen::MatrixBase<Derived>& curves,
                                 const Execution& execution = {}) const {
    Matrix out(curves.rows(), n_clusters());
    for_each_block(curves, true, execution, [&](const Part& part) {
      auto rows = out.middleRows(part.first, part.labels.size());
      rows = distances(part);
      for (const Index i : part.invalid) rows.row(i).setConstant(kSkipped);
    });
    return out;
  }

  /// Soft memberships. A row sums to 1, and is largest at `predict`'s label.
  template <class Derived>
  [[nodiscard]] Matrix predict_proba(const Eigen::MatrixBase<Derived>& curves,
                                     const Execution& execution = {}) const {
    Matrix out(curves.rows(), n_clusters());
    for_each_block(curves, true, execution, [&](const Part& part) {
      auto rows = out.middleRows(part.first, part.labels.size());
      detail::require(state_->memberships.fill(MatrixView(part.features), rows, {}), kTooLarge);
      for (Index at = 0; at < part.on_observed.distances.rows(); ++at) {
        state_->memberships.from_distances(&part.on_observed.distances(at, 0),
                                           &rows(part.gappy[at], 0));
      }
      for (const Index i : part.invalid) rows.row(i).setConstant(kSkipped);
    });
    return out;
  }

  /// Whether `trim` would leave each curve out. A model fitted with `trim=0` flags none.
  template <class Derived>
  [[nodiscard]] Flags is_outlier(const Eigen::MatrixBase<Derived>& curves,
                                 const Execution& execution = {}) const {
    Flags flags = Flags::Zero(curves.rows());
    for_each_block(curves, true, execution, [&](const Part& part) {
      if (state_->screen) {
        const Matrix& seen = part.unfilled.size() == 0 ? part.curves : part.unfilled;
        flags.segment(part.first, seen.rows()) = state_->screen->strays(seen, part.lengths, {});
        for (const Index i : part.invalid) flags[part.first + i] = false;
      }
      if (!state_->detector) return;
      const Matrix lengths = distances(part);
      for (Index i = 0; i < lengths.rows(); ++i) {
        const Label own = part.labels[i];
        if (own == detail::kUnassigned) continue;
        const double score = state_->detector->score(part.curves.row(i), own, lengths(i, own));
        flags[part.first + i] = score > state_->detector->cut();
      }
    });
    return flags;
  }

  /// Lower for a more unusual curve. It is minus the distance to the nearest centre or, for a model
  /// with "auto" or a share as `trim`, minus a robust z-score.
  template <class Derived>
  [[nodiscard]] Vector score_samples(const Eigen::MatrixBase<Derived>& curves,
                                     const Execution& execution = {}) const {
    Vector scores = Vector::Constant(curves.rows(), kSkipped);
    for_each_block(curves, true, execution, [&](const Part& part) {
      const Matrix lengths = distances(part);
      const auto& detector = state_->detector;
      for (Index i = 0; i < lengths.rows(); ++i) {
        const Label own = part.labels[i];
        if (own == detail::kUnassigned) continue;
        const double length = lengths(i, own);
        scores[part.first + i] =
            detector ? -detector->score(part.curves.row(i), own, length) : -length;
      }
    });
    return scores;
  }

  /// The bytes that `save` writes.
  [[nodiscard]] std::string bytes() const {
    std::ostringstream out;
    out.exceptions(std::ios::badbit);
    detail::write_contents(state_->contents, out);
    return out.str();
  }

  /// Writes the file that `load` and Python's `fmk.load` open. Throws FileError.
  void save(const std::filesystem::path& path) const {
    detail::save_contents(state_->contents, path);
  }

 private:
  static constexpr const char* kTooLarge = "a curve is too large to square in double; rescale it";
  static constexpr double kSkipped = std::numeric_limits<double>::quiet_NaN();

  struct Part : detail::Prepared {
    Index first;
    Labels labels;
  };

  template <class Curves>
  void for_each_block(const Curves& curves, bool measures, const Execution& execution,
                      const std::function<void(const Part&)>& visit) const {
    state_->check_length(curves.cols());
    const Eigen::Ref<const RowMatrix<typename Curves::Scalar>> rows(curves);
    detail::ThreadPool(execution).run(detail::block_count(rows.rows()), [&](Index number) {
      const detail::Block block = detail::block_at(number, rows.rows());
      Part part{
          state_->steps.apply(rows.middleRows(block.begin, block.size()).template cast<double>(),
                              state_->gaps ? &*state_->gaps : nullptr, measures),
          block.begin, Labels(block.size())};
      // A curve that is skipped goes through the kernels as the mean curve.
      for (const Index i : part.invalid) {
        if (!state_->facts.skips_invalid) break;
        std::copy_n(state_->embedding.origin.data(), state_->size, &part.features(i, 0));
      }
      detail::label_curves(MatrixView(part.features), state_->assigner, part.labels.data(), {});
      for (Index at = 0; at < part.on_observed.labels.size(); ++at) {
        part.labels[part.gappy[at]] = part.on_observed.labels[at];
      }
      detail::require_assigned(part.labels, block.begin);
      for (const Index i : part.invalid) part.labels[i] = detail::kUnassigned;
      visit(part);
    });
  }

  [[nodiscard]] Matrix distances(const Part& part) const {
    Matrix out(part.labels.size(), n_clusters());
    detail::distances(state_->embedding(part.features), state_->embedded_centres, out, {});
    for (Index at = 0; at < part.on_observed.distances.rows(); ++at) {
      detail::copy_row(part.on_observed.distances, at, &out(part.gappy[at], 0));
    }
    detail::require(detail::all_finite(out), kTooLarge);
    return out;
  }

  std::shared_ptr<const detail::ModelState> state_;
};

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
