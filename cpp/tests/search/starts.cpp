#include "../support.hpp"

TEST_CASE("tight clusters are measured in full") {
  for (const double apart : {0.0, 1e6}) {
    Matrix rows = points(3000, 9);
    rows.topRows(1500).array() += apart;
    rows.rowwise() -= RowVector(rows.colwise().mean());
    ScoreTable table(3000, 9, 1.0);
    table.store(0, rows);
    Options options;
    options.n_init = 10;
    options.sample_weight = Vector::LinSpaced(3000, 0.3, 3.0);
    ThreadPool serial(threads(1));
    const Solution found = search(table, options, serial);
    const double plain = options.sample_weight.dot(
        (rows - found.centres(found.labels, Eigen::indexing::all)).rowwise().squaredNorm());
    CHECK((std::abs(found.inertia / plain - 1) < 1e-13));
  }
}

TEST_CASE("the gram matrix makes the same moves") {
  ScoreTable table(150, 200, 1.0);
  table.store(0, points(150, 200));
  Options options;
  options.n_clusters = 4;
  options.sample_weight = Vector::LinSpaced(150, 0.3, 3.0);
  ThreadPool pool(threads(1));
  const Problem problem{table, options, pool};
  const Matrix values = gram_matrix(problem).value_or(Matrix());
  const MatrixView gram(values);
  GramHartigan on_gram(gram, options);
  for (Index start = 0; start < 10; ++start) {
    const Labels labels = on_gram.start(start);
    const Partition found = on_gram.descend(labels);
    CHECK((found.labels != labels));
    CHECK((found.labels == Hartigan(problem, labels).finish(0).labels));
  }
}

TEST_CASE("only finished repeats are dropped") {
  const auto run = [](std::array<Label, 4> labels, Index n_iter) {
    return Solution{{}, Eigen::Map<Labels>(labels.data(), 4), {}, 0.0, n_iter, {}};
  };
  Options options;
  options.n_clusters = 3;
  options.max_iter = 9;
  std::vector<Index> kept;
  for (const Solution& solution :
       without_repeats({run({0, 0, 1, 2}, 1), run({2, 2, 0, 1}, 2), run({0, 0, 1, 1}, 3),
                        run({0, 1, 1, 2}, 4), run({1, 1, 2, 2}, 5), run({0, 0, 1, 2}, 9)},
                       options)) {
    kept.push_back(solution.n_iter);
  }
  CHECK((kept == std::vector<Index>{1, 3, 4, 9}));
}

TEST_CASE("pooled seeds differ and ignore the thread count") {
  ScoreTable table(5000, 70, 1.0);
  table.store(0, points(5000, 70));
  Options options;
  options.n_clusters = 50;
  ThreadPool one(threads(1));
  ThreadPool many(threads(4));
  const std::vector<Index> seeds = draw_seeds({table, options, one}, 0, 1)[0];
  CHECK((seeds == draw_seeds({table, options, many}, 0, 2)[0]));
  CHECK((std::set<Index>(seeds.begin(), seeds.end()).size() == 50));
}

TEST_CASE("every search ignores the thread count") {
  for (const Index n : {700, 16500}) {
    const Matrix rows = points(n, 33);
    for (const Algorithm algorithm : {Algorithm::lloyd, Algorithm::hartigan}) {
      Options options;
      options.n_clusters = 5;
      options.algorithm = algorithm;
      options.init = n == 700 ? Init::random : Init::kmeans_plus_plus;
      options.n_init = 5;
      options.tol = n == 700 ? 0.0 : 1e-12;
      const Clustering one = cluster(rows, Vector::Ones(33), options, threads(1));
      const Clustering many = cluster(rows, Vector::Ones(33), options, threads(4));
      CHECK((one.labels == many.labels && one.inertia == many.inertia));
    }
  }
}
