// A survey as arrays.
#pragma once

#include <algorithm>
#include <tuple>
#include <utility>

#include "fmk/detail/choice/survey.hpp"

namespace fmk::binding {

/// The candidates for p; each rung's shares; the central rung of each k; and the labels and the
/// measures of the candidates, with a row for each rung of each k.
inline auto survey_tables(const detail::Survey& found) {
  constexpr Index kMeasures = 7;
  Matrix shares(found.p.size(), found.shares[0].size());
  for (Index rung = 0; rung < shares.rows(); ++rung) {
    std::copy_n(found.shares[rung].data(), shares.cols(), &shares(rung, 0));
  }
  RowMatrix<Label> labels(found.candidates.size() * found.p.size(),
                          found.candidates[0][0].labels.size());
  Matrix measures(labels.rows(), kMeasures);
  Index row = 0;
  for (const auto& rungs : found.candidates) {
    for (const detail::Candidate& one : rungs) {
      std::copy_n(one.labels.data(), labels.cols(), &labels(row, 0));
      const auto own = {one.separation, one.crowding, one.null_crowding, one.null_deviation,
                        one.evenness,   one.score,    one.best_score};
      std::copy(own.begin(), own.end(), &measures(row++, 0));
    }
  }
  return std::tuple(found.p, std::move(shares), found.central, std::move(labels),
                    std::move(measures));
}

}  // namespace fmk::binding
