// From a block's inner products in float to its nearest centres, and how clearly they win.
#pragma once

#include <array>

#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/search/lloyd/cut_centres.hpp"

namespace fmk::detail {

class Ranking {
 public:
  template <class Value>
  using ByRow = std::array<Value, kBlockRows>;

  /// The caller fills these. A tail is the norm of the scores that the inner products left out.
  RowMatrix<float> dots;
  ByRow<float> squared_norms{};
  ByRow<float> tails{};

  explicit Ranking(Index k) : dots(RowMatrix<float>::Zero(k, kBlockRows)) {}

  /// `chain` is the longest run of additions behind an inner product.
  void rank(Index n_rows, const CutCentres& centres, Index cut, Index chain) {
    // The tails' product adds a few roundings.
    const Bracket bracket(chain + 4);
    for (Index first = 0; first < n_rows; first += kLanes<float>) {
      find_two_least(first, centres, cut, bracket);
    }
    for (Index r = 0; r < n_rows; ++r) {
      const float own = bracket.shrunk(squared_norms[r]);
      const float upper = upper_[r] + own + bracket.width(squared_norms[r]);
      labels_[r] = static_cast<Label>(best_[r]);
      gaps_[r] = root(second_[r] + own) - root(upper);
    }
  }

  [[nodiscard]] Label best(Index r) const { return labels_[r]; }
  /// How much nearer the best centre is than any other, at the least. It may be negative.
  [[nodiscard]] float gap(Index r) const { return gaps_[r]; }

 private:
  /// Brackets the squared distances of one packet of rows, short of the rows' own norms.
  void find_two_least(Index first, const CutCentres& centres, Index cut, Bracket bracket) {
    const Packet<float> row_tails = load(&tails[first]);
    Packet<float> least = broadcast(kInfinity);
    Packet<float> second = least;
    Packet<float> upper = least;
    Packet<float> best = broadcast(0.0F);
    for (Index label = 0; label < dots.rows(); ++label) {
      const float norm = centres.squared_norm(label);
      const float tail = centres.tail_norm(cut, label);
      const Packet<float> of_heads = multiply_add(load(&dots(label, first)), broadcast(-2.0F),
                                                  broadcast(bracket.shrunk(norm)));
      const Packet<float> low = multiply_add(row_tails, broadcast(-2.0F * tail), of_heads);
      const Packet<float> high = add(multiply_add(row_tails, broadcast(2.0F * tail), of_heads),
                                     broadcast(bracket.width(norm)));
      best = if_less(low, least, broadcast(static_cast<float>(label)), best);
      upper = if_less(low, least, high, upper);
      second = smaller(second, larger(low, least));
      least = smaller(low, least);
    }
    store(&best_[first], best);
    store(&upper_[first], upper);
    store(&second_[first], second);
  }

  ByRow<float> best_;
  /// The upper end of the best centre's bracket, and the least lower end among the others.
  ByRow<float> upper_;
  ByRow<float> second_;
  ByRow<Label> labels_;
  ByRow<float> gaps_;
};

}  // namespace fmk::detail
