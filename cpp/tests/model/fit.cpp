#include <Eigen/Eigenvalues>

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
  for (const Metric metric : {Metric::mahalanobis, Metric::l2}) {
    distance.metric = metric;
    for (const double scale : {1e-170, 1e160}) {
      CHECK_THROWS_AS(static_cast<void>(fit(Matrix(scale * points(40, 10)), distance)),
                      std::invalid_argument);
    }
  }
}

TEST_CASE("a code that recurs is refused, unless only a few strays hold it") {
  Matrix curves = points(200, 12);
  curves(0, 3) = -999;
  CHECK(fit(curves, {}, {}).is_outlier(curves)[0]);
  for (Index i = 0; i < curves.rows(); i += 2) curves(i, i % 12) = -999;
  CHECK_THROWS_AS(static_cast<void>(fit(curves, {}, {})), std::invalid_argument);
  CHECK(fit(Matrix(curves / 2), {}, {}).n_points() == 12);
}

TEST_CASE("every route's inertia is the sum of its own squared distances") {
  struct Case {
    Index n;
    Index width;
    double p;
  };
  // Eigenpairs, tall and wide; an SVD of each; a Cholesky factor; and a search of a sample.
  for (const auto [n, width, p] : {Case{90, 20, 30}, Case{20, 90, 30}, Case{90, 20, 1e12},
                                   Case{20, 90, 1e12}, Case{800, 330, 30}, Case{9000, 6, 30}}) {
    const Matrix curves = points(n, width);
    Distance distance;
    distance.p = p;
    Options options;
    options.n_init = 2;
    options.sets_strays_aside = false;
    const FittedModel model = fit(curves, distance, options, threads(3));
    CHECK(model.score_samples(curves).squaredNorm() ==
          doctest::Approx(model.inertia()).epsilon(1e-6));
  }
}

TEST_CASE("long curves get a metric of low rank, which a buffer holds whole") {
  Random random(3, 0);
  Matrix curves = 0.1 * random_rows(760, 3500, random);
  for (Index i = 0; i < curves.rows(); ++i) curves.row(i).array() += static_cast<double>(i % 2);
  const FittedModel model = fit(curves, {}, {}, threads(3));
  const std::string bytes = model.bytes();
  CHECK(bytes.size() < curves.size() * sizeof(double) / 10);
  const Labels parities =
      Labels::NullaryExpr(curves.rows(), [](Index i) { return static_cast<Label>(i % 2); });
  CHECK(same_partition(fmk::load(bytes.data(), bytes.size()).predict(curves), parities, 2));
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
