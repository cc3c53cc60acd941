// The two steps that make a symmetric matrix diagonal (Golub and Van Loan, section 8.3). Both only
// record their transformations, so that threads can apply them afterwards.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/products.hpp"

namespace fmk::detail {

struct Tridiagonal {
  Vector diagonal;
  Vector beside;
  /// Row j holds, beyond column j, the u of the reflection I - u u' that cleared that row.
  Matrix reflections;
};

/// Turns x into the u whose reflection takes x onto the first axis, and returns where it lands.
inline double make_reflection(double* x, Index size) {
  const double squares = dot(x, x, size);
  // The matrix has been scaled, so that anything smaller is far below its rounding.
  constexpr double kNegligible = 1e-200;
  const double image = -std::copysign(std::sqrt(squares), x[0]);
  const double factor = squares > kNegligible ? 1.0 / std::sqrt(squares - image * x[0]) : 0.0;
  x[0] -= image;
  for (Index at = 0; at < size; ++at) x[at] *= factor;
  return image;
}

/// Subtracts u w' + w u' from row i, and adds its share of the product with `next` to `sums`. Only
/// the upper triangle is kept, in whole packets.
inline void update_and_multiply(double* row, Index i, const Vector& u, const Vector& w,
                                const Vector& next, Vector& sums) {
  constexpr Index kStep = kLanes<double>;
  const double* us = u.data();
  const double* ws = w.data();
  const double* nexts = next.data();
  double* out = sums.data();
  const Packet<double> own_u = broadcast(-us[i]);
  const Packet<double> own_w = broadcast(-ws[i]);
  const Packet<double> own_next = broadcast(nexts[i]);
  const auto updated = [&](Index at) {
    const Packet<double> half = multiply_add(own_w, load(us + at), load(row + at));
    const Packet<double> values = multiply_add(own_u, load(ws + at), half);
    store(row + at, values);
    return values;
  };
  const Index first = i / kStep * kStep;
  const Index end = u.size();
  Packet<double> total = multiply(updated(first), load(nexts + first));
  for (Index at = first + kStep; at < end; at += kStep) {
    const Packet<double> values = updated(at);
    total = multiply_add(values, load(nexts + at), total);
    store(out + at, multiply_add(values, own_next, load(out + at)));
  }
  out[i] += lane_total(total);
}

/// Householder's reduction of matrix / scale. One sweep over the matrix both finishes a step and
/// begins the next, which halves the traffic.
inline Tridiagonal tridiagonal_form(const Matrix& matrix, double scale, ThreadPool& pool) {
  const Index n = matrix.rows();
  const Index width = ceil_div(n, kLanes<double>) * kLanes<double>;
  Tridiagonal form{Vector(n), Vector::Zero(n), Matrix::Zero(n, width)};
  Matrix& rows = form.reflections;
  rows.leftCols(n) = matrix / scale;
  Vector u = Vector::Zero(width);
  Vector w = u;
  Vector next = u;
  Vector sums = u;
  for (Index j = 0; j < n; ++j) {
    pool.checkpoint();
    add_scaled(-u[j], &w[j], n - j, &rows(j, j));
    add_scaled(-w[j], &u[j], n - j, &rows(j, j));
    form.diagonal[j] = rows(j, j);
    if (j == n - 1) break;
    form.beside[j] = make_reflection(&rows(j, j + 1), n - j - 1);
    next.setZero();
    sums.setZero();
    std::copy_n(&rows(j, j + 1), n - j - 1, &next[j + 1]);
    for (Index i = j + 1; i < n; ++i) update_and_multiply(&rows(i, 0), i, u, w, next, sums);
    add_scaled(-0.5 * dot(next.data(), sums.data(), width), next.data(), width, sums.data());
    u.swap(next);
    w.swap(sums);
  }
  return form;
}

struct Rotation {
  double cosine;
  double sine;
};

/// Rotations of neighbouring rows, from the last pair of `rows` up to the first.
struct Sweep {
  Block rows;
  std::vector<Rotation> rotations;
};

/// One step of the QL algorithm, with Wilkinson's shift, on rows that nothing has split yet.
inline Sweep chase_bulge(Block rows, Vector& diagonal, Vector& beside) {
  const Index top = rows.begin;
  const Index last = rows.end - 1;
  const double slope = (diagonal[top + 1] - diagonal[top]) / (2.0 * beside[top]);
  const double shift =
      diagonal[top] - beside[top] / (slope + std::copysign(std::sqrt(slope * slope + 1.0), slope));
  Sweep sweep{rows, std::vector<Rotation>(last - top)};
  Rotation turn{1.0, 1.0};
  double pivot = diagonal[last] - shift;
  double moved = 0.0;
  for (Index i = last - 1; i >= top; --i) {
    const double bulge = turn.sine * beside[i];
    const double kept = turn.cosine * beside[i];
    const double length = beside[i + 1] = std::sqrt(bulge * bulge + pivot * pivot);
    turn = length > 0.0 ? Rotation{pivot / length, bulge / length} : Rotation{1.0, 0.0};
    const double lower = diagonal[i + 1] - moved;
    const double mixed = (diagonal[i] - lower) * turn.sine + 2.0 * turn.cosine * kept;
    moved = turn.sine * mixed;
    diagonal[i + 1] = lower + moved;
    pivot = turn.cosine * mixed - kept;
    sweep.rotations[last - 1 - i] = turn;
  }
  diagonal[top] -= moved;
  beside[top] = pivot;
  beside[last] = 0.0;
  return sweep;
}

/// Leaves the eigenvalues on the diagonal, each to within the rounding of the largest.
inline std::vector<Sweep> diagonalise(Vector& diagonal, Vector& beside, ThreadPool& pool) {
  constexpr double kRounding = std::numeric_limits<double>::epsilon();
  const double size = std::max(diagonal.cwiseAbs().maxCoeff(), beside.cwiseAbs().maxCoeff());
  // A shift is lost in the rounding of the two entries beside it, so no sweep can go below that.
  const auto joins_next = [&](Index at) {
    if (at + 1 == diagonal.size()) return false;
    const double neighbours = std::abs(diagonal[at]) + std::abs(diagonal[at + 1]);
    return std::abs(beside[at]) > kRounding * std::max(0.25 * size, neighbours);
  };
  std::vector<Sweep> sweeps;
  for (Index top = 0; top < diagonal.size(); ++top) {
    while (joins_next(top)) {
      pool.checkpoint();
      Index last = top + 1;
      while (joins_next(last)) ++last;
      sweeps.push_back(chase_bulge({top, last + 1}, diagonal, beside));
    }
  }
  return sweeps;
}

}  // namespace fmk::detail
