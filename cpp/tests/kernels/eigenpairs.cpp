#include "fmk/detail/kernels/eigenpairs.hpp"

#include "../support.hpp"

// Where eigenvalues repeat, what lies beside the diagonal is as small as its rounding.
TEST_CASE("eigenpairs rebuild their matrix, however near the eigenvalues lie") {
  ThreadPool pool(threads(1));
  for (Index n = 2; n < 40; ++n) {
    for (const double apart : {0.0, 3e-17, 1e-16, 3e-16, 1e-15, 1e-8, 1.0}) {
      const Matrix noise = points(n, n);
      const Matrix matrix = Matrix::Identity(n, n) + apart * (noise + noise.transpose());
      const Eigenpairs pairs = eigenpairs(matrix, pool);
      const Matrix scaled = pairs.values.asDiagonal() * pairs.vectors;
      CHECK(row_products(transposed(pairs.vectors), transposed(scaled)).isApprox(matrix, 1e-13));
      CHECK(row_products(pairs.vectors, pairs.vectors).isIdentity(1e-13));
    }
  }
}
