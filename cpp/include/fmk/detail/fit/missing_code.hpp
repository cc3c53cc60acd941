// Finds a number such as -999 that stands for what was not measured. Where many curves hold it,
// they are no strays, and would be clustered by where it lies.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "fmk/detail/base/heuristics.hpp"

namespace fmk::detail {

/// The number of curves that a fit examines.
inline Index examined_size(Index width) {
  return std::clamp(kExaminedValues / width, kFewestExamined, kMostExamined);
}

/// Up to six nines, of either sign. A single 9 is too often the top of a scale.
inline bool looks_like_code(double value) {
  const double size = std::abs(value);
  return value == -9 || size == 99 || size == 999 || size == 9999 || size == 99999 ||
         size == 999999;
}

struct ValueRange {
  double least = std::numeric_limits<double>::infinity();
  double greatest = -std::numeric_limits<double>::infinity();

  /// NaN changes nothing.
  void include(double value) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
};

/// Whether so many curves hold the extreme value, and a wide gap parts it from all the others.
template <class Curves>
bool recurs_far_off(const Curves& curves, double extreme, double least_count) {
  ValueRange others;
  double n_holders = 0.0;
  for (Index i = 0; i < curves.rows(); ++i) {
    bool holds = false;
    for (const double value : curves.row(i)) {
      holds = holds || value == extreme;
      if (value != extreme) others.include(value);
    }
    n_holders += holds ? 1.0 : 0.0;
  }
  const double span = others.greatest - others.least;
  const double gap = std::max(others.least - extreme, extreme - others.greatest);
  return n_holders >= least_count && span > 0.0 && gap > kGapBeforeCode * span;
}

template <class Curves>
std::optional<double> missing_code(const Curves& curves, double least_count) {
  ValueRange all;
  for (Index i = 0; i < curves.rows(); ++i) {
    for (const double value : curves.row(i)) all.include(value);
  }
  for (const double extreme : {all.least, all.greatest}) {
    if (looks_like_code(extreme) && recurs_far_off(curves, extreme, least_count)) return extreme;
  }
  return {};
}

}  // namespace fmk::detail
