// k-means on raw curves.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <memory>

#include "fmk/detail/model/fitting.hpp"
#include "fmk/distance.hpp"
#include "fmk/fitted_model.hpp"
#include "fmk/options.hpp"

namespace fmk {

/// Clusters the curves, as Python does under the same seed. Each row of `curves` holds one, in
/// float or double: all the channels of the first point, then those of the second, and so on.
/// `options.initial_centres` has the same layout. Row-major input is not copied. Throws
/// std::invalid_argument on bad input.
template <class Derived>
FittedModel fit(const Eigen::MatrixBase<Derived>& curves, const Distance& distance,
                const Options& options = {}, const Execution& execution = {}) {
  const Eigen::Ref<const RowMatrix<typename Derived::Scalar>> rows(curves);
  return FittedModel(std::make_shared<const detail::ModelState>(
      detail::fit_contents(detail::Rows(rows), distance, options, execution)));
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
