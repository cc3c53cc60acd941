// k-means on raw curves.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <cmath>
#include <memory>
#include <utility>

#include "fmk/detail/io/metadata.hpp"
#include "fmk/detail/model/fitting.hpp"
#include "fmk/distance.hpp"
#include "fmk/fitted_model.hpp"
#include "fmk/options.hpp"

namespace fmk {

/// Clusters the curves. Each row of `curves` holds one, in float or double: all the channels of the
/// first point, then those of the second, and so on. `options.initial_centres` has the same layout.
/// Row-major input is not copied. Throws std::invalid_argument on bad input.
template <class Derived>
FittedModel fit(const Eigen::MatrixBase<Derived>& curves, const Distance& distance,
                const Options& options = {}, const Execution& execution = {}) {
  using detail::require;
  const Eigen::Ref<const RowMatrix<typename Derived::Scalar>> rows(curves);
  const Matrix& start = options.initial_centres;
  detail::check_options(options, rows.rows());
  require(distance.metric != Metric::mahalanobis || distance.p == 0.0 ||
              (distance.p > 0.0 && std::isnormal(distance.p)),
          "distance.p must be a positive number; leave it at 0 to have it chosen");
  require(distance.n_components >= 1, "n_components must be at least 1");
  require(start.size() == 0 || (start.rows() == options.n_clusters && start.cols() == rows.cols()),
          "initial_centres needs a raw curve a cluster");

  detail::Contents contents;
  detail::fit_curves<typename Derived::Scalar>(rows, distance, options, execution, contents);

  // Python shows these as the estimator's parameters.
  if (distance.grid.size() != 0) contents.put("parameter.grid", distance.grid);
  if (distance.channel_weights.size() != 0)
    contents.put("parameter.channel_weights", distance.channel_weights);
  if (start.size() != 0) contents.put("parameter.init", start);
  if (start.size() != 0 && distance.n_channels > 1) {
    contents.arrays["parameter.init"].shape = {start.rows(), contents.facts.n_points,
                                               distance.n_channels};
  }
  contents.metadata = detail::metadata_of_fit(contents, distance, options);
  return FittedModel(std::make_shared<const detail::ModelState>(std::move(contents)));
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
