#include "../support.hpp"
#include "fmk/detail/predict/normalized_curves.hpp"

TEST_CASE("z-scores equal the plain loop, whatever the channels and the length") {
  for (const Index n_channels : {1, 2, 3, 9}) {
    for (const Index n_points : {2, 7, 40}) {
      const Index size = n_points * n_channels;
      const Matrix curves = points(20, size).array() + 5.0;
      const Normalizer normalizer(Normalization::zscore, Vector::Ones(n_points),
                                  {n_channels, false}, size);
      Matrix out(20, size);
      Matrix scalings(20, 2 * n_channels);
      normalize_curves(curves, normalizer, out, scalings);
      for (Index channel = 0; channel < n_channels; ++channel) {
        const auto own = Eigen::seqN(channel, n_points, n_channels);
        const Eigen::ArrayXd values = Vector(curves.row(3))(own);
        const Eigen::ArrayXd centred = values - values.mean();
        const Eigen::ArrayXd found = Vector(out.row(3))(own);
        CHECK((found.isApprox(centred / std::sqrt(centred.square().mean()), 1e-12)));
      }

      const Vector zeros = Vector::Zero(size);
      const VectorView origin(zeros);
      const MatrixView centres(out.topRows(4));
      const CurveAssigner assigner(origin, centres, centres);
      Labels fused(20);
      Labels in_turn(20);
      label_normalized(curves, normalizer, assigner, fused.data(), threads(2));
      label_curves(out, assigner, in_turn.data(), {});
      CHECK((fused == in_turn));
    }
  }
}
