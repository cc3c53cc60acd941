// The binding of a fit's first stages: the strays and the channel weights.
#include "fmk/detail/fit/strays.hpp"

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <utility>

#include "calls.hpp"
#include "fmk/detail/fit/channel_weights.hpp"
#include "fmk/detail/fit/missing_code.hpp"

namespace fmk::binding {
namespace {

using namespace py::literals;
using namespace fmk::detail;

template <class Scalar>
void bind_for_curves(py::module_& module, py::class_<Screen>& screen) {
  using Curves = Eigen::Ref<const RowMatrix<Scalar>>;
  module.def(
      "learn_screen",
      [](const Curves& sample, const VectorView& lengths, const VectorView& channel_weights,
         bool channels_first) {
        return learn_screen(sample, lengths, {channel_weights.size(), channels_first},
                            channel_weights);
      },
      "sample"_a.noconvert(), "lengths"_a, "channel_weights"_a, "channels_first"_a, WithoutGil());
  screen.def("z_scores", &Screen::z_scores<Curves>, "curves"_a.noconvert(), "lengths"_a,
             WithoutGil());
  screen.def(
      "strays",
      [](const Screen& self, const Curves& curves, const VectorView& lengths, int n_threads) {
        return self.strays(curves, lengths, interruptible(n_threads));
      },
      "curves"_a.noconvert(), "lengths"_a, "n_threads"_a, WithoutGil());
  module.def(
      "automatic_channel_weights",
      [](const Curves& curves, Index n_channels, bool channels_first) {
        return automatic_channel_weights(curves, {n_channels, channels_first});
      },
      "curves"_a.noconvert(), "n_channels"_a, "channels_first"_a, WithoutGil());
}

}  // namespace

void bind_strays(py::module_& module) {
  module.attr("smallest_cluster") = kSmallestCluster;
  module.attr("gross_score") = kGrossScore;
  module.attr("companions_below_cut") = kCompanionsBelowCut;
  module.attr("most_suspects_compared") = kMostSuspectsCompared;
  module.attr("curves_for_scales") = kCurvesForScales;
  module.def("typical_rows", &typical_rows);
  module.def("rounding_of", &rounding_of);
  module.def("examined_size", &examined_size);
  module.def("missing_code", &missing_code<MatrixView>);
  py::class_<Screen> screen(module, "Screen", py::module_local());
  screen
      .def(py::init([](Index n_channels, bool channels_first, Vector median, Vector sensitivities,
                       Vector levels, Vector spreads, double cut, Matrix groups) {
        Screen made{{n_channels, channels_first},
                    std::move(median),
                    std::move(sensitivities),
                    std::move(levels),
                    std::move(spreads),
                    cut,
                    std::move(groups)};
        made.finish();
        return made;
      }))
      .def_readonly("median", &Screen::median)
      .def_readonly("sensitivities", &Screen::sensitivities)
      .def_readonly("levels", &Screen::levels)
      .def_readonly("spreads", &Screen::spreads)
      .def(
          "groups_with",
          [](Screen copy, const MatrixView& suspects, const VectorView& weights) {
            add_groups(suspects, weights, copy);
            return copy.groups;
          },
          WithoutGil());
  bind_for_curves<double>(module, screen);
  bind_for_curves<float>(module, screen);
}

}  // namespace fmk::binding
