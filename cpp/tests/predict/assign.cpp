#include "../support.hpp"

TEST_CASE("raw curves go to their nearest centres") {
  const RowMatrix<float> curves = points(20001, 43).cast<float>();
  const Matrix centres = points(7, 43);
  const Model euclidean{Vector::Zero(43), centres, centres};
  const Labels expected = plain_labels(curves.cast<double>(), centres);
  CHECK((assign(curves, euclidean, threads(3)) == expected));
  CHECK((assign(Eigen::MatrixXd(curves.cast<double>()), euclidean) == expected));
  const VectorView origin(euclidean.origin);
  const MatrixView view(centres);
  const Pass pass = assign_and_sum(curves, Vector(), {origin, view, view, centres}, threads(3));
  CHECK((pass.labels == expected));
  CHECK((pass.sums.weights[2] == static_cast<double>((expected.array() == 2).count())));
  CHECK_THROWS_AS(assign(Matrix(centres / 0.0), euclidean), std::invalid_argument);
}
