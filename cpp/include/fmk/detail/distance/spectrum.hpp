// The trapezoid rule, and the eigenpairs of the covariance under it.
#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/distance.hpp"

namespace fmk::detail {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

inline Vector checked_grid(const Distance& distance, Index size) {
  require(distance.n_channels >= 1 && size % distance.n_channels == 0 &&
              size / distance.n_channels >= 2 && size <= kMaxWidth,
          "a row must hold n_channels values for each of at least 2 points, and at most 2^22");
  const Index n = size / distance.n_channels;
  if (distance.grid.size() == 0) return Vector::LinSpaced(n, 0.0, 1.0);
  require(distance.grid.size() == n, "the grid needs one value a point; check n_channels");
  const Eigen::ArrayXd steps = distance.grid.tail(n - 1) - distance.grid.head(n - 1);
  require(steps.allFinite() && ((steps > 0.0).all() || (steps < 0.0).all()),
          "the grid must be finite, and strictly ascending or strictly descending");
  return distance.grid;
}

/// The given weights, or ones.
inline Vector checked_channel_weights(const Distance& distance) {
  const Vector& given = distance.channel_weights;
  Vector weights = given.size() == 0 ? Vector::Ones(distance.n_channels) : given;
  require(weights.size() == distance.n_channels && weights.allFinite() &&
              weights.minCoeff() >= 0.0 && weights.maxCoeff() > 0.0,
          "channel_weights needs a finite value a channel, none negative and not all 0");
  return weights;
}

/// The square root of each value's weight in the inner product. The channel varies fastest.
inline Vector root_weights(const Vector& grid, const Distance& distance) {
  const Index n_steps = grid.size() - 1;
  const Vector channels = checked_channel_weights(distance);
  const Vector halves = 0.5 * (grid.tail(n_steps) - grid.head(n_steps)).cwiseAbs();
  Vector points = Vector::Zero(grid.size());
  points.head(n_steps) += halves;
  points.tail(n_steps) += halves;
  return Vector::NullaryExpr(grid.size() * channels.size(), [&](Index at) {
    return std::sqrt(points[at / channels.size()] * channels[at % channels.size()]);
  });
}

struct Spectrum {
  /// The eigenvalues in descending order. One that is lost in rounding is set to 0.
  Vector variances;
  /// The orthonormal eigenvectors, one in each row.
  Matrix basis;

  [[nodiscard]] Index rank() const { return (variances.array() > 0.0).count(); }
};

/// Reads the lower triangle.
inline Spectrum eigenpairs(const Eigen::MatrixXd& products) {
  const double largest = products.diagonal().maxCoeff();
  require(products.allFinite() && largest < 1e280 && (largest > 1e-280 || largest == 0.0),
          "the curves' differences cannot be squared in double; rescale them");
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(products);
  const Vector values = solver.eigenvalues().reverse();
  const double noise =
      values[0] * kEpsilon * static_cast<double>(std::max<Index>(values.size(), 32));
  return {(values.array() > noise).select(values, 0.0),
          solver.eigenvectors().rowwise().reverse().transpose()};
}

/// `rows_of(block)` gives those rows of the n x size matrix A whose A'A is the covariance.
template <class RowsOf>
Spectrum spectrum_of(Index n, Index size, RowsOf rows_of, ThreadPool& pool) {
  const auto add_products = [](Eigen::MatrixXd& sum, const Matrix& rows) {
    sum.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose());
  };
  if (n <= size) {  // The Gram matrix is the smaller.
    const Matrix rows = rows_of(Block{0, n});
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(n, n);
    add_products(gram, rows.transpose());
    const Spectrum of_gram = eigenpairs(gram);
    const Index rank = std::min(of_gram.rank(), n - 1);
    Spectrum spectrum{of_gram.variances.head(rank), of_gram.basis.topRows(rank) * rows};
    spectrum.basis.rowwise().normalize();
    return spectrum;
  }
  const Stripes stripes(n, size * size / 2, size * size * Index{sizeof(double)});
  std::vector<Eigen::MatrixXd> sums(stripes.count(), Eigen::MatrixXd::Zero(size, size));
  pool.run(stripes.count(), [&](Index stripe) {
    stripes.for_each_block(stripe, pool, [&](Block b) { add_products(sums[stripe], rows_of(b)); });
  });
  for (Index stripe = 1; stripe < stripes.count(); ++stripe) sums[0] += sums[stripe];
  return eigenpairs(sums[0]);
}

/// Python's rule: each direction's largest entry is positive, or the first where rounding decides.
inline void fix_signs(Matrix& basis) {
  for (auto row : basis.rowwise()) {
    const double bar = (1.0 - 1e-6) * row.cwiseAbs().maxCoeff();
    const auto first =
        std::find_if(row.begin(), row.end(), [bar](double v) { return std::abs(v) >= bar; });
    if (*first < 0.0) row = -row;
  }
}

}  // namespace fmk::detail
