// Labels for raw curves, from the arrays of a fitted model.
#pragma once

#include <stdexcept>
#include <string>

#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/types.hpp"

namespace fmk {

/// The arrays of these names in a saved model, with each curve flattened to a row.
struct Model {
  Vector origin;
  Matrix centres;
  Matrix duals;
};

namespace detail {

/// Writes kUnassigned for a curve that is not finite.
template <class Curves>
void label_curves(const Curves& curves, const VectorView& origin, const MatrixView& centres,
                  const MatrixView& duals, Label* labels, const Execution& execution) {
  require(curves.cols() == origin.size(), "the curves must be as long as the model's");
  const CurveAssigner assigner(origin, centres, duals, centres.rows());
  const Stripes stripes(curves.rows(), curves.cols() * (centres.rows() + 4) / 4);
  ThreadPool pool(execution);
  pool.run(stripes.count(), [&](Index stripe) {
    CurveAssigner::Scratch scratch(assigner, curves.rows());
    stripes.for_each_block(stripe, pool, [&](Block block) {
      assigner.assign(curves, block, scratch,
                      [labels](Index i, Index /*set*/, Label label) { labels[i] = label; });
    });
  });
}

}  // namespace detail

/// The nearest centre of each row of `curves`, float or double. Row-major input is not copied.
template <class Derived>
Labels assign(const Eigen::MatrixBase<Derived>& curves, const Model& model,
              const Execution& execution = {}) {
  const Eigen::Ref<const RowMatrix<typename Derived::Scalar>> rows(curves);
  Labels labels(rows.rows());
  detail::label_curves(rows, model.origin, model.centres, model.duals, labels.data(), execution);
  for (Index i = 0; i < labels.size(); ++i) {
    if (labels[i] == detail::kUnassigned) {
      throw std::invalid_argument("curve " + std::to_string(i) + " is not finite, or overflows");
    }
  }
  return labels;
}

}  // namespace fmk
