#include "fmk/detail/align/warp.hpp"

#include "../support.hpp"
#include "fmk/detail/align/evaluate.hpp"

TEST_CASE("a late peak is found by a shift and by a warp, and read back onto the template") {
  const auto peak_at = [](double place) -> Vector {
    return (-((Eigen::ArrayXd::LinSpaced(129, 0, 128) - place) / 5).square()).exp();
  };
  const Vector pattern = peak_at(64);
  const Matrix curves = peak_at(70).transpose().replicate(40, 1);
  for (const Index band : {8, 70}) {
    const AlignmentProblem problem{curves, pattern, 1, band};
    CHECK((std::abs(best_shifts(problem, threads(2))[39] - 6.0) < 1e-6));
    const Matrix offsets = best_warps(problem, {4, -2, 4, 1e-6, 1e-5}, threads(2));
    CHECK((offsets(39, 0) == 0.0 && offsets(39, 16) == 6.0 && offsets(39, 32) == 0.0));
  }
  const Matrix positions = RowVector::LinSpaced(129, 6, 134).replicate(40, 1);
  CHECK((evaluate_at(curves, positions, 1, threads(2)).row(39).isApprox(pattern.transpose())));
}
