// The Python binding: conversions only. It is compiled once for each instruction set.
#include <pybind11/pybind11.h>

#include <string>

#include "calls.hpp"
#include "join_arrays.hpp"

PYBIND11_MODULE(FMK_MODULE, module) {
  using namespace fmk::binding;
  module.def("join_arrays", &join_arrays);
  module.attr("simd") = Eigen::SimdInstructionSetsInUse();
  module.attr("eigen_version") = std::to_string(EIGEN_WORLD_VERSION) + "." +
                                 std::to_string(EIGEN_MAJOR_VERSION) + "." +
                                 std::to_string(EIGEN_MINOR_VERSION);
  bind_curves(module);
  bind_choice(module);
  bind_strays(module);
  bind_fit(module);
  bind_steps(module);
  bind_trajectories(module);
}
