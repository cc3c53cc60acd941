#include <fmk/load.hpp>
#include <limits>

#include "../support.hpp"

TEST_CASE("a saved mixture tells its kinds of subject apart, on any number of threads") {
  const TrajectoryModel model = load_trajectory_model(FMK_FIXTURES "/mixture_v4.fmk");
  const Vector times = Vector::LinSpaced(6, 1.0, 9.0);
  // Two of the curves that the fixture's subjects were drawn about.
  const Subject flat{times, Matrix::Constant(6, 1, 20.0)};
  const Subject rising{times, Matrix(17.0 + 0.9 * times.array())};
  std::vector<Subject> subjects(3000, flat);
  subjects[1] = rising;
  subjects[2] = Subject{};

  const Matrix probabilities = model.predict_proba(subjects, threads(3));
  CHECK(probabilities == model.predict_proba(subjects, threads(1)));
  CHECK(probabilities.rowwise().sum().isOnes(1e-12));
  CHECK(probabilities.topRows(2).rowwise().maxCoeff().minCoeff() > 0.9);
  CHECK(probabilities.row(0).dot(probabilities.row(1)) < 0.1);
  CHECK(probabilities.row(2).maxCoeff() < 0.5);

  subjects[7].values(0, 0) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH_AS(static_cast<void>(model.predict(subjects)), doctest::Contains("subject 7"),
                       std::invalid_argument);
}
