// The vocabulary shared by every public function.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>

namespace fmk {

using Eigen::Index;
using Label = std::int32_t;

/// Matrices hold one curve in each row, as C-ordered NumPy arrays do.
template <class Scalar>
using RowMatrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Matrix = RowMatrix<double>;
using Vector = Eigen::VectorXd;
using Labels = Eigen::Matrix<Label, Eigen::Dynamic, 1>;

using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;
using LabelsView = Eigen::Ref<const Labels>;

/// How a call runs. No result depends on it.
struct Execution {
  int n_threads = 1;
  /// Called on the calling thread, about ten times a second, with the share of the work done.
  /// An exception thrown here cancels the call and reaches the caller.
  std::function<void(double)> on_progress;
};

namespace detail {

using RowVector = Eigen::RowVectorXd;

inline constexpr Label kUnassigned = -1;
/// The most values in a curve: beyond it, a sum in float has no useful rounding bound.
inline constexpr Index kMaxWidth = 1U << 22U;

constexpr Index ceil_div(Index count, Index size) { return (count + size - 1) / size; }

}  // namespace detail
}  // namespace fmk
