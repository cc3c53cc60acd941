// The kernels against plain loops. It is one file because each would compile all of Eigen again.
#include <array>
#include <cmath>
#include <fmk/fmk.hpp>
#include <iostream>
#include <random>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "fmk/detail/distances.hpp"

using namespace fmk;
using namespace fmk::detail;

namespace {

void expect(bool holds, const std::string& what) {
  if (!holds) throw std::logic_error("failed: " + what);
}

template <class Error, class Action>
void expect_throw(Action action, const std::string& what) {
  try {
    action();
  } catch (const Error&) {
    return;
  }
  expect(false, what);
}

Execution threads(int count) { return {count, {}}; }

/// Overlapping clusters, so that labels keep changing and the bounds are put to work.
Matrix points(Index n, Index width) {
  std::mt19937 generator(n);
  std::normal_distribution<double> normal;
  return Matrix::NullaryExpr(
      n, width, [&](Index i, Index at) { return normal(generator) + (i % 5 == at ? 2.0 : 0.0); });
}

Labels plain_labels(const Matrix& rows, const Matrix& centres) {
  return Labels::NullaryExpr(rows.rows(),
                             [&](Index i) { return nearest_centre(rows.row(i), centres); });
}

Labels plain_lloyd(const Matrix& rows, Matrix centres, Index n_iter) {
  for (Index pass = 0; pass < n_iter; ++pass) {
    const Labels labels = plain_labels(rows, centres);
    Vector counts = Vector::Zero(centres.rows());
    centres.setZero();
    for (Index i = 0; i < rows.rows(); ++i) {
      centres.row(labels[i]) += rows.row(i);
      counts[labels[i]] += 1;
    }
    centres.array().colwise() /= counts.array();
  }
  return plain_labels(rows, centres);
}

void the_table_restores_every_bit() {
  const Matrix rows = points(50, 19);
  ScoreTable table(50, 19, 1.0);
  table.store(0, rows);
  for (Index i = 0; i < 50; ++i) expect(table.exact(i) == rows.row(i), "exact rows");
}

void lloyd_equals_the_plain_loop() {
  const Matrix rows = points(6001, 37);
  for (const Index k : {1, 13, 45}) {
    Options options;
    options.n_clusters = k;
    options.algorithm = Algorithm::lloyd;
    options.initial_centres = rows.topRows(k);
    options.max_iter = 8;
    const Clustering found = cluster(rows, Vector::Constant(37, 4.0), options, threads(3));
    expect(found.labels == plain_lloyd(rows, rows.topRows(k), 8), "Lloyd's labels");
    const double inertia = 4 * (rows - found.centres(found.labels, Eigen::all)).squaredNorm();
    expect(std::abs(found.inertia / inertia - 1) < 1e-12, "Lloyd's inertia");
  }
}

/// Every cut leaves a tail that matters, so trusting a head without its bound would show.
void short_heads_change_no_label() {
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
      options.max_iter = 8;
      const CutCentres centres(table, search(table, options, threads(1)).centres);
      expect(decay > 0.98 || centres.first_cut() < table.cuts().last(), "a head that is cut");
      const Labels expected = plain_lloyd(rows, rows.topRows(k), 8);
      expect(search(table, options, threads(3)).labels == expected, "labels from heads");
    }
  }
}

void block_dots_equal_the_plain_product() {
  const Matrix rows = points(300, 70);
  ScoreTable table(300, 70, 1.0);
  table.store(0, rows);
  for (const Index k : {1, 5, 13}) {
    RoundedCentres centres(k, 70);
    centres.set(Matrix(rows.bottomRows(k)));
    BlockDots dots(table, 100);
    RowMatrix<float> out(k, kBlockRows);
    for (const Block block : {block_at(0, 300), block_at(1, 300)}) {
      for (const Index head : {32, 16, 64}) {
        dots.compute(block, head, centres.values, out);
        const Matrix plain = rows.bottomLeftCorner(k, head).lazyProduct(
            rows.block(block.begin, 0, block.size(), head).transpose());
        expect(plain.isApprox(out.leftCols(block.size()).cast<double>(), 1e-5), "block dots");
      }
    }
  }
}

/// The widths end inside a long run, inside a short one and on a packet's edge.
void noted_updates_equal_the_plain_sums() {
  for (const Index width : {3, 64, 91}) {
    const Matrix rows = points(300, width);
    ScoreTable table(300, width, 1.0);
    table.store(0, rows);
    SumUpdates updates(table, 2);
    Matrix sums = Matrix::Zero(4, padded(width));
    Matrix plain = sums;
    for (const Block block : {block_at(0, 300), block_at(1, 300)}) {
      for (Index label = 0; label < 4; ++label) {
        for (Index i = block.begin; i < block.end; i += label + 2) {
          const double factor = 1.5 - static_cast<double>(label);
          updates.note(i, factor, &sums(label, 0));
          plain.row(label).head(width) += factor * rows.row(i);
        }
      }
      updates.apply(block);
    }
    expect(sums.isApprox(plain, 1e-14), "noted updates");
  }
}

