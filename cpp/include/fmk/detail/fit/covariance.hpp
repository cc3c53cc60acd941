// The training curves' mean and covariance: the costly part, which every p and k can share.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "fmk/detail/fit/source.hpp"
#include "fmk/detail/kernels/eigenpairs.hpp"

namespace fmk::detail {

/// In weighed coordinates, where the inner product is the dot product.
struct Covariance {
  Vector mean;
  /// The sum of the values' variances.
  double trace = 0.0;
  /// The covariance of the values, or of the scores along some axes. For wide data it is the Gram
  /// matrix over its degrees of freedom, which has the same eigenvalues.
  Matrix products;
  bool is_gram = false;
  /// Those of the products, unless a Cholesky factor is going to serve.
  std::optional<Eigenpairs> pairs;
};

/// Within these bounds, sums of squares neither overflow nor lose digits to underflow. `some` of
/// the curves tell an underflow from curves that do not vary.
inline void check_range(const Vector& variances, const Deviations& some) {
  require(all_finite(variances) && variances.maxCoeff() < 1e280, kTooLargeToSquare);
  if (variances.maxCoeff() >= 1e-280) return;
  PieceBuffer<double> buffer;
  for (Index i = 0; i < some.rows.size(); ++i) {
    const Strided<double> row = some.piece({i, i + 1}, some.all_columns(), buffer);
    require(largest_magnitude(row.values, row.cols) == 0.0, kTooSmallToSquare);
  }
}

/// One pass gives the mean too, since the request's origin is near it.
inline Covariance summed_covariance(const Source& source, const Rows& some,
                                    const MomentsRequest& request, ThreadPool& pool) {
  Moments moments = source.moments(request, pool);
  const double total = source.total_weight();
  const double freedom = source.freedom();
  const Vector shift = moments.sums / total;
  const Vector variances = (moments.squares - total * shift.cwiseAbs2()) / freedom;
  check_range(variances, {some, request.origin, request.quadrature});
  const Vector along = request.axes.size() == 0 ? shift : dots_with(request.axes, shift.data());
  Matrix& products = moments.products;
  for (Index i = 0; i < products.rows(); ++i) {
    add_scaled(-total * along[i], along.data(), i + 1, &products(i, 0));
  }
  products /= freedom;
  mirror(products);
  return {request.origin + request.quadrature.unweighed(shift),
          std::max(variances.sum(), 0.0),
          std::move(products),
          false,
          {}};
}

/// For wide data, whose covariance is never formed.
inline Covariance gram_covariance(const Rows& rows, const Quadrature& quadrature,
                                  ThreadPool& pool) {
  Vector mean = mean_curve(rows, pool);
  const Deviations deviations{rows, mean, quadrature};
  Matrix products = deviations.gram(pool);
  products /= degrees_of_freedom(rows.weights(), rows.size());
  mirror(products);
  const Vector diagonal = products.diagonal();
  check_range(diagonal, deviations);
  return {std::move(mean), diagonal.sum(), std::move(products), true, {}};
}

/// The covariance of curves in memory in its smaller form, with its eigenpairs.
inline Covariance decomposed_covariance(const Rows& rows, const Quadrature& quadrature,
                                        ThreadPool& pool) {
  Covariance covariance;
  if (rows.size() <= rows.width()) {
    covariance = gram_covariance(rows, quadrature, pool);
  } else {
    const MomentsRequest request{mean_curve(rows, pool), quadrature, Products::of_values, {}};
    covariance = summed_covariance(ArraySource(rows), rows, request, pool);
  }
  covariance.pairs = eigenpairs(covariance.products, pool);
  return covariance;
}

/// A sample in which each curve counts once, and its decomposed covariance.
struct Pilot {
  Rows rows;
  Covariance covariance;

  /// The number of components that are more than rounding.
  [[nodiscard]] Index rank() const {
    constexpr double kNegligible = 1e-12;  // of the first eigenvalue
    const Vector& values = pairs().values;
    return std::min((values.array() > kNegligible * values[0]).count(), rows.size() - 1);
  }

  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): `of` has decomposed it
  [[nodiscard]] const Eigenpairs& pairs() const { return *covariance.pairs; }

  static Pilot of(const Rows& sample, const Quadrature& quadrature, ThreadPool& pool) {
    Rows rows = sample.weighted({});
    Covariance covariance = decomposed_covariance(rows, quadrature, pool);
    return {std::move(rows), std::move(covariance)};
  }

  /// Orthonormal, with a row for each component and a column for each curve.
  [[nodiscard]] Matrix scores(const Quadrature& quadrature, ThreadPool& pool) const {
    Matrix vectors = pairs().vectors.topRows(rank());
    if (covariance.is_gram) return vectors;
    const double freedom = degrees_of_freedom(rows.weights(), rows.size());
    for (Index c = 0; c < vectors.rows(); ++c)
      vectors.row(c) /= std::sqrt(pairs().values[c] * freedom);
    const Deviations deviations{rows, covariance.mean, quadrature};
    return transposed(deviations.project(transposed(vectors), pool));
  }
};

}  // namespace fmk::detail
