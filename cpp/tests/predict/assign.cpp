#include "../support.hpp"

TEST_CASE("raw curves go to their nearest centres") {
  const RowMatrix<float> curves = points(20001, 43).cast<float>();
  const Matrix centres = points(7, 43);
  const Vector zero = Vector::Zero(43);
  const VectorView origin(zero);
  const MatrixView view(centres);
  const Labels expected = plain_labels(curves.cast<double>(), centres);

  Labels labels(curves.rows());
  label_curves(curves, {origin, view, view}, labels.data(), threads(3));
  CHECK((labels == expected));
  ThreadPool pool(threads(3));
  const Pass pass = assign_and_sum(curves, Vector(), {origin, view, view, centres}, pool);
  CHECK((pass.labels == expected));
  CHECK((pass.sums.weights[2] == static_cast<double>((expected.array() == 2).count())));
  label_curves(Matrix(centres / 0.0), {origin, view, view}, labels.data(), {});
  CHECK((labels.head(7).array() == kUnassigned).all());
}
