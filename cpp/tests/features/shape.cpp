#include "fmk/detail/features/shape.hpp"

#include "../support.hpp"

TEST_CASE("shape features count where a plain convolution exceeds its thresholds") {
  ShapeFeatures features{RowMatrix<std::int32_t>(3, 6), points(3, 2), Vector::Ones(6)};
  features.kernels << 0, 1, 1, 0, 4, 8, 1, 7, 0, 1, 2, 3, 1, 90, 1, 2, 5, 6;
  for (const Index length : {1, 9, 57, 256, 801}) {
    const Matrix curve = points(length, 2);
    Matrix found(40, 6);
    REQUIRE(count_shapes(features, [&](Index) { return MatrixView(curve); }, found, threads(2)));
    for (Index feature = 0; feature < 6; ++feature) {
      const auto kernel = features.kernels.row(feature / 2);
      const Index dilation = kernel[1];
      const Index margin = kernel[2] == 0 && 8 * dilation < length ? 4 * dilation : 0;
      double count = 0;
      for (Index at = margin; at < length - margin; ++at) {
        double value = 0;
        for (int tap = 0; tap < 9; ++tap) {
          const Index seen = at + (tap - 4) * dilation;
          const double weight = (kernel.tail(3).array() == tap).any() ? 2 : -1;
          if (seen >= 0 && seen < length) value += weight * curve(seen, kernel[0]);
        }
        count += static_cast<double>(value > features.thresholds(feature / 2, feature % 2));
      }
      CHECK((found(39, feature) == count / static_cast<double>(length - 2 * margin)));
    }
  }
}
