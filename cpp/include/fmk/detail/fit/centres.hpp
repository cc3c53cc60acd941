// Cluster centres, and what a fit does with them and curves in memory.
#pragma once

#include <algorithm>
#include <utility>

#include "fmk/detail/distance/embedding.hpp"
#include "fmk/detail/fit/rows.hpp"
#include "fmk/detail/predict/curve_sums.hpp"

namespace fmk::detail {

struct Centres {
  Vector origin;
  Matrix rows;
  /// With these, assigning a curve takes k inner products and no projection.
  Matrix duals;

  static Centres at(Matrix rows, const Embedding& embedding) {
    Matrix duals = embedding.duals(rows);
    return {embedding.origin, std::move(rows), std::move(duals)};
  }
};

/// The sums are about a member, so that copies of one curve have exactly that curve as their mean.
/// An empty cluster repeats the largest one's.
inline Matrix cluster_means(const Rows& rows, const Labels& labels, Index k, ThreadPool& pool) {
  Positions a_member(k, 0);
  for (Index i = 0; i < labels.size(); ++i) {
    Index& member = a_member[labels[i]];
    if (labels[member] != labels[i] || rows.weight(i) > rows.weight(member)) member = i;
  }
  return rows.visit([&](const auto& curves) {
    Matrix means = rows_at(curves, a_member);
    const CurveSums sums = sum_by_label(curves, rows.weights(), labels, means, pool);
    for (Index j = 0; j < k; ++j) {
      add_scaled(1.0 / sums.weights[j], &sums.offsets(j, 0), means.cols(), &means(j, 0));
    }
    return rows_at(means, stand_ins(sums.weights));
  });
}

inline Vector mean_curve(const Rows& rows, ThreadPool& pool) {
  return cluster_means(rows, Labels::Zero(rows.size()), 1, pool).row(0);
}

/// Assigns every curve, and sums each cluster. `probes` are the directions of `Pass::remoteness`.
inline Pass pass_over(const Rows& rows, const Centres& centres, const Matrix& probes,
                      ThreadPool& pool) {
  const VectorView origin(centres.origin);
  const MatrixView places(centres.rows);
  const MatrixView duals(centres.duals);
  const CurveAssigner assigner(origin, places, duals, probes);
  Pass pass = rows.visit(
      [&](const auto& curves) { return assign_and_sum(curves, rows.weights(), assigner, pool); });
  require(rows.size() == 0 || pass.labels.minCoeff() != kUnassigned, kTooLargeToSquare);
  return pass;
}

/// The number of curves that are embedded at a time.
inline Index embedded_at_once(Index width) {
  constexpr Index kValues = 1U << 20U;
  return std::clamp<Index>(kValues / width, 24, kProductRows);
}

/// Each curve's squared distance to the centre of its label.
inline Vector squares_to(const Rows& rows, const Labels& labels, const Matrix& centres,
                         const Embedding& embedding, ThreadPool& pool) {
  Vector squares(rows.size());
  share_blocks(rows.size(), embedded_at_once(rows.width()), pool, [&](Block block) {
    Matrix offsets = rows.offsets(block, [&](Index i) { return &centres(labels[i], 0); });
    squares.segment(block.begin, block.size()) =
        squared_norms(embedding.of_differences(std::move(offsets)));
  });
  require(all_finite(squares), kTooLargeToSquare);
  return squares;
}

inline Vector nearest_squares(const Rows& rows, const Centres& centres, const Embedding& embedding,
                              ThreadPool& pool) {
  return squares_to(rows, pass_over(rows, centres, {}, pool).labels, centres.rows, embedding, pool);
}

/// Calls store(position of the first curve, coordinates) for one block after another, on threads.
template <class Store>
void embed_blocks(const Rows& rows, const Embedding& embedding, ThreadPool& pool, Store store) {
  share_blocks(rows.size(), embedded_at_once(rows.width()), pool, [&](Block block) {
    const auto origin = [&](Index) { return embedding.origin.data(); };
    store(block.begin, embedding.of_differences(rows.offsets(block, origin)));
  });
}

inline Matrix embedded(const Rows& rows, const Embedding& embedding, ThreadPool& pool) {
  Matrix points(rows.size(), embedding.width());
  embed_blocks(rows, embedding, pool, [&](Index first, const Matrix& some) {
    std::copy_n(some.data(), some.size(), &points(first, 0));
  });
  return points;
}

}  // namespace fmk::detail
