// What a k-means search is asked to do.
#pragma once

#include <cstdint>

#include "fmk/types.hpp"

namespace fmk {

enum class Algorithm : std::uint8_t {
  lloyd,     ///< Ends where every curve is nearest to its own centre.
  hartigan,  ///< Goes on while moving a curve, or splitting and merging clusters, helps.
};

enum class Init : std::uint8_t { kmeans_plus_plus, random };

struct Options {
  Index n_clusters = 2;
  Algorithm algorithm = Algorithm::hartigan;
  Init init = Init::kmeans_plus_plus;
  /// If not empty, the single start: it replaces `init` and `n_init`.
  Matrix initial_centres;
  /// The number of starts. With 0, `fit` decides as Python's "auto" does, and `cluster` takes 10.
  Index n_init = 0;
  Index max_iter = 300;
  /// Lloyd's passes stop once the centres' summed squared shift is below `tol` times the variance.
  double tol = 0.0;
  /// Empty, or one positive weight for each curve. A weight of 2 counts as two copies.
  Vector sample_weight;
  std::uint64_t seed = 0;
  /// Whether `fit` leaves strays out of the fit, as Python's `trim="gross"` does. They still get
  /// labels. `Algorithm::lloyd` keeps every curve regardless.
  bool sets_strays_aside = true;
};

}  // namespace fmk
