#include "../support.hpp"

TEST_CASE("distances and silhouettes equal the plain loops") {
  const Matrix rows = points(1100, 7);
  const Labels labels = Labels::NullaryExpr(1100, [](Index i) { return Label{i % 5 == 0}; });
  Matrix all(1100, 1100);
  distances(rows, rows, all, threads(3));
  const Vector values = silhouettes(rows, labels, threads(3));
  for (Index i = 0; i < 1100; i += 13) {
    const Vector plain = (rows.rowwise() - rows.row(i)).rowwise().norm();
    CHECK((plain.isApprox(all.col(i), 1e-12)));
    const Vector same = (labels.array() == labels[i]).cast<double>();
    const double own = plain.dot(same) / (same.sum() - 1);
    const double other = (plain.sum() - plain.dot(same)) / (1100 - same.sum());
    CHECK((std::abs(values[i] - (other - own) / std::max(own, other)) < 1e-12));
  }
}
