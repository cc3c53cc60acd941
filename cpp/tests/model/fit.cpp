#include "../support.hpp"

TEST_CASE("a fit from raw curves is plain k-means under the paper's distance") {
  for (const Index n : {9, 700}) {
    const Matrix curves = points(n, 12);
    Vector roots = Vector::Constant(12, std::sqrt(1.0 / 5));
    roots.head(2) = roots.tail(2).setConstant(std::sqrt(0.5 / 5));
    const Matrix centred = (curves.rowwise() - curves.colwise().mean()) * roots.asDiagonal();
    const Eigen::MatrixXd shifted =
        centred.transpose() * centred / (n - 1) + Matrix::Identity(12, 12) / 30;
    const Matrix whitened =
        centred * Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(shifted).operatorInverseSqrt();

    Distance distance;
    distance.n_channels = 2;
    distance.p = 30;
    Options options;
    options.n_clusters = 3;
    options.algorithm = Algorithm::lloyd;
    options.initial_centres = curves.topRows(3);
    const FittedModel model = fit(curves, distance, options, threads(3));
    CHECK(model.labels() == plain_lloyd(whitened, whitened.topRows(3), model.n_iter()));
    CHECK(model.predict(curves, threads(3)) == model.labels());
    const Matrix lengths = model.transform(curves, threads(3));
    CHECK(lengths.rowwise().minCoeff().squaredNorm() == doctest::Approx(model.inertia()));
    CHECK(model.predict_proba(curves, threads(3)).sum() == doctest::Approx(n));
    CHECK(fit(curves, distance, options).transform(curves) == lengths);
  }
}

TEST_CASE("bad curves and parameters are named") {
  using doctest::Contains;
  Matrix curves = points(300, 6);
  const auto with = [&](void (*change)(Distance&)) {
    Distance distance;
    distance.p = 1;
    change(distance);
    return fit(curves, distance);
  };
  CHECK_THROWS_WITH(with([](Distance& d) { d.p = -1; }), Contains("distance.p"));
  CHECK_THROWS_WITH(with([](Distance& d) { d.n_channels = 4; }), Contains("n_channels"));
  CHECK_THROWS_WITH(with([](Distance& d) { d.grid.setZero(6); }), Contains("strictly"));
  CHECK_THROWS_WITH(with([](Distance& d) { d.channel_weights.setOnes(2); }),
                    Contains("channel_weights"));
  CHECK_THROWS_WITH(with([](Distance& d) { d = {{}, 1, Metric::truncated, 0, 7, {}}; }),
                    Contains("rank"));
  const FittedModel model = with([](Distance&) {});
  CHECK_THROWS_WITH((void)model.predict(points(2, 5)), Contains("has 5 values"));
  curves(290, 1) = std::nan("");
  CHECK_THROWS_WITH(with([](Distance&) {}), Contains("curve 290"));
  CHECK_THROWS_WITH((void)model.transform(curves), Contains("curve 290"));
}

TEST_CASE("a fit refuses what double precision cannot hold") {
  Distance distance;
  distance.p = 30;
  Matrix spiked = points(40, 100);
  spiked(3, 7) = 2147483647;
  CHECK_THROWS_AS(static_cast<void>(fit(spiked, distance)), std::invalid_argument);
  for (const Metric metric : {Metric::mahalanobis, Metric::l2}) {
    distance.metric = metric;
    for (const double scale : {1e-170, 1e160}) {
      CHECK_THROWS_AS(static_cast<void>(fit(Matrix(scale * points(40, 10)), distance)),
                      std::invalid_argument);
    }
  }
}

TEST_CASE("an unset p is chosen, and finds what only whitening shows") {
  for (const Index n : {120, 1500}) {
    // The level varies widely, and a small zigzag tells the odd curves from the even ones.
    Random random(7, 0);
    Matrix curves(n, 12);
    for (Index i = 0; i < n; ++i) {
      const double level = 40 * (random.uniform() + random.uniform() + random.uniform());
      for (Index at = 0; at < 12; ++at) {
        curves(i, at) = level + (i % 2 == at % 2 ? 1.0 : 0.0) + 0.3 * random.uniform();
      }
    }
    const FittedModel model = fit(curves, {}, {}, threads(3));
    const Labels parities =
        Labels::NullaryExpr(n, [](Index i) { return static_cast<Label>(i % 2); });
    CHECK(same_partition(model.labels(), parities, 2));
    CHECK(model.p() == fit(curves, {}).p());
    Distance given;
    given.p = model.p();
    CHECK(fit(curves, given).centres() == model.centres());
  }
  CHECK(fit(Matrix(Matrix::Ones(5, 4)), {}).p() > 0);
}
