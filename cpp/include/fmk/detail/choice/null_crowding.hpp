// The crowding that k-means leaves in a Gaussian sample without clusters, from a fitted formula.
// `make bench BENCH=null_crowding` fits the coefficients to simulated spectra, and prints them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmk/detail/choice/ladder.hpp"

namespace fmk::detail {

/// The part of the components' variances that k centres can span.
inline double spanned_variance(const Vector& shares, Index k) {
  return shares.head(std::min(k - 1, shares.size())).sum();
}

/// A quartic in the logarithms of four variables. Each is held within the range that was simulated.
inline double null_crowding(const Vector& shares, Index n, Index k) {
  // Each term is a product of four factors, in the order of the loops below.
  constexpr std::array kCoefficients{
      0.1708410,  0.3328668,  0.0938978,  -0.3353050, 0.5283232,  0.0425352,  0.1315479,
      -0.2829780, 0.2316806,  -0.0528905, -0.1596109, 0.2210993,  0.2199043,  -0.4810162,
      0.2185399,  0.0013585,  0.0501224,  0.0080972,  -0.0458643, -0.0186691, -0.1513792,
      0.0837691,  0.0762318,  -0.1338068, 0.0956609,  -0.0111320, 0.0667531,  -0.0006137,
      0.0526035,  -0.1075739, 0.1079913,  -0.0475799, 0.1321638,  -0.0964446, 0.0105136,
      -0.0005501, -0.0100457, 0.0018726,  -0.0018711, 0.0427913,  -0.0178536, 0.0557828,
      -0.0043621, 0.0105509,  -0.0020125, -0.0541538, 0.0201876,  -0.1345439, 0.0214879,
      0.0068046,  -0.0809984, -0.0055551, 0.0146416,  -0.0159006, 0.0023737,  0.0233498,
      -0.0111236, 0.0967750,  -0.0057280, -0.0454689, 0.1278829,  -0.0056966, 0.0186759,
      -0.0519304, 0.0594464,  0.0032265,  -0.0104135, 0.0102883,  -0.0039172, 0.0014870};
  const std::array factors{
      1.0, std::log(std::clamp(effective_dimension(shares), 1.0, 700.0)),
      std::log(std::clamp(shares.sum() / spanned_variance(shares, k), 1.0, 500.0)),
      std::log(std::clamp(static_cast<double>(n), 8.0, 2048.0)),
      std::log(std::clamp(static_cast<double>(k), 2.0, 128.0))};
  const double* coefficient = kCoefficients.data();
  double sum = 0.0;
  for (std::size_t a = 0; a < factors.size(); ++a) {
    for (std::size_t b = a; b < factors.size(); ++b) {
      for (std::size_t c = b; c < factors.size(); ++c) {
        for (std::size_t d = c; d < factors.size(); ++d) {
          sum += *coefficient++ * factors[a] * factors[b] * factors[c] * factors[d];
        }
      }
    }
  }
  return std::clamp(sum, 0.0, 1.0);
}

/// How far the crowding of n curves without clusters strays from the formula's.
inline double null_deviation(double expected, Index n) {
  constexpr double kErrorOfFormula = 0.035;
  return std::hypot(std::sqrt(expected * (1.0 - expected) / static_cast<double>(n)),
                    kErrorOfFormula);
}

}  // namespace fmk::detail
