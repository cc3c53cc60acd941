// A model's grid as numbers. Python saves dates and durations as counts of a unit of time.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string_view>
#include <vector>

#include "fmk/detail/io/npy.hpp"

namespace fmk::detail {

/// Times come in seconds, which for dates are those since 1970 began.
inline Vector grid_in(const Contents& contents) {
  const Index n_points = contents.facts.n_points;
  expect(contents.has("grid"), "grid is missing");
  const Array& grid = contents.arrays.at("grid");
  // A type of time is such as "<m8[ns]", or "<M8[250ms]".
  Scanner type(grid.type);
  if (!type.takes("<M8[") && !type.takes("<m8[")) return contents.vector("grid", n_points);

  constexpr std::array<std::string_view, 7> kUnits{"s", "ms", "us", "ns", "ps", "fs", "as"};
  const auto multiple = static_cast<double>(std::max<Index>(type.number(), 1));
  const auto place = std::find(kUnits.begin(), kUnits.end(), type.until(']')) - kUnits.begin();
  expect(place < static_cast<Index>(kUnits.size()) && grid.shape == std::vector{n_points},
         "grid has the wrong type or shape");
  Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1> counts(n_points);
  std::copy_n(grid.bytes(), grid.n_bytes, reinterpret_cast<char*>(counts.data()));
  return counts.cast<double>() * multiple / std::pow(1000.0, static_cast<double>(place));
}

}  // namespace fmk::detail
