#include "../support.hpp"

TEST_CASE("lloyd equals the plain loop") {
  const Matrix rows = points(6001, 37);
  for (const Index k : {1, 13, 45}) {
    Options options;
    options.n_clusters = k;
    options.algorithm = Algorithm::lloyd;
    options.initial_centres = rows.topRows(k);
    options.max_iter = 8;
    const Clustering found = cluster(rows, Vector::Constant(37, 4.0), options, threads(3));
    CHECK((found.labels == plain_lloyd(rows, rows.topRows(k), 8)));
    const double inertia =
        4 * (rows - found.centres(found.labels, Eigen::indexing::all)).squaredNorm();
    CHECK((std::abs(found.inertia / inertia - 1) < 1e-12));
  }
}

/// Every cut leaves a tail that matters, so trusting a head without its bound would show.
TEST_CASE("short heads change no label") {
  for (const double decay : {0.99, 0.96, 0.9}) {
    const RowVector scales =
        RowVector::NullaryExpr(150, [&](Index at) { return std::pow(decay, at); });
    const Matrix rows = points(3001, 150) * scales.asDiagonal();
    ScoreTable table(3001, 150, 1.0);
    table.store(0, rows);
    for (const Index k : {6, 19}) {
      Options options;
      options.n_clusters = k;
      options.algorithm = Algorithm::lloyd;
      options.initial_centres = rows.topRows(k);
      options.n_init = 1;
      options.max_iter = 8;
      ThreadPool one(threads(1));
      ThreadPool three(threads(3));
      const CutCentres centres(table, search(table, options, one).centres);
      CHECK((decay > 0.98 || centres.first_cut() < table.cuts().last()));
      const Labels expected = plain_lloyd(rows, rows.topRows(k), 8);
      CHECK((search(table, options, three).labels == expected));
    }
  }
}
