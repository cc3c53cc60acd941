// Sets the strays of a C++ program's curves aside, and brings them back once the rest are fitted.
#pragma once

#include <vector>

#include "fmk/detail/fit/strays.hpp"
#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

inline std::vector<Index> positions_of(const Mask& mask) {
  std::vector<Index> positions;
  for (Index i = 0; i < mask.size(); ++i) {
    if (mask[i]) positions.push_back(i);
  }
  return positions;
}

/// Adds the screen and the mask of the strays to the contents, and returns the others' positions.
template <class Curves>
std::vector<Index> screen_curves(const Curves& curves, const Vector& channel_weights,
                                 const Options& options, const Execution& execution,
                                 Contents& out) {
  const Vector no_lengths;
  Screen screen = learn_screen(curves, no_lengths, {channel_weights.size()}, channel_weights);
  Mask is_stray = screen.strays(curves, no_lengths, execution);
  const std::vector<Index> suspects = positions_of(is_stray);
  std::vector<Index> compared = typical_rows(is_stray.count(), kMostSuspectsCompared);
  for (Index& row : compared) row = suspects[row];
  const Vector& weights = options.sample_weight;
  add_groups(rows_at(curves, compared),
             weights.size() == 0 ? weights : values_at(weights, compared), screen);
  if (screen.groups.rows() > 0) is_stray = screen.strays(curves, no_lengths, execution);
  if (curves.rows() - is_stray.count() < options.n_clusters) is_stray.setZero();

  out.put("screen.median", screen.median);
  out.put("screen.sensitivities", screen.sensitivities);
  out.put("screen.levels", screen.levels);
  out.put("screen.spreads", screen.spreads);
  out.put("screen.cut", Vector(Vector::Constant(1, screen.cut)));
  out.put("screen.groups", screen.groups);
  out.put("outliers", is_stray);
  return positions_of(!is_stray);
}

/// Turns the results for the `kept` curves into results for all of them.
template <class Curves>
void label_strays(const Curves& curves, const std::vector<Index>& kept, const Execution& execution,
                  Contents& out) {
  const auto origin = out.vector("origin", curves.cols());
  const auto centres = out.matrix("centres", kAnyLength, curves.cols());
  const auto duals = out.matrix("duals", centres.rows(), curves.cols());
  Labels labels(curves.rows());
  label_curves(curves, {origin, centres, duals}, labels.data(), execution);
  require_assigned(labels);
  Labels medoids = out.integers("medoids", {kAnyLength});
  for (Label& medoid : medoids) medoid = static_cast<Label>(kept[medoid]);
  out.put("labels", labels);
  out.put("medoids", medoids);
}

}  // namespace fmk::detail
