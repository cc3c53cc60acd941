#include "../support.hpp"

// Values of one sign make every rounding count, and nearby rows make the terms cancel.
TEST_CASE("a bracket holds the distance worked out in long double") {
  double most_used = 0.0;
  for (const Index width : {1, 7, 64, 500, 9000}) {
    for (const double scale : {1e-22, 1.0, 1e9}) {
      for (const double offset : {0.0, 3.0, 1e4}) {
        const Matrix rows = scale * (points(24, width).array() + offset);
        RoundedCentres rounded(24, width);
        rounded.set(rows);
        std::array<const float*, 24> pointers{};
        for (Index r = 0; r < 24; ++r) pointers[r] = &rounded.values(r, 0);
        RowMatrix<float> dots(24, 24);
        row_dots(pointers.data(), 24, rounded.values, padded(width), dots);
        const Bracket bracket(row_dots_chain(padded(width)));
        for (Index a = 0; a < 24; ++a) {
          for (Index b = 0; b < 24; ++b) {
            const long double truth =
                (rows.row(a).cast<long double>() - rows.row(b).cast<long double>()).squaredNorm();
            const auto& norms = rounded.squared_norms;
            const float lower =
                bracket.shrunk(norms[a]) + bracket.shrunk(norms[b]) - 2 * dots(a, b);
            const float span = bracket.width(norms[a] + norms[b]);
            REQUIRE((root(lower) <= std::sqrt(truth) && std::sqrt(truth) <= root(lower + span)));
            const auto off_centre = static_cast<double>(std::abs(2 * (truth - lower) / span - 1));
            most_used = std::max(most_used, off_centre);
          }
        }
      }
    }
  }
  CHECK(most_used > 0.05);  // A far wider bracket would pass above, and prove few rankings.
}
