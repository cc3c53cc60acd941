// Few centres in float, with the shortest head that tells most rows' nearest one.
#pragma once

#include <algorithm>

#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/search/score_table.hpp"

namespace fmk::detail {

/// A mean of many rows has a far smaller tail than any of them, so heads shorten after a pass.
class CutCentres {
 public:
  CutCentres(const ScoreTable& table, const Matrix& centres)
      : cuts_(table.cuts()),
        rounded_(centres.rows(), table.width()),
        tail_norms_(Cuts::kMost, centres.rows()) {
    constexpr Index kSampledRows = 16;
    for (Index cut = 0; cut < cuts_.last(); ++cut) {
      for (Index s = 0; s < kSampledRows; ++s) {
        typical_tails_[cut] += table.tail_norm(cut, s * table.rows() / kSampledRows) / kSampledRows;
      }
    }
    set(centres);
    choose_cut(kDoubtOfSeeds * least_squared_distance());
  }

  /// While the centres move fast, a precise gap would not outlast the next pass anyway.
  void move_to(const Matrix& centres, float largest_shift) {
    set(centres);
    const float least = least_squared_distance();
    choose_cut(std::clamp(kDoubtPerShift * largest_shift * root(least), kLeastDoubt * least,
                          kMostDoubt * least));
  }

  /// The cut to try first. It affects only speed.
  [[nodiscard]] Index first_cut() const { return first_cut_; }
  [[nodiscard]] const RowMatrix<float>& values() const { return rounded_.values; }
  [[nodiscard]] float squared_norm(Index label) const { return rounded_.squared_norms[label]; }
  [[nodiscard]] float tail_norm(Index cut, Index label) const { return tail_norms_(cut, label); }

 private:
  /// What the tails may hide, as shares of the closest two centres' squared distance. Between seeds
  /// that distance is largely noise, and overstates how well they divide the rows.
  static constexpr float kDoubtOfSeeds = 0.005F;
  static constexpr float kLeastDoubt = 0.01F;
  static constexpr float kMostDoubt = 0.05F;
  static constexpr float kDoubtPerShift = 0.25F;

  void set(const Matrix& centres) {
    rounded_.set(centres);
    for (Index label = 0; label < centres.rows(); ++label) {
      const Cuts::Tails tails = cuts_.tails(centres.row(label));
      for (Index cut = 0; cut < Cuts::kMost; ++cut) tail_norms_(cut, label) = tails[cut];
    }
  }

  void choose_cut(float bearable) {
    first_cut_ = cuts_.first_that(
        [&](Index cut) { return typical_tails_[cut] * tail_norms_.row(cut).mean() <= bearable; });
  }

  [[nodiscard]] float least_squared_distance() const {
    float least = kInfinity;
    for (Index a = 1; a < values().rows(); ++a) {
      for (Index b = 0; b < a; ++b) {
        least = std::min(least, (values().row(a) - values().row(b)).squaredNorm());
      }
    }
    return least;
  }

  Cuts cuts_;
  RoundedCentres rounded_;
  RowMatrix<float> tail_norms_;
  Cuts::Tails typical_tails_{};
  Index first_cut_ = 0;
};

}  // namespace fmk::detail
