#include "../support.hpp"
#include "fmk/detail/measures/crowding.hpp"

TEST_CASE("a trial in float ends where no single move helps") {
  const Matrix rows = points(301, 9);
  const RowMatrix<float> gram = Matrix(rows * rows.transpose()).cast<float>();
  Options options;
  options.n_clusters = 5;
  options.n_init = 10;
  const Labels labels = trial_on_gram(gram, options, 3).labels;
  Matrix centres = Matrix::Zero(5, 9);
  Eigen::ArrayXd sizes = Eigen::ArrayXd::Zero(5);
  for (Index i = 0; i < rows.rows(); ++i) {
    centres.row(labels[i]) += rows.row(i);
    ++sizes[labels[i]];
  }
  centres.array().colwise() /= sizes;
  for (Index i = 0; i < rows.rows(); ++i) {
    const Eigen::ArrayXd squares = (centres.rowwise() - rows.row(i)).rowwise().squaredNorm();
    Eigen::ArrayXd costs = squares * sizes / (sizes + 1);
    costs[labels[i]] = 1e9;
    CHECK(
        (costs.minCoeff() > squares[labels[i]] * sizes[labels[i]] / (sizes[labels[i]] - 1) - 1e-3));
  }
  const Labels arbitrary =
      Labels::NullaryExpr(301, [](Index i) { return static_cast<Label>(i / 61); });
  CHECK((crowding(gram, labels, 5) < crowding(gram, arbitrary, 5)));
}
