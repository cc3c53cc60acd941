// A mixture that Python's `TrajectoryMixture` saved, which `load_trajectory_model` opens. It never
// changes, so threads may share it.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/trajectories/posterior.hpp"
#include "fmk/types.hpp"

namespace fmk {

/// One subject's visits, in any order.
struct Subject {
  /// In the units of the fit. Timedeltas are seconds, and datetimes are seconds since 1970 in UTC.
  Vector times;
  /// A row for each visit, and a column for each channel. NaN marks a value that was not measured.
  Matrix values;
};

/// The methods pass over visits outside `first_time()` to `last_time()`. A subject without any
/// others gets the clusters' weights. They throw std::invalid_argument for a subject whose values
/// have the wrong shape or are infinite, or whose times are not finite.
class TrajectoryModel {
 public:
  explicit TrajectoryModel(const detail::Contents& contents)
      : basis_(contents.vector("knots", detail::kAnyLength),
               contents.matrix("mixing", detail::kAnyLength, detail::kAnyLength)),
        mixture_{contents.vector("weights", detail::kAnyLength),
                 contents.matrix("means", detail::kAnyLength, detail::kAnyLength),
                 contents.matrix("loadings", detail::kAnyLength, detail::kAnyLength),
                 contents.vector("noise", detail::kAnyLength)},
        levels_(contents.vector("levels", n_channels())),
        scales_(contents.vector("scales", n_channels())),
        fitted_times_(contents.vector("fitted_times", 2)),
        allowed_times_(contents.vector("allowed_times", 2)) {
    detail::expect(
        n_channels() >= 1 && scales_.minCoeff() > 0.0 && fitted_times_[0] < fitted_times_[1],
        "its scales make no sense");
    mixture_.check(basis_.size() * n_channels(), n_channels());
  }

  [[nodiscard]] Index n_clusters() const { return mixture_.k(); }
  [[nodiscard]] Index n_channels() const { return mixture_.noise.size(); }
  [[nodiscard]] double first_time() const { return allowed_times_[0]; }
  [[nodiscard]] double last_time() const { return allowed_times_[1]; }

  /// A row for each subject, with its probability of each cluster.
  [[nodiscard]] Matrix predict_proba(const std::vector<Subject>& subjects,
                                     const Execution& execution = {}) const {
    const auto n = static_cast<Index>(subjects.size());
    detail::Ends ends = detail::Ends::Zero(n + 1);
    for (Index i = 0; i < n; ++i) ends[i + 1] = ends[i] + checked_visits(subjects[i], i);
    Vector times(ends[n]);
    Matrix values(ends[n], n_channels());
    for (Index i = 0; i < n; ++i) {
      for (Index visit = 0; visit < subjects[i].times.size(); ++visit) {
        times[ends[i] + visit] = scaled(subjects[i].times[visit]);
        values.row(ends[i] + visit) =
            (subjects[i].values.row(visit) - levels_).cwiseQuotient(scales_);
      }
    }
    const detail::SubjectTable table(basis_, ends, times, values, execution);
    Matrix found = detail::posteriors(table, mixture_, false, execution).probabilities;
    detail::require(found.allFinite(), "a subject's values are too large to square in double");
    return found;
  }

  /// Each subject's most probable cluster.
  [[nodiscard]] Labels predict(const std::vector<Subject>& subjects,
                               const Execution& execution = {}) const {
    const Matrix probabilities = predict_proba(subjects, execution);
    Labels labels(probabilities.rows());
    for (Index i = 0; i < labels.size(); ++i) probabilities.row(i).maxCoeff(&labels[i]);
    return labels;
  }

 private:
  [[nodiscard]] Index checked_visits(const Subject& subject, Index number) const {
    const Index count = subject.times.size();
    const bool has_shape =
        subject.values.rows() == count && (count == 0 || subject.values.cols() == n_channels());
    if (has_shape && subject.times.allFinite() && !subject.values.array().isInf().any())
      return count;
    throw std::invalid_argument("subject " + std::to_string(number) +
                                " needs finite times, and for each a row of " +
                                std::to_string(n_channels()) + " value(s) that are finite or NaN");
  }

  [[nodiscard]] double scaled(double time) const {
    if (time < first_time() || time > last_time()) return std::numeric_limits<double>::quiet_NaN();
    return (time - fitted_times_[0]) / (fitted_times_[1] - fitted_times_[0]);
  }

  detail::SplineBasis basis_;
  detail::Mixture mixture_;
  detail::RowVector levels_;
  detail::RowVector scales_;
  Vector fitted_times_;
  Vector allowed_times_;
};

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
