// A mixture that Python's `TrajectoryMixture` saved, which `load_trajectory_model` opens. It never
// changes, so threads may share it.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/trajectories/link.hpp"
#include "fmk/detail/trajectories/posterior.hpp"
#include "fmk/types.hpp"

namespace fmk {

/// One subject's visits, in any order.
struct Subject {
  /// In the units of the fit. Timedeltas are seconds, and datetimes are seconds since 1970 in UTC.
  Vector times;
  /// A row for each visit, and a column for each channel. NaN marks a value that was not measured.
  Matrix values;
  /// If the model has any, a column for each of `covariate_names()`. It has a row for each visit,
  /// or one row that holds for them all.
  Matrix covariates{};  // NOLINT(readability-redundant-member-init): lets {times, values} omit it
};

/// The methods pass over visits outside `first_time()` to `last_time()`, and over values that lie
/// grossly far from those of the fit. A subject without any others gets the label -1, and as its
/// probabilities the clusters' shares among subjects like it. They throw std::invalid_argument for
/// a subject whose values have the wrong shape or are infinite, whose times or covariates are not
/// finite, or whose predictors of membership change.
class TrajectoryModel {
 public:
  explicit TrajectoryModel(const detail::Contents& contents)
      : basis_(contents.vector("knots", detail::kAnyLength),
               contents.matrix("mixing", detail::kAnyLength, detail::kAnyLength)),
        mixture_(mixture_in(contents)),
        levels_(contents.vector("levels", n_channels())),
        scales_(contents.vector("scales", n_channels())),
        bounds_(contents.matrix("bounds", 2, n_channels())),
        link_{contents.vector("link.form", 2)[0], contents.vector("link.form", 2)[1],
              contents.vector("link.origins", n_channels()),
              contents.vector("link.least", n_channels())},
        fitted_times_(contents.vector("fitted_times", 2)),
        allowed_times_(contents.vector("allowed_times", 2)),
        covariate_names_(contents.facts.covariates),
        covariate_levels_(contents.vector("covariates.levels", n_covariates())),
        covariate_scales_(contents.vector("covariates.scales", n_covariates())),
        adjusting_(contents.integers("covariates.adjusting", {detail::kAnyLength})),
        predicting_(contents.integers("covariates.predicting", {detail::kAnyLength})) {
    detail::expect(
        n_channels() >= 1 && scales_.minCoeff() > 0.0 && fitted_times_[0] < fitted_times_[1],
        "its scales make no sense");
    detail::expect(n_covariates() == 0 || covariate_scales_.minCoeff() > 0.0,
                   "its covariates make no sense");
    detail::check_labels(adjusting_, n_covariates());
    detail::check_labels(predicting_, n_covariates());
    mixture_.check((basis_.size() + adjusting_.size()) * n_channels(), n_channels(),
                   predicting_.size());
  }

  [[nodiscard]] Index n_clusters() const { return mixture_.k(); }
  [[nodiscard]] Index n_channels() const { return mixture_.n_channels(); }
  /// The columns of `Subject::covariates`. A name such as "arm=B" is an indicator, which is 1 or 0.
  [[nodiscard]] const std::vector<std::string>& covariate_names() const { return covariate_names_; }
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
    Matrix adjustments(ends[n], adjusting_.size());
    Matrix predictors(n, predicting_.size());
    for (Index i = 0; i < n; ++i) {
      const Subject& subject = subjects[i];
      check_covariates(subject, i);
      for (Index j = 0; j < predictors.cols(); ++j)
        predictors(i, j) = scaled(subject, 0, predicting_[j]);
      for (Index visit = 0, at = ends[i]; at < ends[i + 1]; ++visit, ++at) {
        times[at] = scaled(subject.times[visit]);
        for (Index j = 0; j < n_channels(); ++j) {
          values(at, j) = scaled_value(subject.values(visit, j), j);
        }
        for (Index j = 0; j < adjustments.cols(); ++j)
          adjustments(at, j) = scaled(subject, visit, adjusting_[j]);
      }
    }
    const detail::SubjectTable table(basis_, ends, times, values, adjustments, predictors,
                                     execution);
    Matrix found = detail::posteriors(table, mixture_, false, execution).probabilities;
    detail::require(detail::all_finite(found),
                    "a subject's values are too large to square in double");
    return found;
  }

  /// Each subject's most probable cluster.
  [[nodiscard]] Labels predict(const std::vector<Subject>& subjects,
                               const Execution& execution = {}) const {
    const Matrix probabilities = predict_proba(subjects, execution);
    Labels labels(probabilities.rows());
    for (Index i = 0; i < labels.size(); ++i) {
      probabilities.row(i).maxCoeff(&labels[i]);
      if (!has_usable_visit(subjects[i])) labels[i] = detail::kUnassigned;
    }
    return labels;
  }

 private:
  static detail::Mixture mixture_in(const detail::Contents& contents) {
    detail::Mixture mixture;
    for (const auto& part : detail::Mixture::parts()) {
      mixture.*part.values = contents.matrix(part.name, detail::kAnyLength, detail::kAnyLength);
    }
    return mixture;
  }

  [[nodiscard]] Index n_covariates() const { return static_cast<Index>(covariate_names_.size()); }

  void check_covariates(const Subject& subject, Index number) const {
    if (n_covariates() == 0) return;
    const Matrix& given = subject.covariates;
    const auto refuse = [&](const std::string& fault) {
      throw std::invalid_argument("subject " + std::to_string(number) + fault);
    };
    const bool has_rows =
        given.rows() == 1 || (given.rows() > 1 && given.rows() == subject.times.size());
    if (!has_rows || given.cols() != n_covariates() || !detail::all_finite(given)) {
      refuse(" needs a finite column for each of covariate_names(), in one row or in one a visit");
    }
    for (const Label column : predicting_) {
      for (Index visit = 1; visit < given.rows(); ++visit) {
        if (given(visit, column) == given(0, column)) continue;
        refuse(" changes its " + covariate_names_[column] + ", which predicts membership");
      }
    }
  }

  [[nodiscard]] double scaled(const Subject& subject, Index visit, Index column) const {
    const double value = subject.covariates(subject.covariates.rows() == 1 ? 0 : visit, column);
    return (value - covariate_levels_[column]) / covariate_scales_[column];
  }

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

  [[nodiscard]] double scaled_value(double value, Index channel) const {
    const bool is_sound = value >= bounds_(0, channel) && value <= bounds_(1, channel);
    if (!is_sound) return std::numeric_limits<double>::quiet_NaN();
    return (link_(value, channel) - levels_[channel]) / scales_[channel];
  }

  [[nodiscard]] bool has_usable_visit(const Subject& subject) const {
    for (Index visit = 0; visit < subject.times.size(); ++visit) {
      if (std::isnan(scaled(subject.times[visit]))) continue;
      for (Index channel = 0; channel < n_channels(); ++channel) {
        if (!std::isnan(scaled_value(subject.values(visit, channel), channel))) return true;
      }
    }
    return false;
  }

  detail::SplineBasis basis_;
  detail::Mixture mixture_;
  Vector levels_;
  Vector scales_;
  /// The least and the greatest sound value of each channel.
  Matrix bounds_;
  detail::Link link_;
  Vector fitted_times_;
  Vector allowed_times_;
  std::vector<std::string> covariate_names_;
  Vector covariate_levels_;
  Vector covariate_scales_;
  /// The columns of the covariates that adjust the values, and of those that predict membership.
  Labels adjusting_;
  Labels predicting_;
};

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