void tight_clusters_are_measured_in_full() {
  for (const double apart : {0.0, 1e6}) {
    Matrix rows = points(3000, 9);
    rows.topRows(1500).array() += apart;
    rows.rowwise() -= RowVector(rows.colwise().mean());
    ScoreTable table(3000, 9, 1.0);
    table.store(0, rows);
    Options options;
    options.sample_weight = Vector::LinSpaced(3000, 0.3, 3.0);
    ThreadPool pool(threads(1));
    const Solution found = search(table, options, threads(1));
    const double plain = options.sample_weight.dot(
        (rows - found.centres(found.labels, Eigen::all)).rowwise().squaredNorm());
    expect(std::abs(found.inertia / plain - 1) < 1e-13, "the plain inertia");
    expect(inertia_by_difference({table, options, pool}, found).has_value() == (apart == 0.0),
           "a difference only where it is safe");
  }
}

void the_gram_matrix_makes_the_same_moves() {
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
    expect(found.labels != labels, "a start that needs moves");
    expect(found.labels == Hartigan(problem, labels).finish(0).labels, "Hartigan's labels");
  }
}

void only_finished_repeats_are_dropped() {
  const auto run = [](std::array<Label, 4> labels, Index n_iter) {
    return Solution{{}, Eigen::Map<Labels>(labels.data(), 4), {}, 0.0, n_iter};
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
  expect(kept == std::vector<Index>{1, 3, 4, 9}, "the first of each partition");
}

void pooled_seeds_differ_and_ignore_the_thread_count() {
  ScoreTable table(5000, 70, 1.0);
  table.store(0, points(5000, 70));
  Options options;
  options.n_clusters = 50;
  ThreadPool one(threads(1));
  ThreadPool many(threads(4));
  const std::vector<Index> seeds = draw_seeds({table, options, one}, 0, 1)[0];
  expect(seeds == draw_seeds({table, options, many}, 0, 2)[0], "equal seeds");
  expect(std::set<Index>(seeds.begin(), seeds.end()).size() == 50, "different rows");
}

void every_search_ignores_the_thread_count() {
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
      expect(one.labels == many.labels && one.inertia == many.inertia, "equal results");
    }
  }
}

void raw_curves_go_to_their_nearest_centres() {
  const RowMatrix<float> curves = points(20001, 43).cast<float>();
  const Matrix centres = points(7, 43);
  const Model euclidean{Vector::Zero(43), centres, centres};
  const Labels expected = plain_labels(curves.cast<double>(), centres);
  expect(assign(curves, euclidean, threads(3)) == expected, "float rows");
  expect(assign(Eigen::MatrixXd(curves.cast<double>()), euclidean) == expected, "double columns");
  const CurveSums sums =
      sum_by_nearest(curves, Vector(), euclidean.origin, centres, centres, 7, threads(3));
  expect(sums.counts[2] == static_cast<double>((expected.array() == 2).count()), "counts");
  expect_throw<std::invalid_argument>([&] { assign(Matrix(centres / 0.0), euclidean); }, "inf");
}

void distances_and_silhouettes_equal_the_plain_loops() {
  const Matrix rows = points(1100, 7);
  const Labels labels = Labels::NullaryExpr(1100, [](Index i) { return Label{i % 5 == 0}; });
  Matrix all(1100, 1100);
  distances(rows, rows, all, threads(3));
  const Vector values = silhouettes(rows, labels, threads(3));
  for (Index i = 0; i < 1100; i += 13) {
    const Vector plain = (rows.rowwise() - rows.row(i)).rowwise().norm();
    expect(plain.isApprox(all.col(i), 1e-12), "distances");
    const Vector same = (labels.array() == labels[i]).cast<double>();
    const double own = plain.dot(same) / (same.sum() - 1);
    const double other = (plain.sum() - plain.dot(same)) / (1100 - same.sum());
    expect(std::abs(values[i] - (other - own) / std::max(own, other)) < 1e-12, "silhouettes");
  }
}

void failures_reach_the_caller() {
  ThreadPool pool(threads(4));
  const auto task = [](Index i) {
    if (i == 57) throw std::out_of_range("a task");
  };
  expect_throw<std::out_of_range>([&] { pool.run(100, task); }, "a worker's exception");
  Options endless;
  endless.n_init = Index{1U << 30U};
  const Execution cancelling{3, [](double) { throw std::out_of_range("cancelled"); }};
  expect_throw<std::out_of_range>(
      [&] { cluster(points(3000, 5), Vector::Ones(5), endless, cancelling); }, "cancellation");
  expect_throw<std::invalid_argument>([] { cluster(points(9, 5), Vector::Ones(4), {}); }, "shape");
}

}  // namespace

int main() try {
  the_table_restores_every_bit();
  lloyd_equals_the_plain_loop();
  short_heads_change_no_label();
  block_dots_equal_the_plain_product();
  noted_updates_equal_the_plain_sums();
  tight_clusters_are_measured_in_full();
  the_gram_matrix_makes_the_same_moves();
  only_finished_repeats_are_dropped();
  pooled_seeds_differ_and_ignore_the_thread_count();
  every_search_ignores_the_thread_count();
  raw_curves_go_to_their_nearest_centres();
  distances_and_silhouettes_equal_the_plain_loops();
  failures_reach_the_caller();
  std::cout << "passed with " << Eigen::SimdInstructionSetsInUse() << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
