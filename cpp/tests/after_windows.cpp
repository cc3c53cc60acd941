// Only compiled, not run: every public function, in a program that has <windows.h>'s macros.
#ifdef _WIN32
#include <windows.h>
#endif

#include <cstddef>
// libstdc++'s first header removes these two, which other standard libraries leave.
#undef min
#undef max
#define min(a, b) (((a) < (b)) ? (a) : (b))
#define max(a, b) (((a) > (b)) ? (a) : (b))

#include <fmk/fmk.hpp>
#include <fmk/load.hpp>

int main() {
  const fmk::Matrix curves = fmk::Matrix::Random(9, 4);
  fmk::fit(curves, {}).save("model.fmk");
  const fmk::FittedModel model = fmk::load("model.fmk");
  const fmk::Clustering found = fmk::cluster(model.transform(curves), fmk::Vector::Ones(2), {});
  const double sum = fmk::silhouettes(model.predict_proba(curves), model.predict(curves)).sum();
  const bool agree = model.labels() == found.labels && !model.is_outlier(curves).any();
  const fmk::Labels labels = fmk::load_trajectory_model("mixture.fmk").predict({fmk::Subject{}});
  return labels[0] + max(static_cast<int>(sum), static_cast<int>(agree));
}
