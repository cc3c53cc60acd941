// Labels for raw curves, from the arrays of a fitted model.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/types.hpp"

namespace fmk {

/// The arrays of these names in a saved model, with each curve flattened to a row.
struct Model {
  Vector origin;
  Matrix centres;
  Matrix duals;
};

/// The nearest centre of each row of `curves`, float or double. Row-major input is not copied.
template <class Derived>
Labels assign(const Eigen::MatrixBase<Derived>& curves, const Model& model,
              const Execution& execution = {}) {
  const Eigen::Ref<const RowMatrix<typename Derived::Scalar>> rows(curves);
  Labels labels(rows.rows());
  const VectorView origin(model.origin);
  const MatrixView centres(model.centres);
  const MatrixView duals(model.duals);
  detail::label_curves(rows, {origin, centres, duals}, labels.data(), execution);
  detail::require_assigned(labels);
  return labels;
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
