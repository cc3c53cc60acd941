// All that the model needs of each subject. With B the basis and the adjustments at its visits, and
// x its values on one channel, that is B'B, B'x, x'x and the number of visits. So the visits are
// read once.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "fmk/detail/base/thread_pool.hpp"
#include "fmk/detail/trajectories/basis.hpp"
#include "fmk/detail/trajectories/lanes.hpp"

namespace fmk::detail {

using Ends = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1>;

class SubjectTable {
 public:
  /// Subject i has the visits from ends[i] to before ends[i + 1]. `values` has a column for each
  /// channel. A value or a time that is NaN is passed over. `adjustments` has a row for each
  /// visit, and `predictors` one for each subject.
  SubjectTable(const SplineBasis& basis, const Eigen::Ref<const Ends>& ends,
               const VectorView& times, const MatrixView& values, const MatrixView& adjustments,
               const MatrixView& predictors, const Execution& execution)
      : n_subjects_(checked_count(ends, times, values)),
        n_functions_(basis.size() + adjustments.cols()),
        n_channels_(values.cols()),
        entries_(n_tiles() * n_channels_, packed_size(n_functions_) + n_functions_ + 2),
        n_predictors_(predictors.cols()),
        predictors_(n_tiles(), n_predictors_) {
    require(adjustments.rows() == times.size() && predictors.rows() == n_subjects_,
            "the adjustments need a row a visit, and the predictors a row a subject");
    ThreadPool pool(execution);
    pool.run(n_stripes(), [&](Index stripe) {
      std::vector<double> row(n_functions_);
      const Index end = std::min(n_subjects_, first_tile(stripe + 1) * kTileSubjects);
      for (Index subject = first_tile(stripe) * kTileSubjects; subject < end; ++subject) {
        for (Index j = 0; j < n_predictors_; ++j) {
          predictors_(subject / kTileSubjects, j)[subject % kTileSubjects] = predictors(subject, j);
        }
        for (Index visit = ends[subject]; visit < ends[subject + 1]; ++visit) {
          if (std::isnan(times[visit])) continue;
          basis.evaluate(times[visit], row.data());
          for (Index j = 0; j < adjustments.cols(); ++j)
            row[basis.size() + j] = adjustments(visit, j);
          for (Index channel = 0; channel < n_channels_; ++channel) {
            add(subject, channel, row, values(visit, channel));
          }
        }
      }
    });
  }

  [[nodiscard]] Index n_subjects() const { return n_subjects_; }
  [[nodiscard]] Index n_predictors() const { return n_predictors_; }
  /// The number of columns of B.
  [[nodiscard]] Index n_functions() const { return n_functions_; }
  [[nodiscard]] Index n_channels() const { return n_channels_; }
  /// The number of coefficients in a curve: each channel has a block of its own.
  [[nodiscard]] Index width() const { return n_functions_ * n_channels_; }
  [[nodiscard]] Index n_tiles() const { return ceil_div(n_subjects_, kTileSubjects); }

  /// A stripe is a run of tiles that makes one task. They depend on the number of subjects alone.
  [[nodiscard]] Index n_stripes() const {
    constexpr Index kLeastTiles = 64;
    constexpr Index kMostStripes = 128;
    return std::min(ceil_div(n_tiles(), kLeastTiles), kMostStripes);
  }
  [[nodiscard]] Index first_tile(Index stripe) const { return n_tiles() * stripe / n_stripes(); }

  /// An entry of B'B, by its packed position.
  [[nodiscard]] const Lanes& gram(Index tile, Index channel, Index at) const {
    return entries_(tile * n_channels_ + channel, at);
  }
  [[nodiscard]] const Lanes& product(Index tile, Index channel, Index function) const {
    return gram(tile, channel, packed_size(n_functions_) + function);
  }
  [[nodiscard]] const Lanes& square(Index tile, Index channel) const {
    return product(tile, channel, n_functions_);
  }
  [[nodiscard]] const Lanes& n_visits(Index tile, Index channel) const {
    return product(tile, channel, n_functions_ + 1);
  }

  [[nodiscard]] const Lanes& predictor(Index tile, Index j) const { return predictors_(tile, j); }

 private:
  static Index checked_count(const Eigen::Ref<const Ends>& ends, const VectorView& times,
                             const MatrixView& values) {
    require(ends.size() >= 1 && ends[0] == 0 && ends[ends.size() - 1] == times.size() &&
                std::is_sorted(ends.begin(), ends.end()),
            "the ends must rise from 0 to the number of visits");
    require(values.rows() == times.size() && values.cols() >= 1,
            "the values need a row a visit and a column a channel");
    return ends.size() - 1;
  }

  void add(Index subject, Index channel, const std::vector<double>& row, double value) {
    if (std::isnan(value)) return;
    const Index lane = subject % kTileSubjects;
    Lanes* entry = &entries_(subject / kTileSubjects * n_channels_ + channel);
    for (Index a = 0; a < n_functions_; ++a) {
      for (Index b = 0; b <= a; ++b) (*entry++)[lane] += row[a] * row[b];
    }
    for (Index a = 0; a < n_functions_; ++a) (*entry++)[lane] += row[a] * value;
    entry[0][lane] += value * value;
    entry[1][lane] += 1.0;
  }

  Index n_subjects_;
  Index n_functions_;
  Index n_channels_;
  LaneMatrix entries_;
  Index n_predictors_;
  LaneMatrix predictors_;
};

}  // namespace fmk::detail
